//! Opens MetaVar stencil libraries and patches them into running code.
//!
//! A [`Library`] is read in place. Each of its [`Generator`]s selects a [`Stencil`], which a
//! [`Patcher`] copies into a buffer with neither `std` nor an allocator. Features add the rest:
//!
//! | feature | adds |
//! |---|---|
//! | `alloc` | `Assembler`: labels, cold code, a constant pool and linking |
//! | `std` (default) | `Pool` and `Code`: executable memory |
//! | `debug` | `debug`: unwinding, debuggers, profilers and listings |

#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "alloc")]
mod assembler;
#[cfg(feature = "debug")]
pub mod debug;
mod error;
#[cfg(all(
    feature = "std",
    any(target_os = "linux", target_os = "macos"),
    any(
        target_arch = "x86_64",
        target_arch = "aarch64",
        target_arch = "riscv64"
    )
))]
pub mod faults;
#[doc(hidden)]
pub mod format;
mod generator;
#[cfg(feature = "std")]
mod host;
mod isa;
mod library;
#[cfg(feature = "std")]
mod memory;
mod operand;
mod patcher;
mod protocol;
mod registers;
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
#[cfg(feature = "std")]
pub use memory::{Code, Imports, InstallError, Pool};
pub use operand::{Exit, ExitKind, Hole, HoleKind};
pub use patcher::{Patcher, Symbol};
pub use protocol::{Pinned, Protocol};
pub use registers::{RegisterValue, Registers};
pub use stencil::{Blob, Stencil};
pub use value::{Scalar, ValueType};
pub use var::{Var, VarValue};

#[cfg(doctest)]
#[doc = include_str!("../../docs/runtime.md")]
struct Manual;
