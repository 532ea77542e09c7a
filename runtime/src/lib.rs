//! Opens MetaVar stencil libraries and patches them into running code.

#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;

#[cfg(feature = "alloc")]
mod assembler;
mod error;
#[doc(hidden)]
pub mod format;
mod generator;
mod isa;
mod library;
mod operand;
mod patcher;
mod protocol;
mod stencil;
mod validate;
mod value;
mod var;

#[cfg(feature = "alloc")]
pub use assembler::{Assembler, Label, LabelOffsets, Linker};
pub use error::{Error, Name, OpenError};
pub use format::cursor::Items;
pub use generator::Generator;
pub use isa::Isa;
pub use library::{Library, Source};
pub use operand::{Exit, ExitKind, Hole, HoleKind};
pub use patcher::{Patcher, Symbol};
pub use protocol::{Pinned, Protocol};
pub use stencil::{Blob, Stencil};
pub use value::{Scalar, ValueType};
pub use var::{Var, VarValue};
