//! Builds copy-and-patch stencil libraries from a spec.

pub mod clang;
mod error;
pub mod output;

pub use error::Error;
