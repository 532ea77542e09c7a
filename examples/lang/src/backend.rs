//! The choice of a back end, by value or by name.

use std::fmt;
use std::str::FromStr;

use crate::CompileError;

/// A way to run a program. Its name, such as `interp`, parses and prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// `interp`: the AST interpreter.
    Interp,
}

impl Backend {
    /// The back ends that are built in.
    pub fn available() -> Vec<Self> {
        vec![Self::Interp]
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Interp => "interp",
        })
    }
}

impl FromStr for Backend {
    type Err = CompileError;

    fn from_str(name: &str) -> Result<Self, CompileError> {
        let available = Self::available();
        let names: Vec<_> = available.iter().map(Self::to_string).collect();
        match names.iter().position(|known| known == name) {
            Some(position) => Ok(available[position]),
            None => Err(CompileError::new(format_args!(
                "there is no back end `{name}`; choose from {}",
                names.join(", ")
            ))),
        }
    }
}
