//! The limits on programs. A program beyond one is refused with a [`CompileError`].
//!
//! [`CompileError`]: crate::CompileError

/// How deep expressions may nest, and how deep statements may.
pub const NESTING: usize = 10_000;

/// The nodes of a program, counting an expression each time it is used.
pub const NODES: usize = 100_000_000;

/// The parameters of a function.
pub const PARAMETERS: usize = 64;

/// The bytes of all the locals of one function.
pub const LOCAL_BYTES: usize = 16 << 20;

/// The alignment of a local.
pub const ALIGNMENT: usize = 16;

/// How many times Rust code that a program called may in turn call a program, one within the
/// other. One more fails with [`Error::StackOverflow`](crate::Error::StackOverflow).
pub const REENTRIES: usize = 256;
