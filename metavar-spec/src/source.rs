//! Text that remembers where it was written.

use std::fmt;
use std::path::PathBuf;

use crate::Error;

/// A place in a file.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// The file, by the path that the user gave.
    pub file: PathBuf,
    /// The line, from 1.
    pub line: u32,
    /// The column in characters, from 1.
    pub column: u32,
}

impl From<&Location> for Location {
    fn from(location: &Location) -> Self {
        location.clone()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file.display(), self.line, self.column)
    }
}

/// A piece of the user's text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Source {
    /// The text.
    pub text: String,
    /// Where its first character stands.
    pub location: Location,
}

impl Location {
    /// The place in Rust source from which the builder was called.
    #[track_caller]
    pub(crate) fn caller() -> Self {
        let caller = std::panic::Location::caller();
        Self {
            file: caller.file().into(),
            line: caller.line(),
            column: caller.column(),
        }
    }

    /// The first character of `file`.
    pub(crate) fn start_of(file: impl Into<PathBuf>) -> Self {
        Self {
            file: file.into(),
            line: 1,
            column: 1,
        }
    }

    /// The place just past `text`, if that begins here.
    pub(crate) fn after(&self, text: &str) -> Self {
        let mut end = self.clone();
        for character in text.chars() {
            if character == '\n' {
                (end.line, end.column) = (end.line.saturating_add(1), 1);
            } else {
                end.column = end.column.saturating_add(1);
            }
        }
        end
    }
}

/// A [`Source`] that errors can point into.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub source: Source,
    /// Whether the file spells it character for character, with no escapes.
    pub verbatim: bool,
}

impl Text {
    #[track_caller]
    pub fn from_caller(text: impl Into<String>) -> Self {
        Self::located(text, Location::caller())
    }

    pub fn located(text: impl Into<String>, location: Location) -> Self {
        Self {
            source: Source {
                text: text.into(),
                location,
            },
            verbatim: false,
        }
    }

    pub fn as_str(&self) -> &str {
        &self.source.text
    }

    pub fn location(&self) -> &Location {
        &self.source.location
    }

    /// The place of the byte at `offset`, or else of the whole text.
    pub fn location_of(&self, offset: usize) -> Location {
        self.location().after(if self.verbatim {
            &self.as_str()[..offset]
        } else {
            ""
        })
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self.location())
    }
}

/// Shows the text in a message: on one line, and cut short if it is long.
impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, character) in self.as_str().chars().enumerate() {
            match character {
                _ if index == 100 => return f.write_str("..."),
                _ if character.is_control() => write!(f, "{}", character.escape_debug())?,
                _ => write!(f, "{character}")?,
            }
        }
        Ok(())
    }
}
