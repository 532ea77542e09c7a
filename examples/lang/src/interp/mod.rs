//! The AST interpreter.
//!
//! Each node becomes a closure that is specialized for its operator, its type and the kinds of
//! its operands, so running it looks nothing up: a variable is an offset, and an operand that is
//! a variable or a constant costs no call.
//!
//! A frame holds the result, the parameters, the other locals, and then the arguments of calls
//! in progress. A callee's frame begins with its arguments.

mod arithmetic;
mod expression;
mod operand;
mod statement;

use crate::CompileError;
use crate::ast::{Definition, LocalId, Tree};
use crate::program::{Checked, Runnable};
use crate::stack::{self, Stacks};
use statement::Execute;

/// The offset of the first parameter.
const PARAMETERS: usize = 8;

pub(crate) struct Interpreter {
    functions: Vec<Execute>,
}

/// What all the frames of one run share.
struct Run {
    functions: *const Execute,
    native_limit: usize,
}

/// Made only by `Runnable::run` and by calls, so closures may trust it: it has room for every
/// offset that `Preparer` gave out, and whoever began the run vouches for the program's pointers.
#[derive(Clone, Copy)]
struct Frame {
    base: *mut u8,
    run: *const Run,
}

impl Frame {
    #[inline(always)]
    fn address(self, offset: usize) -> *mut u8 {
        self.base.wrapping_add(offset)
    }

    #[inline(always)]
    fn get(self, offset: usize) -> u64 {
        // SAFETY: the offset is aligned and within the frame, and slots are set before they are read.
        unsafe { self.address(offset).cast::<u64>().read() }
    }

    #[inline(always)]
    fn set(self, offset: usize, bits: u64) {
        // SAFETY: the offset is aligned and within the frame.
        unsafe { self.address(offset).cast::<u64>().write(bits) }
    }
}

/// A failure has been raised.
struct Failed;

/// Turns the nodes of a program into closures.
struct Preparer<'p> {
    program: &'p Checked,
    tree: &'p Tree,
    definition: &'p Definition,
    /// For each local, its offset in its function's frame.
    offsets: Vec<u32>,
    /// The end of what is in use in the frame, and the largest that has been.
    top: usize,
    peak: usize,
}

impl Preparer<'_> {
    fn offset(&self, local: LocalId) -> usize {
        self.offsets[local.index()] as usize
    }
}

pub(crate) fn prepare(program: &Checked) -> Result<Interpreter, CompileError> {
    let tree = &program.tree;
    let mut interpreter = Interpreter {
        functions: Vec::with_capacity(tree.functions.len()),
    };
    let mut offsets = vec![0; tree.locals.len()];
    for definition in &tree.functions {
        let mut top = PARAMETERS;
        for &id in &definition.locals {
            let local = tree.local(id);
            top = top.next_multiple_of(local.align.into());
            offsets[id.index()] = top as u32;
            top += local.size as usize;
        }
        let mut preparer = Preparer {
            program,
            tree,
            definition,
            offsets,
            top,
            peak: top,
        };
        interpreter
            .functions
            .push(preparer.block(definition.body()));
        stack::check_frame(&definition.name, preparer.peak)?;
        offsets = preparer.offsets;
    }
    Ok(interpreter)
}

impl Runnable for Interpreter {
    unsafe fn run(&self, _: &Checked, function: usize, arguments: &[u64], stacks: Stacks) -> u64 {
        let run = Run {
            functions: self.functions.as_ptr(),
            native_limit: stacks.native_limit,
        };
        let frame = Frame {
            base: stacks.frames,
            run: &run,
        };
        frame.set(0, 0);
        for (index, &bits) in arguments.iter().enumerate() {
            frame.set(PARAMETERS + 8 * index, bits);
        }
        self.functions[function](frame);
        frame.get(0)
    }
}

impl Drop for Interpreter {
    fn drop(&mut self) {
        // Closures own the closures inside them, so this recurses as deep as the program nests.
        stack::on_large_stack(|| self.functions.clear());
    }
}
