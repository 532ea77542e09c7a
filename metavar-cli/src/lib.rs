//! Builds copy-and-patch stencil libraries from a spec.

mod assembly;
mod bindings;
mod build;
pub mod cache;
pub mod cargo;
mod check;
pub mod clang;
mod compile;
mod debug_info;
mod error;
mod extract;
mod fault;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
pub mod generate;
pub mod inspect;
mod interface;
pub mod isa;
mod names;
mod object_format;
mod optimize;
pub mod output;
mod pack;
mod rename;
#[cfg(unix)]
pub mod run;
pub mod stale;
pub mod target;
#[cfg(unix)]
pub mod verify;

pub use bindings::Bindings;
pub use build::{Builder, Built};
pub use error::Error;
pub use optimize::Pass;
