//! What goes wrong with a query or its data.

use std::fmt;

/// Why data could not be loaded, or a query was refused or failed.
#[derive(Clone, Debug)]
pub struct Error {
    message: String,
    /// A line and a column of the query.
    position: Option<(u64, u64)>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            position: None,
        }
    }

    pub(crate) fn unsupported(construct: impl fmt::Display) -> Self {
        Self::new(format_args!("{construct} is not supported"))
    }

    /// Gives the error a position, unless it has a more exact one.
    pub(crate) fn or_at(self, position: impl FnOnce() -> Option<(u64, u64)>) -> Self {
        Self {
            position: self.position.or_else(position),
            ..self
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((line, column)) = self.position {
            write!(f, "line {line}, column {column}: ")?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Returns an [`Error`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::Error::new(format_args!($($message)*)))
    };
}
pub(crate) use fail;
