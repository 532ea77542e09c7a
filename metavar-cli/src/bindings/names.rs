//! Rust identifiers for the spec's names.
//!
//! A name is kept as written wherever Rust allows. A keyword becomes a raw identifier. What is
//! still impossible or taken gains underscores until it is neither.

use std::collections::HashSet;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";
/// These have no raw form.
const IMPOSSIBLE: [&str; 5] = ["_", "Self", "crate", "self", "super"];

/// The names that are taken in one of Rust's namespaces.
#[derive(Clone)]
pub struct Scope(HashSet<String>);

impl Scope {
    /// A scope in which the names in `reserved`, parted by spaces, are taken.
    pub fn new(reserved: &str) -> Self {
        let taken = reserved.split_whitespace().chain(IMPOSSIBLE);
        Self(taken.map(str::to_owned).collect())
    }

    /// A fresh identifier, as near to `name` as can be.
    pub fn claim(&mut self, name: &str) -> String {
        let mut name = name.to_owned();
        while !self.0.insert(name.clone()) {
            name.push('_');
        }
        if KEYWORDS.split(' ').any(|keyword| keyword == name) {
            name.insert_str(0, "r#");
        }
        name
    }

    /// Fresh identifiers for `names`. Those that need no change go first, so that an escaped
    /// `self` does not take the place of a `self_`.
    pub fn claim_all(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
        let names: Vec<_> = names.into_iter().collect();
        let free = |name| (!self.0.contains(name)).then(|| self.claim(name));
        let kept: Vec<_> = names.iter().map(AsRef::as_ref).map(free).collect();
        (kept.into_iter().zip(&names))
            .map(|(kept, name)| kept.unwrap_or_else(|| self.claim(name.as_ref())))
            .collect()
    }
}

/// `binary_const` as `BinaryConst`.
pub fn camel_case(name: &str) -> String {
    let capitalize = |word: &str| {
        let mut letters = word.chars();
        let first = letters.next().map(|first| first.to_ascii_uppercase());
        first.into_iter().chain(letters).collect::<String>()
    };
    let camel: String = name.split('_').map(capitalize).collect();
    if camel.starts_with(char::is_alphabetic) {
        camel
    } else {
        format!("_{camel}")
    }
}

/// Users' text as `///` lines that rustdoc will not run as a test and rustc will not refuse.
pub fn doc_comment(text: &str) -> String {
    let changes_direction = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let line = |line: &str| {
        let words =
            line.split(|c: char| c.is_whitespace() || c.is_control() || changes_direction(c));
        let words: String = words
            .filter(|word| !word.is_empty())
            .flat_map(|word| [" ", word])
            .collect();
        format!(
            "///{}\n",
            words.replace("```", r"\`\`\`").replace("~~~", r"\~\~\~")
        )
    };
    text.trim().lines().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_names_that_must_change_do() {
        let names = Scope::new("ALL").claim_all(["self", "self_", "match", "ALL", "x", "x", "_"]);
        assert_eq!(
            names,
            ["self__", "self_", "r#match", "ALL_", "x", "x_", "__"]
        );
    }

    #[test]
    fn documentation_holds_no_code_block() {
        let comment = doc_comment("Adds.\r\n\n      indented\rtext\n```\n/");
        assert_eq!(
            comment,
            "/// Adds.\n///\n/// indented text\n/// \\`\\`\\`\n/// /\n"
        );
    }
}
