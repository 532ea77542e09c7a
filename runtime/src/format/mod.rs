//! The one definition of the library file.

#[cfg(feature = "write")]
pub mod image;
mod patch;

pub use patch::{Encoding, Part, Patch, Target};
