//! The copy-and-patch back end, and what a user-defined node needs to give it a stencil.
//!
//! Each function takes two walks of its tree. The first (`promotion`) decides which variables
//! live in registers. The second emits a stencil for each node or group of nodes, straight into
//! the assembler.
//!
//! A frame holds the parameters, and above them a stack of locals, spilled temporaries and
//! arguments. A callee's frame begins at its arguments, so no size is patched in afterward.

/// Emits a stencil by its typed binding.
macro_rules! emit {
    ($compiler:ident, $generator:ident($($operand:expr),*)) => {{
        let result = stencils::$generator($compiler.asm, $($operand),*);
        $compiler.emitted(result)
    }};
}

mod arithmetic;
mod branch;
mod call;
mod cast;
mod compiler;
mod expression;
mod memory;
mod operand;
mod promotion;
mod statement;
mod stencils;
mod supernode;

use std::cell::Cell;
use std::sync::OnceLock;

use metavar_runtime::{Assembler, Code, Imports, Label, Pool, Registers};

use crate::host::Host;
use crate::program::{Checked, Runnable};
use crate::stack::{FRAME_BUDGET, Stacks};
use crate::{Backend, CompileError, Optimizations, Type};
use compiler::{Compiler, Workspace};
use operand::{Bank, Register};

const _: () = assert!(stencils::constants::STACK_FULL as usize == FRAME_BUDGET);

static NO_IMPORTS: Imports = Imports::new();

/// The registers with which a user-defined node's stencil works.
///
/// Each is a number within its type's bank. An integer is extended to 64 bits according to its
/// sign, and the result must be too. Two operands may be in one register. When the stencil
/// succeeds, every register but the result must be as it was; when it fails, none need be.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    operands: [u8; Self::MAX_OPERANDS],
    result: u8,
}

impl Site {
    const MAX_OPERANDS: usize = 3;

    /// The register of an operand.
    ///
    /// # Panics
    ///
    /// If `index` is 3 or more.
    pub fn operand(&self, index: usize) -> u8 {
        self.operands[index]
    }

    /// The register for the result. It is the first operand's if both are in one bank, and
    /// otherwise no operand's.
    pub fn result(&self) -> u8 {
        self.result
    }

    /// A site that the node could be given, unless it has too many operands.
    pub(crate) fn example(node: &Host) -> Option<Self> {
        let in_place = node
            .parameters
            .first()
            .is_some_and(|&first| Bank::of(first) == Bank::of(node.result));
        let site = Self {
            operands: [0, 1, 2],
            result: if in_place { 0 } else { 3 },
        };
        (node.parameters.len() <= Self::MAX_OPERANDS).then_some(site)
    }
}

pub(crate) fn runs_here() -> bool {
    stencils::LIBRARY.check_host().is_ok()
}

/// The one way in from Rust, which all programs share: it calls the address in the first register.
struct Trampoline {
    code: Code,
    entry: Label,
}

fn trampoline() -> Result<&'static Trampoline, CompileError> {
    static TRAMPOLINE: OnceLock<Trampoline> = OnceLock::new();
    if let Some(trampoline) = TRAMPOLINE.get() {
        return Ok(trampoline);
    }
    if !runs_here() {
        return Err(Backend::JIT.unavailable());
    }
    let mut asm = Assembler::new(&stencils::LIBRARY);
    let dispatch = asm.here();
    let entry = stencils::dispatch(&mut asm)
        .and_then(|()| asm.entry(dispatch))
        .map_err(CompileError::new)?;
    let code = Pool::shared()
        .install(&mut asm, &NO_IMPORTS)
        .map_err(CompileError::new)?;
    Ok(TRAMPOLINE.get_or_init(|| Trampoline { code, entry }))
}

pub(crate) struct Stitched {
    code: Code,
    functions: Vec<Label>,
    trampoline: &'static Trampoline,
}

pub(crate) fn compile(
    program: &Checked,
    optimizations: Optimizations,
) -> Result<Stitched, CompileError> {
    /// A small program compiles in less time than its buffers take to allocate.
    const LARGEST_KEPT: usize = 1 << 20;
    thread_local! {
        static SPARE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) };
    }
    let trampoline = trampoline()?;
    let mut workspace = SPARE
        .try_with(Cell::take)
        .ok()
        .flatten()
        .unwrap_or_default();
    let functions = Compiler::compile(program, optimizations, &mut workspace)?;
    let code = Pool::shared()
        .install(&mut workspace.asm, &NO_IMPORTS)
        .map_err(CompileError::new)?;
    if workspace.asm.len() <= LARGEST_KEPT {
        let _ = SPARE.try_with(|spare| spare.set(Some(workspace)));
    }
    Ok(Stitched {
        code,
        functions,
        trampoline,
    })
}

impl Runnable for Stitched {
    unsafe fn run(
        &self,
        program: &Checked,
        function: usize,
        arguments: &[u64],
        stacks: Stacks,
    ) -> u64 {
        let definition = &program.tree.functions[function];
        let integer = |register: usize| stencils::PINNED_REGISTERS + register;
        let [result, real_result] =
            [Bank::Integer, Bank::Float].map(|bank| usize::from(Register::result(bank).number()));
        // Below the first frame, `abandon` finds the registers.
        let frame = stacks.frames.wrapping_add(16);
        let mut registers = Registers::new();
        registers.integer[stencils::pinned::FRAME] = frame as u64;
        registers.integer[integer(0)] = self
            .code
            .address(self.functions[function])
            .expect("every function is bound") as u64;
        if let Some(&last) = arguments.last() {
            (
                registers.integer[integer(result)],
                registers.float[real_result],
            ) = (last, last);
        }
        // SAFETY: the frame stack has room for the arguments, and the registers and the frame are
        // now as a call in the program would leave them. The rest is the caller's promise.
        unsafe {
            let registers = &raw mut registers;
            stacks.frames.cast::<*mut Registers>().write(registers);
            frame
                .cast::<u64>()
                .copy_from(arguments.as_ptr(), arguments.len());
            self.trampoline
                .code
                .call_raw(self.trampoline.entry, registers);
        }
        match definition.result {
            Type::F32 | Type::F64 => registers.float[real_result],
            _ => registers.integer[integer(result)],
        }
    }

    fn machine_code(&self) -> Option<&[u8]> {
        Some(self.code.bytes())
    }
}
