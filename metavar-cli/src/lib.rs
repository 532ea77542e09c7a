//! Builds copy-and-patch stencil libraries from a spec.

mod bindings;
pub mod clang;
mod error;
pub mod output;
pub mod stale;

pub use bindings::Bindings;
pub use error::Error;
