//! A C-like language embedded in Rust, compiled from its AST by copy-and-patch.
//!
//! ```
//! use metavar_lang::{Backend, Builder};
//!
//! let builder = Builder::new();
//! let fib = builder.declare::<fn(i32) -> i64>("fib");
//! builder.define(fib, |f, (n,)| {
//!     f.if_(n.le(2), || f.return_(1));
//!     f.return_(f.call(fib, (n - 1,)) + f.call(fib, (n - 2,)));
//! });
//! let executable = builder.finish()?.compile(Backend::JIT)?;
//! // SAFETY: the program uses no pointers.
//! assert_eq!(unsafe { executable.call(fib, (20,)) }?, 6765);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Builder`] declares functions, and a [`Body`] adds statements to one. rustc checks the
//! types of an [`Expr`]; an [`AnyExpr`] is the same with a type that is known only at run time.

#[cfg(not(all(target_pointer_width = "64", target_endian = "little")))]
compile_error!("metavar-lang needs a 64-bit little-endian target");

mod ast;
mod backend;
mod build;
mod error;
mod failure;
mod host;
mod interp;
pub mod jit;
pub mod limits;
#[cfg(feature = "llvm")]
pub mod llvm;
mod node;
mod optimizations;
mod program;
mod signature;
mod stack;
mod types;

pub use ast::{BinaryOp, Comparison, UnaryOp};
pub use backend::{Backend, LlvmLevel};
pub use build::{
    AnyExpr, AnyFunction, Body, Builder, Constructor, Expr, Field, Function, IntoAny, IntoExpr,
};
pub use error::{Caught, CompileError, Error, HostError};
pub use host::HostResult;
pub use node::{Lowering, Node};
pub use optimizations::{Optimization, Optimizations};
pub use program::{Executable, Program};
pub use signature::{Argument, Arguments, HostFn, Parameters, Signature};
pub use types::{Bits, Integer, Number, Pointer, Returnable, Scalar, Type, Value};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/lang.md")]
struct Manual;
