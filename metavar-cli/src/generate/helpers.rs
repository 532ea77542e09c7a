//! Sorts a spec's helpers into those that need the registers and those that do not.
//!
//! A function sees the registers by being a member of the struct that holds them. But C++ bars
//! much from a struct (`extern "C"`, `#include`, tables, a `constexpr` function in `if constexpr`),
//! so only functions that name a register, or another such function, move there. The rest stays at
//! namespace scope, as written. A mistake in this sorting is a compile error, never wrong code.

use std::{collections::HashSet, fmt::Write, ops::Range};

use metavar_spec::Plan;

use super::{
    lines,
    tokens::{self, Kind, Token},
};

/// The two halves of the helpers' text.
#[derive(Debug, Default)]
pub(super) struct Helpers {
    pub outside: String,
    pub members: String,
}

/// A top-level declaration or preprocessor line.
struct Chunk<'a> {
    /// As [`lines::user_line`] numbers it.
    source: usize,
    text: &'a str,
    tokens: Vec<Token<'a>>,
    form: Form<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Form<'a> {
    /// A function definition, or the use of a macro that may expand to some.
    Function(&'a str),
    /// `#define` or `#undef`.
    Macro(&'a str),
    /// Any other preprocessor line.
    Directive(&'a str),
    Other,
}

impl Helpers {
    pub fn new(plan: &Plan) -> Self {
        let sources = plan.helpers.iter().map(|source| source.text.as_str());
        let pinned = plan
            .registers
            .pinned
            .iter()
            .map(|pinned| pinned.name.as_str());
        Self::sort(sources, pinned)
    }

    fn sort<'a>(
        sources: impl Iterator<Item = &'a str>,
        pinned: impl Iterator<Item = &'a str>,
    ) -> Self {
        let chunks: Vec<_> = sources
            .enumerate()
            .flat_map(|(index, text)| chunks(index + 1, text))
            .collect();
        let bound = names_bound_to_registers(&chunks, pinned);
        let mut helpers = Self::default();
        for (index, chunk) in chunks.iter().enumerate() {
            let is_member = matches!(chunk.form, Form::Function(name) if bound.contains(name));
            let text = chunk.render(is_member);
            if !is_member {
                helpers.outside += &text;
            }
            // The marker carries the effect of `#if` over to the struct. Macros are replayed
            // there, so that each member sees the definitions that held where it was written.
            if is_member || matches!(chunk.form, Form::Macro(_)) {
                let _ = writeln!(helpers.outside, "#define __MV_HELPER_{index}");
                let _ = write!(
                    helpers.members,
                    "#ifdef __MV_HELPER_{index}\n{text}#endif\n"
                );
            }
        }
        helpers
    }
}

fn names_bound_to_registers<'a>(
    chunks: &[Chunk<'a>],
    pinned: impl Iterator<Item = &'a str>,
) -> HashSet<&'a str> {
    let mut bound: HashSet<_> = pinned.chain(["get", "set"]).collect();
    loop {
        let before = bound.len();
        for chunk in chunks {
            if let Form::Function(name) | Form::Macro(name) = chunk.form
                && chunk.free_names().any(|used| bound.contains(used))
            {
                bound.insert(name);
                // What a macro's use defines is most likely among its arguments.
                if chunk.is_macro_use() && !matches!(chunk.form, Form::Macro(_)) {
                    bound.extend(chunk.free_names());
                }
            }
        }
        if bound.len() == before {
            return bound;
        }
    }
}

