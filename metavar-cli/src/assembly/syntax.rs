//! The little of assembly syntax that is the same on every target.

use std::ops::Range;

/// The bytes of `text` that are outside string literals, with their offsets.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, u8)> {
    let (mut quoted, mut escaped) = (false, false);
    text.bytes().enumerate().filter(move |&(_, byte)| {
        let was_quoted = quoted;
        quoted ^= byte == b'"' && !escaped;
        escaped = quoted && byte == b'\\' && !escaped;
        !was_quoted && !quoted
    })
}

/// `line` without its comment, which begins with `marker`, and without white space at its ends.
pub(super) fn strip_comment<'a>(line: &'a str, marker: &str) -> &'a str {
    let starts_comment =
        |&(at, _): &(usize, u8)| line.as_bytes()[at..].starts_with(marker.as_bytes());
    let end = unquoted(line)
        .find(starts_comment)
        .map_or(line.len(), |(at, _)| at);
    line[..end].trim()
}

/// Splits at the commas that are outside brackets and strings.
pub(super) fn split_operands(text: &str) -> Vec<String> {
    let mut operands = Vec::new();
    let (mut start, mut depth) = (0, 0_i32);
    for (at, byte) in unquoted(text) {
        match byte {
            b'(' | b'[' | b'{' => depth += 1,
            b')' | b']' | b'}' => depth -= 1,
            b',' if depth == 0 => {
                operands.push(text[start..at].trim().to_owned());
                start = at + 1;
            }
            _ => {}
        }
    }
    if !text.trim().is_empty() {
        operands.push(text[start..].trim().to_owned());
    }
    operands
}

/// Where the words of `operand` stand that could be symbols. A quoted one includes its quotes.
pub(super) fn symbols(operand: &str) -> impl Iterator<Item = Range<usize>> {
    let bytes = operand.as_bytes();
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || b"_.$".contains(&byte) || byte >= 0x80;
    let mut at = 0;
    std::iter::from_fn(move || {
        while let Some(&first) = bytes.get(at) {
            let start = at;
            at += 1;
            if first == b'"' {
                at = operand[at..]
                    .find('"')
                    .map_or(bytes.len(), |length| at + length + 1);
                return Some(start..at);
            }
            // A leading `$` marks an immediate.
            if is_word(first) && first != b'$' {
                let word_end = |at: usize| {
                    at + bytes[at..]
                        .iter()
                        .take_while(|&&byte| is_word(byte))
                        .count()
                };
                at = word_end(at);
                // COFF names a constant by its contents, as in `__real@3ff8000000000000`.
                let names_constant =
                    ["__real", "__xmm", "__ymm", "__zmm"].contains(&&operand[start..at]);
                if names_constant && bytes.get(at) == Some(&b'@') {
                    at = word_end(at + 1);
                }
                let is_register_or_modifier = start > 0 && b"%@".contains(&bytes[start - 1]);
                if !first.is_ascii_digit() && !is_register_or_modifier {
                    return Some(start..at);
                }
            }
        }
        None
    })
}

/// `operand` with each symbol that `rename` answers for replaced.
pub(super) fn rename_symbols(
    operand: &str,
    mut rename: impl FnMut(&str) -> Option<String>,
) -> String {
    let mut renamed = String::new();
    let mut copied = 0;
    for range in symbols(operand) {
        if let Some(name) = rename(&operand[range.clone()]) {
            renamed += &operand[copied..range.start];
            renamed += &name;
            copied = range.end;
        }
    }
    renamed + &operand[copied..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strings_hide_commas_and_comments() {
        assert_eq!(
            strip_comment(r##" .ascii "a\"#\\" # b"##, "#"),
            r##".ascii "a\"#\\""##
        );
        assert_eq!(
            split_operands(r#""a,b", 4(%rax,%rcx), [x0, #1]"#),
            [r#""a,b""#, "4(%rax,%rcx)", "[x0, #1]"]
        );
    }

    #[test]
    fn registers_numbers_and_modifiers_are_not_symbols() {
        let renamed = rename_symbols(r#"$.L.str+0x10-"?a@b"@GOTPCREL(%rip)"#, |name| {
            Some(format!("<{name}>"))
        });
        assert_eq!(renamed, r#"$<.L.str>+0x10-<"?a@b">@GOTPCREL(%rip)"#);
    }
}
