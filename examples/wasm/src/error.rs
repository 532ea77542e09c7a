//! What can go wrong, from decoding to running.

use std::fmt;

/// Why a module could not be compiled, linked or run.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The module is malformed or invalid, or passes a stated limit.
    #[non_exhaustive]
    Invalid {
        /// Where in the binary.
        offset: usize,
        /// The function whose body is at fault, if any.
        function: Option<u32>,
        /// The cause.
        message: String,
    },
    /// The module needs a proposal that is not implemented, or not in the chosen [`Spec`](crate::Spec).
    #[non_exhaustive]
    Unsupported {
        /// Where in the binary.
        offset: usize,
        /// The proposal's name, such as `simd`.
        proposal: String,
    },
    /// The text format does not parse.
    Text(String),
    /// An import is missing or has the wrong type.
    Link(String),
    /// The host asked for something that does not exist, or gave a value of the wrong type or store.
    Usage(String),
    /// The guest trapped. Its store and instance remain usable.
    Trap(Trap),
    /// The guest asked to exit with this status.
    Exit(u32),
    /// A host function failed.
    Host(Box<dyn std::error::Error + Send + Sync>),
    /// The system or the processor cannot give what is needed.
    System(String),
}

impl Error {
    /// An error for a host function to return.
    pub fn host(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Host(error.into())
    }

    /// The trap, if that is what happened.
    pub fn trap(&self) -> Option<Trap> {
        match self {
            Self::Trap(trap) => Some(*trap),
            _ => None,
        }
    }

    pub(crate) fn invalid(offset: usize, message: impl fmt::Display) -> Self {
        Self::Invalid {
            offset,
            function: None,
            message: message.to_string(),
        }
    }

    pub(crate) fn unsupported(offset: usize, proposal: &str) -> Self {
        Self::Unsupported {
            offset,
            proposal: proposal.into(),
        }
    }

    pub(crate) fn from_parser(error: wasmparser::Error) -> Self {
        let offset = error.offset() as usize;
        match error
            .missing_wasm_feature()
            .and_then(|features| features.iter_names().next())
        {
            Some((name, _)) => Self::unsupported(offset, &name.to_lowercase().replace('_', "-")),
            None => Self::invalid(offset, error.message()),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Invalid {
                offset,
                function: Some(function),
                message,
            } => {
                write!(
                    f,
                    "invalid module: {message} (in function {function}, at offset {offset:#x})"
                )
            }
            Self::Invalid {
                offset,
                function: None,
                message,
            } => {
                write!(f, "invalid module: {message} (at offset {offset:#x})")
            }
            Self::Unsupported { offset, proposal } => {
                write!(
                    f,
                    "the module needs the unsupported proposal `{proposal}` (at offset {offset:#x})"
                )
            }
            Self::Text(message)
            | Self::Link(message)
            | Self::Usage(message)
            | Self::System(message) => f.write_str(message),
            Self::Trap(trap) => write!(f, "trap: {trap}"),
            Self::Exit(status) => write!(f, "the guest exited with status {status}"),
            Self::Host(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Host(error) => error.source(),
            _ => None,
        }
    }
}

impl From<Trap> for Error {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

/// Why the guest was stopped. It displays as the specification's tests word it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Trap {
    /// `unreachable` was reached.
    Unreachable = 1,
    /// An access lay outside the memory or a data segment.
    MemoryOutOfBounds,
    /// An access lay outside a table or an element segment.
    TableOutOfBounds,
    /// The index of an indirect call lay outside its table.
    UndefinedElement,
    /// An indirect call found a null reference.
    UninitializedElement,
    /// An indirect call found a function of another type.
    IndirectCallTypeMismatch,
    /// An integer was divided by zero.
    DivisionByZero,
    /// A quotient or a truncated float does not fit its type.
    IntegerOverflow,
    /// A NaN was converted to an integer.
    InvalidConversion,
    /// Calls were nested too deeply.
    StackExhausted,
}

impl Trap {
    /// In the order of their codes.
    pub(crate) const ALL: [Self; 10] = [
        Self::Unreachable,
        Self::MemoryOutOfBounds,
        Self::TableOutOfBounds,
        Self::UndefinedElement,
        Self::UninitializedElement,
        Self::IndirectCallTypeMismatch,
        Self::DivisionByZero,
        Self::IntegerOverflow,
        Self::InvalidConversion,
        Self::StackExhausted,
    ];
}

impl fmt::Display for Trap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unreachable => "unreachable executed",
            Self::MemoryOutOfBounds => "out of bounds memory access",
            Self::TableOutOfBounds => "out of bounds table access",
            Self::UndefinedElement => "undefined element",
            Self::UninitializedElement => "uninitialized element",
            Self::IndirectCallTypeMismatch => "indirect call type mismatch",
            Self::DivisionByZero => "integer divide by zero",
            Self::IntegerOverflow => "integer overflow",
            Self::InvalidConversion => "invalid conversion to integer",
            Self::StackExhausted => "call stack exhausted",
        })
    }
}

impl std::error::Error for Trap {}
