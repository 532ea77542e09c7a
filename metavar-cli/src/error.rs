//! What went wrong: one or more diagnostics.

use std::{fmt, io, path::Path};

/// A failure, made of one or more diagnostics that each name a cause and, where known, a place.
///
/// It displays without the first `error: `. `Debug` prints the same text, so that a `build.rs`
/// that unwraps stays readable.
pub struct Error {
    diagnostics: Vec<metavar_spec::Error>,
}

impl Error {
    /// A failure that has no place in a spec.
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        metavar_spec::Error::new(message.into()).into()
    }

    /// A failed file operation, worded as "cannot `action` `path`: `cause`".
    #[doc(hidden)]
    pub fn io(action: &str, path: impl AsRef<Path>, cause: io::Error) -> Self {
        let path = path.as_ref().display();
        Self::new(format!("cannot {action} `{path}`: {cause}"))
    }

    /// The diagnostics, in the order in which they are printed.
    pub fn diagnostics(&self) -> &[metavar_spec::Error] {
        &self.diagnostics
    }
}

impl From<metavar_spec::Error> for Error {
    fn from(diagnostic: metavar_spec::Error) -> Self {
        Self {
            diagnostics: vec![diagnostic],
        }
    }
}

impl From<metavar_runtime::Error> for Error {
    fn from(cause: metavar_runtime::Error) -> Self {
        Self::new(cause.to_string())
    }
}

impl FromIterator<metavar_spec::Error> for Error {
    fn from_iter<I: IntoIterator<Item = metavar_spec::Error>>(diagnostics: I) -> Self {
        Self {
            diagnostics: diagnostics.into_iter().collect(),
        }
    }
}

impl FromIterator<Error> for Error {
    fn from_iter<I: IntoIterator<Item = Error>>(errors: I) -> Self {
        errors.into_iter().flat_map(|e| e.diagnostics).collect()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, diagnostic) in self.diagnostics.iter().enumerate() {
            if position > 0 {
                f.write_str("\n\nerror: ")?;
            }
            diagnostic.fmt(f)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
