//! A checked program, and the same program ready to run.

use std::fmt;
use std::sync::Arc;

use crate::ast::Tree;
use crate::build::{AnyFunction, Callee, Function};
use crate::host::Host;
use crate::stack::{self, Stacks};
use crate::{Backend, CompileError, Error, Parameters, Returnable, Type, Value, failure, interp};

/// A well-formed program, from [`Builder::finish`](crate::Builder::finish). Clones share it.
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Checked>);

pub(crate) struct Checked {
    /// Tells this program's function handles from another's.
    pub identity: u64,
    pub tree: Tree,
    pub hosts: Vec<Host>,
}

/// What a back end makes of a program.
pub(crate) trait Runnable: Send + Sync {
    /// Returns the result's canonical bits, which mean nothing if it raised a failure.
    ///
    /// # Safety
    ///
    /// `program` is the one compiled, `arguments` fit its function, and the caller makes the
    /// promise of [`Executable::call`].
    unsafe fn run(
        &self,
        program: &Checked,
        function: usize,
        arguments: &[u64],
        stacks: Stacks,
    ) -> u64;

    fn machine_code(&self) -> Option<&[u8]> {
        None
    }
}

impl Program {
    /// Makes the program ready to run.
    pub fn compile(&self, backend: Backend) -> Result<Executable, CompileError> {
        let code = stack::on_large_stack(|| -> Result<Box<dyn Runnable>, CompileError> {
            Ok(match backend {
                Backend::Jit(optimizations) => {
                    Box::new(crate::jit::compile(&self.0, optimizations)?)
                }
                Backend::Interp => Box::new(interp::prepare(&self.0)?),
                #[cfg(feature = "llvm")]
                Backend::Llvm(level) => Box::new(crate::llvm::compile(&self.0, level)?),
                #[cfg(not(feature = "llvm"))]
                Backend::Llvm(_) => return Err(backend.unavailable()),
            })
        })?;
        Ok(Executable {
            code,
            program: self.clone(),
        })
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self
            .0
            .tree
            .functions
            .iter()
            .map(|function| &function.name)
            .collect();
        f.debug_struct("Program")
            .field("functions", &names)
            .finish_non_exhaustive()
    }
}

/// A program that is ready to run, on any number of threads at once.
pub struct Executable {
    code: Box<dyn Runnable>,
    /// Keeps alive the hosts that the code points to.
    program: Program,
}

impl Executable {
    /// Calls a function of the program.
    ///
    /// # Panics
    ///
    /// A panic in Rust code that the program called, and did not catch, continues here once the
    /// program's objects are dropped.
    ///
    /// # Safety
    ///
    /// As in C, nothing checks a program's use of memory. With these arguments, it must load and
    /// store only where Rust code could through a raw pointer, and pass for a reference only a
    /// pointer that is valid as one.
    pub unsafe fn call<P: Parameters, R: Returnable>(
        &self,
        function: Function<P, R>,
        arguments: P,
    ) -> Result<R, Error> {
        let index = self.find(function.erase(), P::TYPES, Some(R::TYPE))?;
        // SAFETY: the types fit; the rest is the caller's promise.
        unsafe { self.run(index, arguments.encode().as_ref()) }.map(R::decode)
    }

    /// [`call`](Self::call), for a signature that is known only at run time.
    ///
    /// # Safety
    ///
    /// As for `call`.
    pub unsafe fn call_any(
        &self,
        function: AnyFunction,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        let (types, bits): (Vec<_>, Vec<_>) = arguments
            .iter()
            .map(|value| (value.ty(), value.bits()))
            .unzip();
        let index = self.find(function, &types, None)?;
        // SAFETY: the types fit; the rest is the caller's promise.
        let result = unsafe { self.run(index, &bits) }?;
        Ok(Value::from_bits(
            self.program.0.tree.functions[index].result,
            result,
        ))
    }

    /// The code that copy-and-patch made. Other back ends give none.
    pub fn machine_code(&self) -> Option<&[u8]> {
        self.code.machine_code()
    }

    fn find(
        &self,
        function: AnyFunction,
        arguments: &[Type],
        result: Option<Type>,
    ) -> Result<usize, Error> {
        let Some(Callee::Defined(index)) = function.callee_in(self.program.0.identity) else {
            return Err(Error::InvalidCall(
                "the program does not define this function".into(),
            ));
        };
        let definition = &self.program.0.tree.functions[index as usize];
        if definition.parameters != arguments || result.is_some_and(|ty| ty != definition.result) {
            return Err(Error::InvalidCall(format!(
                "the call does not fit `{}`, which takes {} and returns {}",
                definition.name,
                crate::types::list(&definition.parameters),
                definition.result
            )));
        }
        Ok(index as usize)
    }

    /// # Safety
    ///
    /// As for [`Runnable::run`].
    unsafe fn run(&self, function: usize, arguments: &[u64]) -> Result<u64, Error> {
        stack::with_stacks(|stacks| {
            // SAFETY: the caller's promise.
            failure::deliver(|| unsafe {
                self.code.run(&self.program.0, function, arguments, stacks)
            })
        })
        .unwrap_or(Err(Error::StackOverflow))
    }
}

impl fmt::Debug for Executable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Executable")
            .field("program", &self.program)
            .finish_non_exhaustive()
    }
}
