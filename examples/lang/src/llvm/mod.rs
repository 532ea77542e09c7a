//! The LLVM back end, and what a user-defined node needs to give it code.
//!
//! The IR is what clang would make of the same C: a stack slot for each local, for LLVM to
//! promote. A function takes a pointer to the state of the run and then its arguments as 64 bits
//! each, so Rust calls it with no wrapper to compile. It fails by setting a flag in that state.

mod arithmetic;
mod engine;
mod expression;
mod function;
mod statement;

pub use inkwell;
use inkwell::builder::Builder;
use inkwell::context::Context;
use inkwell::intrinsics::Intrinsic;
use inkwell::module::Module;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{BasicValueEnum, IntValue};

use crate::program::{Checked, Runnable};
use crate::stack::Stacks;
use crate::{CompileError, HostError, LlvmLevel, limits};

type Result<T> = std::result::Result<T, HostError>;

/// Where a user-defined node builds its instructions.
#[derive(Debug)]
#[non_exhaustive]
pub struct Site<'a, 'c> {
    /// The program's module.
    pub module: &'a Module<'c>,
    /// At the place of the node.
    pub builder: &'a Builder<'c>,
    /// A `bool` is an `i1`.
    pub operands: &'a [BasicValueEnum<'c>],
}

impl<'c> Site<'_, 'c> {
    /// Calls an intrinsic that has a result. `types` choose among its overloads.
    pub fn intrinsic(
        &self,
        name: &str,
        types: &[BasicTypeEnum<'c>],
        arguments: &[BasicValueEnum<'c>],
    ) -> Result<BasicValueEnum<'c>> {
        let declaration = Intrinsic::find(name)
            .and_then(|intrinsic| intrinsic.get_declaration(self.module, types));
        let declaration = declaration.ok_or_else(|| format!("LLVM has no intrinsic `{name}`"))?;
        let arguments: Vec<_> = arguments.iter().map(|&argument| argument.into()).collect();
        let result = self
            .builder
            .build_call(declaration, &arguments, "")?
            .try_as_basic_value();
        Ok(result
            .basic()
            .ok_or_else(|| format!("`{name}` has no result"))?)
    }
}

/// What a user-defined node's instructions give. The default has no value and cannot fail.
#[derive(Clone, Copy, Debug, Default)]
pub struct Built<'c> {
    value: Option<BasicValueEnum<'c>>,
    failed: Option<IntValue<'c>>,
}

impl<'c> Built<'c> {
    /// A node whose result is `value`.
    pub fn value(value: BasicValueEnum<'c>) -> Self {
        Self {
            value: Some(value),
            failed: None,
        }
    }

    /// The same node, which fails if the `i1` `condition` holds.
    pub fn failing_if(self, condition: IntValue<'c>) -> Self {
        Self {
            failed: Some(condition),
            ..self
        }
    }
}

/// The state of a run, which every function is given.
#[repr(C)]
struct Run {
    /// Whether the function that just returned has failed.
    failed: bool,
    native_limit: usize,
}

pub(crate) struct Native {
    /// The address of each function.
    functions: Vec<usize>,
    _code: engine::Loaded,
}

pub(crate) fn compile(
    program: &Checked,
    level: LlvmLevel,
) -> std::result::Result<Native, CompileError> {
    let attempt = || -> Result<Native> {
        let context = Context::create();
        let module = context.create_module("program");
        let prefix = engine::unique_prefix();
        let names: Vec<_> = (0..program.tree.functions.len())
            .map(|index| format!("{prefix}{index}"))
            .collect();
        function::lower_all(&context, &module, program, &names)?;
        let code = engine::load(&module, level)?;
        let functions = names
            .iter()
            .map(|name| code.address(name))
            .collect::<Result<_>>()?;
        Ok(Native {
            functions,
            _code: code,
        })
    };
    attempt().map_err(|error| CompileError::new(format_args!("LLVM: {error}")))
}

impl Runnable for Native {
    unsafe fn run(&self, _: &Checked, function: usize, arguments: &[u64], stacks: Stacks) -> u64 {
        let mut run = Run {
            failed: false,
            native_limit: stacks.native_limit,
        };
        let mut padded = [0; limits::PARAMETERS];
        padded[..arguments.len()].copy_from_slice(arguments);
        macro_rules! call {
            ($($index:literal)*) => {{
                const { assert!([$($index),*].len() == limits::PARAMETERS) };
                type Widest = unsafe extern "C" fn(*mut Run $(, call!(@word $index))*) -> u64;
                // SAFETY: the function takes a prefix of these arguments, and the C conventions of
                // all 64-bit targets let a callee ignore the rest.
                unsafe { std::mem::transmute::<usize, Widest>(self.functions[function])(&mut run $(, padded[$index])*) }
            }};
            (@word $index:literal) => { u64 };
        }
        call!(
            0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
            32 33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63
        )
    }
}
