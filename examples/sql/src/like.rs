//! The patterns of `LIKE`.
//!
//! A pattern is cut into segments at each `%`. The first must begin the text and the last must end
//! it. Each of the others may as well match as early as it can, so nothing is ever tried again.

use crate::error::{Result, fail};

pub struct Pattern {
    first: Segment,
    others: Vec<Segment>,
}

/// Literal pieces, with one `_` between each and the next.
struct Segment {
    head: String,
    tail: Vec<String>,
}

impl Pattern {
    pub fn new(pattern: &str, escape: Option<char>) -> Result<Self> {
        let mut segments = Self {
            first: Segment::EMPTY,
            others: Vec::new(),
        };
        let mut characters = pattern.chars();
        while let Some(character) = characters.next() {
            let segment = segments.others.last_mut().unwrap_or(&mut segments.first);
            match character {
                _ if Some(character) == escape => match characters.next() {
                    Some(escaped) => segment.push(escaped),
                    None => fail!("the LIKE pattern '{pattern}' ends with its escape character"),
                },
                '%' => segments.others.push(Segment::EMPTY),
                '_' => segment.tail.push(String::new()),
                _ => segment.push(character),
            }
        }
        Ok(segments)
    }

    pub fn matches(&self, text: &str) -> bool {
        let rest = self.first.strip_prefix(text);
        let Some((last, middle)) = self.others.split_last() else {
            return rest == Some("");
        };
        let rest = rest.and_then(|rest| last.strip_suffix(rest));
        rest.and_then(|rest| {
            middle
                .iter()
                .try_fold(rest, |rest, next| next.skip_past(rest))
        })
        .is_some()
    }
}

impl Segment {
    const EMPTY: Self = Self {
        head: String::new(),
        tail: Vec::new(),
    };

    fn push(&mut self, character: char) {
        self.tail
            .last_mut()
            .unwrap_or(&mut self.head)
            .push(character);
    }

    fn strip_prefix<'t>(&self, text: &'t str) -> Option<&'t str> {
        let rest = text.strip_prefix(&self.head)?;
        self.tail.iter().try_fold(rest, |rest, piece| {
            rest.strip_prefix(|_| true)?.strip_prefix(piece)
        })
    }

    fn strip_suffix<'t>(&self, text: &'t str) -> Option<&'t str> {
        let rest = self.tail.iter().try_rfold(text, |rest, piece| {
            rest.strip_suffix(piece)?.strip_suffix(|_| true)
        })?;
        rest.strip_suffix(&self.head)
    }

    /// What follows the first match.
    fn skip_past<'t>(&self, mut text: &'t str) -> Option<&'t str> {
        // Most texts fail, and `contains` is vectorized where `find` is not.
        if !text.contains(&self.head) {
            return None;
        }
        loop {
            text = &text[text.find(&self.head)?..];
            if let Some(rest) = self.strip_prefix(text) {
                return Some(rest);
            }
            text = text.strip_prefix(|_| true)?;
        }
    }
}