impl<'a> Chunk<'a> {
    /// The identifiers that are neither its own parameters nor another object's members.
    fn free_names(&self) -> impl Iterator<Item = &'a str> {
        let parameters = self.parameters();
        let before = std::iter::once("").chain(self.tokens.iter().map(|token| token.text));
        let pairs = self.tokens.iter().zip(before);
        pairs
            .filter(|(token, before)| {
                token.kind == Kind::Name && !matches!(*before, "." | "->" | "::")
            })
            .map(|(token, _)| token.text)
            .filter(move |name| !parameters.contains(name))
    }

    /// A parameter hides the pinned register of its name, as `Vm* vm` often does.
    fn parameters(&self) -> Vec<&'a str> {
        let name = match self.form {
            Form::Function(name) if !self.is_macro_use() => name,
            _ => return Vec::new(),
        };
        let opens = |pair: &[Token<'_>]| pair[0].text == name && pair[1].text == "(";
        let mut head = self
            .tokens
            .windows(2)
            .take_while(|pair| pair[0].text != "{");
        let Some(at) = head.position(opens) else {
            return Vec::new();
        };
        let declares = |three: &&[Token<'a>]| {
            let follows_type =
                three[0].kind == Kind::Name || matches!(three[0].text, "*" | "&" | ">");
            follows_type && matches!(three[2].text, "," | ")" | "=" | "[")
        };
        let list = &self.tokens[group(&self.tokens, at + 1)];
        list.windows(3)
            .filter(declares)
            .map(|three| three[1].text)
            .collect()
    }

    fn is_macro_use(&self) -> bool {
        self.tokens.last().is_some_and(|token| token.text == ")")
    }

    fn render(&self, is_member: bool) -> String {
        let (first, last) = (&self.tokens[0], &self.tokens[self.tokens.len() - 1]);
        let mut text = self.text[first.offset..last.offset + last.text.len()].to_owned();
        if is_member {
            // At namespace scope `static` is harmless; on a member it would hide the registers.
            let head = self.tokens.iter().take_while(|token| token.text != "{");
            for token in head.filter(|token| token.text == "static") {
                let start = token.offset - first.offset;
                text.replace_range(
                    start..start + token.text.len(),
                    &" ".repeat(token.text.len()),
                );
            }
        }
        let line_start = self.text[..first.offset]
            .rfind('\n')
            .map_or(0, |newline| newline + 1);
        let indent = " ".repeat(first.offset - line_start);
        let line = format!(
            "{}{indent}{text}\n",
            lines::user_line(self.source, first.line)
        );
        if self.form == Form::Directive("include") {
            // A header's declarations are not helpers, and must not be forced inline.
            format!("__MV_END_HELPERS\n{line}__MV_BEGIN_HELPERS\n")
        } else {
            line
        }
    }
}

fn chunks(source: usize, text: &str) -> Vec<Chunk<'_>> {
    let tokens = tokens::split(text);
    let mut chunks = Vec::new();
    let mut start = 0;
    while start < tokens.len() {
        let (length, form) = declaration(&tokens[start..]);
        let tokens = tokens[start..start + length].to_vec();
        chunks.push(Chunk {
            source,
            text,
            tokens,
            form,
        });
        start += length;
    }
    chunks
}

/// The length and form of the declaration that `tokens` begin with.
fn declaration<'a>(tokens: &[Token<'a>]) -> (usize, Form<'a>) {
    let text = |index: usize| tokens.get(index).map_or("", |token| token.text);
    if tokens[0].in_directive {
        let rest = tokens[1..]
            .iter()
            .take_while(|token| token.in_directive && !token.starts_directive);
        return match text(1) {
            "define" | "undef" => (1 + rest.count(), Form::Macro(text(2))),
            directive => (1 + rest.count(), Form::Directive(directive)),
        };
    }
    let is_block = text(0) == "namespace" || text(0) == "extern" && text(2) == "{";
    let mut name = None;
    let mut is_initialized = false;
    let mut index = 0;
    while index < tokens.len() {
        if text(index) == "template" && text(index + 1) == "<" {
            index = group(tokens, index + 1).end;
            continue;
        }
        match text(index) {
            ";" => return (index + 1, Form::Other),
            // After parentheses too, as in a table of pointers to functions.
            "=" if !tokens[..index].iter().any(|token| token.text == "operator") => {
                (name, is_initialized) = (None, true)
            }
            "(" | "[" => {
                let before = text(index.wrapping_sub(1));
                let names_function = text(index) == "(" && !NOT_FUNCTIONS.contains(&before);
                if names_function && name.is_none() && !is_initialized {
                    name = Some(function_name(&tokens[..index]));
                }
                let end = group(tokens, index).end;
                let declares_pointer =
                    matches!(text(index + 1), "*" | "&") && matches!(text(end), "(" | "[");
                if index == 1
                    && names_function
                    && !declares_pointer
                    && !matches!(text(end), "{" | ";")
                {
                    return (end, Form::Function(before));
                }
                index = end;
                continue;
            }
            "{" => {
                index = group(tokens, index).end;
                match name {
                    _ if is_block => return (index, Form::Other),
                    Some(name) if !matches!(text(index), "," | "{") => {
                        return (index, Form::Function(name));
                    }
                    _ => continue,
                }
            }
            _ => {}
        }
        index += 1;
    }
    (tokens.len(), Form::Other)
}

