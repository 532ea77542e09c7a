//! Builds copy-and-patch stencil libraries from a spec.

pub mod clang;
mod error;
pub mod output;
pub mod stale;

pub use error::Error;
