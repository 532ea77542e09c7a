//! The choice of a back end, by value or by name.

use std::fmt;
use std::str::FromStr;

use crate::{CompileError, Optimization, Optimizations};

/// A way to run a program. Its name, such as `jit` or `llvm-O2`, parses and prints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// `jit`: copy-and-patch. Each optimization that is off adds to the name: `jit-no-mem2reg`.
    Jit(Optimizations),
    /// `interp`: the AST interpreter.
    Interp,
    /// `llvm-O0` to `llvm-O3`. Needs the feature `llvm`.
    Llvm(LlvmLevel),
}

/// How much LLVM optimizes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[allow(missing_docs)] // They are named after clang's flags.
#[non_exhaustive]
pub enum LlvmLevel {
    O0,
    O1,
    O2,
    O3,
}

impl Backend {
    /// Copy-and-patch with every optimization.
    pub const JIT: Self = Self::Jit(Optimizations::ALL);

    const ALL: [Self; 6] = [
        Self::JIT,
        Self::Interp,
        Self::Llvm(LlvmLevel::O0),
        Self::Llvm(LlvmLevel::O1),
        Self::Llvm(LlvmLevel::O2),
        Self::Llvm(LlvmLevel::O3),
    ];

    /// The back ends that are built in.
    pub fn available() -> Vec<Self> {
        Self::ALL
            .into_iter()
            .filter(|backend| backend.is_available())
            .collect()
    }

    fn is_available(self) -> bool {
        match self {
            Self::Jit(_) => crate::jit::runs_here(),
            Self::Interp => true,
            Self::Llvm(_) => cfg!(feature = "llvm"),
        }
    }

    pub(crate) fn unavailable(self) -> CompileError {
        let why = match self {
            Self::Llvm(_) => "is not built in; build with `--features llvm`",
            _ => "has no stencils for this machine",
        };
        CompileError::new(format_args!("the back end `{self}` {why}"))
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Jit(on) => {
                let off = Optimization::ALL.iter().filter(|&&each| !on.contains(each));
                f.pad(&off.fold("jit".to_owned(), |name, each| name + "-no-" + each.name()))
            }
            Self::Interp => f.pad("interp"),
            Self::Llvm(level) => f.pad(&format!("llvm-{level:?}")),
        }
    }
}

impl FromStr for Backend {
    type Err = CompileError;

    fn from_str(name: &str) -> Result<Self, CompileError> {
        let jit = || {
            let off = name.strip_prefix("jit-no-")?.split("-no-");
            off.map(|name| Optimization::ALL.iter().find(|each| each.name() == name))
                .try_fold(Optimizations::ALL, |on, each| Some(on.without(*each?)))
                .map(Self::Jit)
        };
        match Self::ALL
            .into_iter()
            .find(|backend| backend.to_string() == name)
            .or_else(jit)
        {
            Some(backend) if backend.is_available() => Ok(backend),
            Some(backend) => Err(backend.unavailable()),
            None => {
                let names: Vec<_> = Self::available().iter().map(Self::to_string).collect();
                Err(CompileError::new(format_args!(
                    "there is no back end `{name}`; choose from {}",
                    names.join(", ")
                )))
            }
        }
    }
}
