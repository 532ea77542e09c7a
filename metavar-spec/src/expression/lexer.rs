//! Splits an expression or a C++ type into tokens.

use std::fmt;

use crate::Error;
use crate::source::Text;

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 32] = [
    "..=", "..", "::", "->", "&&", "||", "==", "!=", "<=", ">=", "<<", ">>", "<", ">", "+", "-",
    "*", "/", "%", "&", "|", "^", "~", "!", "?", ":", ",", "(", ")", "[", "]", "=",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Token<'a> {
    Number(i128),
    Word(&'a str),
    Quoted(&'a str),
    Symbol(&'static str),
    End,
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(f, "`{value}`"),
            Self::Word(text) | Self::Symbol(text) => write!(f, "`{text}`"),
            Self::Quoted(text) => write!(f, "`'{text}'`"),
            Self::End => f.write_str("the end of the text"),
        }
    }
}

/// A stream of tokens with one of look-ahead.
pub(crate) struct Lexer<'a> {
    text: &'a Text,
    pub token: Token<'a>,
    /// The offset of `token`.
    pub start: usize,
    end: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a Text) -> Result<Self, Error> {
        let mut lexer = Self {
            text,
            token: Token::End,
            start: 0,
            end: 0,
        };
        lexer.advance()?;
        Ok(lexer)
    }

    pub fn advance(&mut self) -> Result<(), Error> {
        let rest = self.text.as_str()[self.end..].trim_start();
        self.start = self.text.as_str().len() - rest.len();
        let (token, len) = scan(rest).map_err(|error| self.place(error, self.start))?;
        (self.token, self.end) = (token, self.start + len);
        Ok(())
    }

    /// Passes the next token if it is this symbol or word.
    pub fn eat(&mut self, text: &str) -> Result<bool, Error> {
        let found = matches!(self.token, Token::Symbol(next) | Token::Word(next) if next == text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Error> {
        if self.eat(text)? {
            Ok(())
        } else {
            Err(self.unexpected(&format!("`{text}`")))
        }
    }

    /// Passes one `>`, be it the first half of `>>`.
    pub fn expect_closing_angle(&mut self) -> Result<(), Error> {
        if self.token == Token::Symbol(">>") {
            (self.token, self.end) = (Token::Symbol(">"), self.end - 1);
        }
        self.expect(">")
    }

    pub fn expect_end(&self, alternative: &str) -> Result<(), Error> {
        if self.token == Token::End {
            Ok(())
        } else {
            Err(self.unexpected(alternative))
        }
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        self.place(
            Error::new(format!("expected {expected}, found {}", self.token)),
            self.start,
        )
    }

    /// Points `error` at the byte at `offset`.
    pub fn place(&self, error: Error, offset: usize) -> Error {
        error
            .at(self.text.location_of(offset))
            .note(format!("in `{}`", self.text))
    }
}

/// The token that `rest` begins with, and its length.
fn scan(rest: &str) -> Result<(Token<'_>, usize), Error> {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    match rest.chars().next() {
        None => Ok((Token::End, 0)),
        Some(quote @ ('\'' | '"')) => match rest[1..].split_once(quote) {
            Some((name, _)) => Ok((Token::Quoted(name), name.len() + 2)),
            None => Err(Error::new("this quote is never closed")),
        },
        Some(first) if is_in_word(first) => {
            let word = &rest[..rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())];
            let token = if first.is_ascii_digit() {
                Token::Number(number(word)?)
            } else {
                Token::Word(word)
            };
            Ok((token, word.len()))
        }
        Some(first) => match SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            Some(symbol) => Ok((Token::Symbol(symbol), symbol.len())),
            None => Err(Error::new(format!(
                "unexpected character `{}`",
                first.escape_debug()
            ))),
        },
    }
}

fn number(word: &str) -> Result<i128, Error> {
    let plain = word.replace('_', "");
    let (digits, radix) = match plain.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&plain[2..], 16),
        [b'0', b'b' | b'B', ..] => (&plain[2..], 2),
        [b'0', b'0'..=b'9', ..] => {
            return Err(
                Error::new(format!("`{word}` would be octal in C")).help("drop the leading zero")
            );
        }
        _ => (&plain[..], 10),
    };
    i128::from_str_radix(digits, radix).map_err(|_| {
        Error::new(format!("`{word}` is not an integer of 128 bits"))
            .help("write it as `255`, `0xff` or `0b1111_1111`, with no suffix")
    })
}
