//! Why code could not be installed.

use crate::Error;
use core::fmt;
use std::env::consts::{ARCH, OS};
use std::{io, string::String};

/// Why [`Pool::install`](super::Pool::install) failed.
#[derive(Debug)]
#[non_exhaustive]
pub enum InstallError {
    /// The code was built for this triple, which is another ISA's or another system's.
    WrongTarget(String),
    /// The code may use this CPU feature, which the host lacks.
    MissingFeature(String),
    /// The code may use this CPU feature, which the runtime cannot detect.
    UnknownFeature(String),
    /// The code could not be laid out or patched: an unbound label or import, for example.
    Link(Error),
    /// Debug information was recorded, but the library with this name was built without any.
    NoDebugInfo(String),
    /// The operating system refused to map or protect memory.
    System(io::Error),
}

impl fmt::Display for InstallError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongTarget(triple) => write!(
                f,
                "the library is for `{triple}`, but this machine is {ARCH} {OS}; \
                 build it for this target"
            ),
            Self::MissingFeature(name) => write!(
                f,
                "the library needs the CPU feature `{name}`, which this machine lacks; \
                 build it without that feature"
            ),
            Self::UnknownFeature(name) => write!(
                f,
                "the library needs the CPU feature `{name}`, which this runtime cannot detect \
                 on {ARCH}; features go by LLVM's names"
            ),
            Self::NoDebugInfo(name) => write!(
                f,
                "the library `{name}` has no debug information; build it with `--debug`"
            ),
            Self::Link(cause) => cause.fmt(f),
            Self::System(cause) => write!(f, "cannot get executable memory: {cause}"),
        }
    }
}

impl core::error::Error for InstallError {}

impl From<Error> for InstallError {
    fn from(cause: Error) -> Self {
        Self::Link(cause)
    }
}

impl From<io::Error> for InstallError {
    fn from(cause: io::Error) -> Self {
        Self::System(cause)
    }
}
