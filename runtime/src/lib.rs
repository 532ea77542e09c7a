//! Opens MetaVar stencil libraries and patches them into running code.

#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

#[doc(hidden)]
pub mod format;
mod operand;
mod value;

pub use operand::{ExitKind, HoleKind};
pub use value::{Scalar, ValueType};
