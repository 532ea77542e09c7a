//! Reads the Make rule in which clang lists the files that it read.

use std::path::PathBuf;

/// The prerequisites of the first rule, whose target has no colon in it.
pub(super) fn parse(rules: &str) -> Vec<PathBuf> {
    let prerequisites = rules.split_once(':').map_or("", |(_, rest)| rest);
    let mut paths = vec![String::new()];
    let mut characters = prerequisites.chars().filter(|&c| c != '\r').peekable();
    while let Some(character) = characters.next() {
        let literal = match (character, characters.peek()) {
            ('\\', Some(' ' | '#')) | ('$', Some('$')) => characters.next(),
            ('\\', Some('\n')) => characters.next().and(None),
            ('\n', _) => break,
            (' ', _) => None,
            _ => Some(character),
        };
        match (literal, paths.last_mut()) {
            (Some(literal), Some(path)) => path.push(literal),
            _ => paths.push(String::new()),
        }
    }
    paths
        .into_iter()
        .filter(|path| !path.is_empty())
        .map(PathBuf::from)
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_and_continued_lines_are_undone() {
        let paths =
            super::parse("batch: a.cpp my\\ dir/é\\#1.h \\\n  $$x's.h C:\\sdk\\b.h\nphony.h:\n");
        let paths: Vec<_> = paths.iter().map(|path| path.to_str().unwrap()).collect();
        assert_eq!(paths, ["a.cpp", "my dir/é#1.h", "$x's.h", "C:\\sdk\\b.h"]);
    }
}
