//! Parses the C++ types that a spec may spell, and prints them afresh. Whatever the text, only a
//! type reaches the generated C++.
//!
//! ```text
//! type = qualifiers (fundamental+ | ["struct"] path) qualifiers ("*" qualifiers)*
//! path = name ["<" (type | integer), ... ">"] ["::" path]
//! ```

use crate::expression::{Lexer, Token};
use crate::limits::MAX_TEMPLATE_DEPTH;
use crate::names::is_keyword;
use crate::source::Text;
use crate::{Error, HoleKind};

const QUALIFIERS: &[&str] = &["const", "volatile"];
const TAGS: &[&str] = &["struct", "class", "union", "enum"];
const FUNDAMENTALS: &[&str] = &[
    "void", "bool", "char", "char8_t", "char16_t", "char32_t", "wchar_t", "short", "int", "long",
    "signed", "unsigned", "float", "double", "__int128",
];

/// Parses a whole text as one type.
pub(super) fn parse(text: &Text) -> Result<String, Error> {
    let mut lexer = Lexer::new(text)?;
    let ty = parse_type(&mut lexer, 0)?;
    lexer.expect_end("the end of the type")?;
    Ok(ty)
}

/// Parses a type and a name.
pub(super) fn parse_declaration(text: &Text) -> Result<(String, &str), Error> {
    let mut lexer = Lexer::new(text)?;
    let ty = parse_type(&mut lexer, 0)?;
    let Token::Word(name) = lexer.token else {
        return Err(lexer.unexpected("a name"));
    };
    lexer.advance()?;
    lexer.expect_end("the end of the declaration")?;
    Ok((ty, name))
}

/// Parses `fn(A, B) -> R`, if the text begins so.
pub(super) fn parse_function(text: &Text) -> Result<Option<HoleKind>, Error> {
    let mut lexer = Lexer::new(text)?;
    if !(lexer.eat("fn")? && lexer.eat("(")?) {
        return Ok(None);
    }
    let mut parameters = Vec::new();
    while !lexer.eat(")")? {
        let start = lexer.start;
        let parameter = parse_type(&mut lexer, 0)?;
        if parameter == "void" {
            return Err(lexer.place(
                Error::new("a parameter cannot be `void`")
                    .help("a function of no parameters is `fn()`"),
                start,
            ));
        }
        parameters.push(parameter);
        if !lexer.eat(",")? && lexer.token != Token::Symbol(")") {
            return Err(lexer.unexpected("`,` or `)`"));
        }
    }
    let result = if lexer.eat("->")? {
        Some(parse_type(&mut lexer, 0)?)
    } else {
        None
    };
    lexer.expect_end(if result.is_some() {
        "the end of the type"
    } else {
        "`->`"
    })?;
    Ok(Some(HoleKind::Function {
        parameters,
        result: result.filter(|result| result != "void"),
    }))
}

fn parse_type(lexer: &mut Lexer<'_>, depth: usize) -> Result<String, Error> {
    if depth > MAX_TEMPLATE_DEPTH {
        return Err(lexer.place(
            Error::new(format!(
                "template arguments nest deeper than the limit of {MAX_TEMPLATE_DEPTH}"
            )),
            lexer.start,
        ));
    }
    let mut words = take_words(lexer, QUALIFIERS)?;
    let fundamental = take_words(lexer, FUNDAMENTALS)?;
    if fundamental.is_empty() {
        words.extend(take_words(lexer, TAGS)?);
        words.push(parse_path(lexer, depth)?);
    }
    words.extend(fundamental);
    let mut ty = words.join(" ");
    loop {
        for qualifier in take_words(lexer, QUALIFIERS)? {
            ty.extend([" ", &qualifier]);
        }
        if !lexer.eat("*")? {
            return Ok(ty);
        }
        ty.push('*');
    }
}

fn parse_path(lexer: &mut Lexer<'_>, depth: usize) -> Result<String, Error> {
    let mut path = String::new();
    loop {
        match lexer.token {
            Token::Word(name) if !is_keyword(name) => path.push_str(name),
            _ => return Err(lexer.unexpected("a type")),
        }
        lexer.advance()?;
        if lexer.eat("<")? {
            let mut arguments = vec![parse_argument(lexer, depth + 1)?];
            while lexer.eat(",")? {
                arguments.push(parse_argument(lexer, depth + 1)?);
            }
            lexer.expect_closing_angle()?;
            path.extend(["<", &arguments.join(", "), ">"]);
        }
        if !lexer.eat("::")? {
            return Ok(path);
        }
        path.push_str("::");
    }
}

fn parse_argument(lexer: &mut Lexer<'_>, depth: usize) -> Result<String, Error> {
    let literal = match lexer.token {
        Token::Number(value) => value.to_string(),
        Token::Word(word @ ("true" | "false")) => word.into(),
        _ => return parse_type(lexer, depth),
    };
    lexer.advance()?;
    Ok(literal)
}

fn take_words(lexer: &mut Lexer<'_>, allowed: &[&str]) -> Result<Vec<String>, Error> {
    let mut words = Vec::new();
    while let Token::Word(word) = lexer.token
        && allowed.contains(&word)
    {
        words.push(word.to_owned());
        lexer.advance()?;
    }
    Ok(words)
}
