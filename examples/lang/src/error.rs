//! What goes wrong before a program runs, and while it does.

use std::any::Any;
use std::fmt;
use std::panic::Location;

/// An error from Rust code that a program called.
pub type HostError = Box<dyn std::error::Error + Send + Sync>;

/// Why a program is ill-formed, or could not be compiled.
#[derive(Clone, Debug)]
pub struct CompileError {
    message: String,
    location: Option<&'static Location<'static>>,
}

impl CompileError {
    pub(crate) fn new(message: impl fmt::Display) -> Self {
        Self {
            message: message.to_string(),
            location: None,
        }
    }

    pub(crate) fn at(self, location: &'static Location<'static>) -> Self {
        Self {
            location: Some(location),
            ..self
        }
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The Rust code that built the faulty part of the program.
    pub fn location(&self) -> Option<&'static Location<'static>> {
        self.location
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.location {
            Some(location) => write!(f, "{location}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for CompileError {}

/// Why a call to a program failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// An integer `/` or `%` had a zero divisor.
    DivisionByZero,
    /// Calls nested too deeply.
    StackOverflow,
    /// A Rust function or a user-defined node failed.
    Host(HostError),
    /// The program has no such function, or the arguments do not fit it. Nothing ran.
    InvalidCall(String),
}

impl From<HostError> for Error {
    /// An `Error` that came back through Rust code stays what it was.
    fn from(error: HostError) -> Self {
        error.downcast().map_or_else(Self::Host, |ours| *ours)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DivisionByZero => f.write_str("division by zero"),
            Self::StackOverflow => f.write_str("stack overflow"),
            Self::Host(error) => error.fmt(f),
            Self::InvalidCall(message) => f.write_str(message),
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

/// What crosses generated frames.
#[derive(Debug)]
pub(crate) enum Failure {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

/// The error or panic that a handler of [`Body::try_catch`](crate::Body::try_catch) caught.
#[derive(Debug)]
pub struct Caught(pub(crate) Option<Failure>);

impl Caught {
    /// The error, unless it was a panic.
    pub fn error(&self) -> Option<&Error> {
        match &self.0 {
            Some(Failure::Error(error)) => Some(error),
            _ => None,
        }
    }
}

impl fmt::Display for Caught {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Some(Failure::Error(error)) => error.fmt(f),
            Some(Failure::Panic(payload)) => {
                let formatted = payload.downcast_ref::<String>().map(String::as_str);
                let text = formatted.or(payload.downcast_ref::<&str>().copied());
                write!(f, "panic: {}", text.unwrap_or("(not a string)"))
            }
            None => f.write_str("a failure that was rethrown"),
        }
    }
}
