//! What a MetaVar stencil library is to contain.

mod domain;
mod error;
mod generator;
mod plan;
mod scalar;
mod source;

pub use domain::{Domain, Value};
pub use error::Error;
pub use generator::{Exit, ExitKind, Generator, Hole, HoleKind, HoleRange, Live, Var, Variant};
pub use plan::{InputFile, NamedDomain, Pinned, Plan, Registers};
pub use scalar::Scalar;
pub use source::{Location, Source};
