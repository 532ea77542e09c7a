//! SQL's overflow-checked arithmetic, added to `metavar-lang` from outside.
//!
//! ```
//! use metavar_lang::{Backend, Builder};
//! use metavar_lang_checked::Checked;
//!
//! let builder = Builder::new();
//! let add = builder.node(Checked::Add);
//! let double = builder.function::<fn(i64) -> i64>("double", |f, (x,)| f.return_(f.call(add, (x, x))));
//! let program = builder.finish()?;
//! for backend in Backend::available() {
//!     let executable = program.compile(backend)?;
//!     // SAFETY: the program uses no pointers.
//!     let (small, large) = unsafe { (executable.call(double, (21,)), executable.call(double, (i64::MAX,))) };
//!     assert_eq!(small?, 42);
//!     assert_eq!(large.unwrap_err().to_string(), "overflow in addition");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod stencils;

use std::fmt;

#[cfg(feature = "llvm")]
use metavar_lang::llvm;
use metavar_lang::{HostError, Lowering, Node, jit};
use metavar_runtime::{Error, Stencil};
use stencils::Op;

/// An operation on two `i64`s that fails with [`Overflow`] rather than wrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checked {
    /// `a + b`
    Add,
    /// `a - b`
    Sub,
    /// `a * b`
    Mul,
}

impl Node for Checked {
    type Operands = (i64, i64);
    type Output = i64;

    fn name(&self) -> &str {
        match self {
            Self::Add => "addition",
            Self::Sub => "subtraction",
            Self::Mul => "multiplication",
        }
    }

    fn evaluate(&self, (a, b): (i64, i64)) -> Option<i64> {
        match self {
            Self::Add => a.checked_add(b),
            Self::Sub => a.checked_sub(b),
            Self::Mul => a.checked_mul(b),
        }
    }
}

// SAFETY: each back end's code computes the same operation and fails just when it overflows.
unsafe impl Lowering for Checked {
    fn error(&self) -> HostError {
        Box::new(Overflow(*self))
    }

    fn stencil(&self, site: &jit::Site) -> Option<Result<Stencil<'static>, Error>> {
        let op = match self {
            Self::Add => Op::Add,
            Self::Sub => Op::Sub,
            Self::Mul => Op::Mul,
        };
        let (a, b) = (site.operand(0), site.operand(1));
        Some(stencils::select::checked(op, a, b))
    }

    #[cfg(feature = "llvm")]
    fn build_llvm<'c>(
        &self,
        site: &llvm::Site<'_, 'c>,
    ) -> Result<Option<llvm::Built<'c>>, HostError> {
        let name = match self {
            Self::Add => "llvm.sadd.with.overflow",
            Self::Sub => "llvm.ssub.with.overflow",
            Self::Mul => "llvm.smul.with.overflow",
        };
        let pair = site
            .intrinsic(name, &[site.operands[0].get_type()], site.operands)?
            .into_struct_value();
        let value = site.builder.build_extract_value(pair, 0, "")?;
        let overflowed = site.builder.build_extract_value(pair, 1, "")?;
        Ok(Some(
            llvm::Built::value(value).failing_if(overflowed.into_int_value()),
        ))
    }
}

/// The result of this operation does not fit an `i64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overflow(pub Checked);

impl fmt::Display for Overflow {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "overflow in {}", self.0.name())
    }
}

impl std::error::Error for Overflow {}