/// Words that take parentheses in a declaration without being its name.
const NOT_FUNCTIONS: &[&str] = &[
    "__attribute__",
    "alignas",
    "decltype",
    "requires",
    "sizeof",
    "static_assert",
    "__declspec",
];

/// The last name in `head` that is not among template arguments.
fn function_name<'a>(head: &[Token<'a>]) -> &'a str {
    let mut depth = 0;
    for token in head.iter().rev() {
        match token.text {
            ">" => depth += 1,
            "<" => depth -= 1,
            name if token.kind == Kind::Name && (depth <= 0 || name == "operator") => return name,
            _ => {}
        }
    }
    ""
}

/// The tokens from the bracket at `open` to its partner, or to the end.
fn group(tokens: &[Token<'_>], open: usize) -> Range<usize> {
    let counts_angles = tokens[open].text == "<";
    let (mut brackets, mut angles) = (0, 0);
    for (index, token) in tokens.iter().enumerate().skip(open) {
        match token.text {
            _ if token.in_directive => {}
            "(" | "[" | "{" => brackets += 1,
            ")" | "]" | "}" => brackets -= 1,
            "<" if counts_angles && brackets == 0 => angles += 1,
            ">" if counts_angles && brackets == 0 => angles -= 1,
            _ => {}
        }
        if brackets <= 0 && angles == 0 {
            return open..index + 1;
        }
    }
    open..tokens.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn members(text: &str) -> Vec<String> {
        let helpers = Helpers::sort([text].into_iter(), ["frame"].into_iter());
        let lines = helpers
            .members
            .lines()
            .filter(|line| !line.starts_with('#'));
        lines.map(|line| line.trim().to_owned()).collect()
    }

    #[test]
    fn only_functions_that_reach_a_register_become_members() {
        let text = r#"
            extern "C" double floor(double);
            constexpr int table[] = {1, 2};
            struct Slot { int get() { return 1; } };
            constexpr bool is_even(int n) { return n % 2 == 0; }
            int through(Slot slot) { return slot.get(); /* get<i64>(0) */ }
            i64 twice() { return 2 * top<>(); }
            template <int n = (1 > 2)> static i64 top() { return get<i64>(n); }
            __attribute__((cold)) void drop() { frame -= '}'; }
        "#;
        let expected = [
            "i64 twice() { return 2 * top<>(); }",
            "template <int n = (1 > 2)>        i64 top() { return get<i64>(n); }",
            "__attribute__((cold)) void drop() { frame -= '}'; }",
        ];
        assert_eq!(members(text), expected);
    }

    #[test]
    fn a_parameter_hides_a_register() {
        let text = "
            constexpr u64 slots(const u8* frame, int n = 1) { return frame[n]; }
            u64 own(u8* other) { return slots(frame) + *other; }
        ";
        assert_eq!(
            members(text),
            ["u64 own(u8* other) { return slots(frame) + *other; }"]
        );
    }

    #[test]
    fn a_pointer_to_a_function_is_no_function() {
        let text = "
            u64 (*const first[])(u8* frame) = {one, two};
            static u64 (*const second[])(u8*) = {[](u8* frame) { return one(frame); }};
            u64 plain() { return 1; }
        ";
        assert!(members(text).is_empty());
    }

    #[test]
    fn a_macro_that_reaches_a_register_takes_its_users_along() {
        let text = "#define READER(name) i64 name() { return get<i64>(0); }\nREADER(first)\ni64 f() { return first(); }\nint g() { return 1; }";
        assert_eq!(
            members(text),
            ["READER(first)", "i64 f() { return first(); }"]
        );
    }

    #[test]
    fn unbalanced_text_is_left_for_clang_to_refuse() {
        for text in [
            "}",
            "int f( {",
            "template <",
            "#",
            "\"",
            "/*",
            "R\"x(",
            "(((",
            ") f() {}",
        ] {
            assert!(members(text).is_empty(), "{text}");
        }
    }
}
