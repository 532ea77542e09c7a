//! Splits C++ into tokens, just well enough to find where declarations end.

/// A token of C++.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub text: &'a str,
    pub kind: Kind,
    pub offset: usize,
    /// From 0.
    pub line: u32,
    pub in_directive: bool,
    pub starts_directive: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// A literal or punctuation.
    Other,
    /// White space or a comment.
    Blank,
}

/// The tokens of `text`, without its white space and comments.
pub(super) fn split(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let (mut offset, mut line) = (0, 0);
    let (mut in_directive, mut at_line_start) = (false, true);
    while offset < text.len() {
        let (length, kind) = measure(&text[offset..]);
        let text = &text[offset..offset + length];
        if text == "\n" {
            (in_directive, at_line_start) = (false, true);
        } else if kind != Kind::Blank {
            let starts_directive = at_line_start && text == "#";
            in_directive |= starts_directive;
            at_line_start = false;
            tokens.push(Token {
                text,
                kind,
                offset,
                line,
                in_directive,
                starts_directive,
            });
        }
        line += text.matches('\n').count() as u32;
        offset += length;
    }
    tokens
}

/// The length and kind of the token that the non-empty `rest` begins with.
fn measure(rest: &str) -> (usize, Kind) {
    let through = |from: usize, end: &str| {
        rest[from..]
            .find(end)
            .map_or(rest.len(), |at| from + at + end.len())
    };
    let first = rest.chars().next().unwrap_or_default();
    let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
    if rest.starts_with("//") {
        (rest.find('\n').unwrap_or(rest.len()), Kind::Blank)
    } else if rest.starts_with("/*") {
        (through(2, "*/"), Kind::Blank)
    } else if rest.starts_with("\\\n") {
        (2, Kind::Blank)
    } else if first.is_whitespace() {
        (first.len_utf8(), Kind::Blank)
    } else if first.is_ascii_digit() {
        let is_number = |c: char| is_word(c) || c == '\'' || c == '.';
        (
            rest.find(|c| !is_number(c)).unwrap_or(rest.len()),
            Kind::Other,
        )
    } else if is_word(first) {
        let length = rest.find(|c| !is_word(c)).unwrap_or(rest.len());
        let is_raw = matches!(&rest[..length], "R" | "LR" | "uR" | "UR" | "u8R");
        match rest[length..]
            .strip_prefix('"')
            .and_then(|raw| raw.split_once('('))
        {
            Some((delimiter, _)) if is_raw => {
                (through(length + 1, &format!("){delimiter}\"")), Kind::Other)
            }
            _ => (length, Kind::Name),
        }
    } else if first == '"' || first == '\'' {
        (quoted_length(rest), Kind::Other)
    } else if ["->", "::", "==", "!=", "<=", ">="]
        .iter()
        .any(|pair| rest.starts_with(pair))
    {
        (2, Kind::Other)
    } else {
        (first.len_utf8(), Kind::Other)
    }
}

fn quoted_length(rest: &str) -> usize {
    let quote = rest.as_bytes()[0];
    let mut bytes = rest.bytes().enumerate().skip(1);
    while let Some((index, byte)) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'\n' => return index,
            _ if byte == quote => return index + 1,
            _ => {}
        }
    }
    rest.len()
}
