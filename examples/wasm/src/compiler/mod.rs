//! Turns function bodies into machine code, in one pass that also decodes and validates them.
//!
//! - The operand stack is lazy (`stack`): a constant or a local costs nothing until an instruction
//!   uses it, and then it is an immediate or the register that already holds it.
//! - Registers are a write-through cache of the locals (`cache`), so no branch or call has
//!   anything to save, and where paths meet they keep what they agree on (`control`).
//! - An innermost loop that calls nothing holds its busiest locals in registers alone (`loops`).
//! - One opcode of lookahead fuses a comparison with its branch (`conditions`), and computes a
//!   result straight into the local that receives it (`placement`).

mod branches;
mod bulk;
mod cache;
mod calls;
mod conditions;
mod control;
mod dispatch;
mod emitter;
mod function;
mod loops;
mod memory;
mod numeric;
mod opcode;
mod operand;
mod placement;
mod reader;
mod registers;
mod scan;
mod stack;
mod variables;

use std::{ops::Range, panic, thread};

use metavar_runtime::{Assembler, Code, Label};

use crate::machine::{self, ContextLayout};
use crate::structure::Structure;
use crate::{Error, Trap, stencils};
use calls::Signature;
use function::Compiler;

/// A thread costs more than it saves on less code than this.
const MIN_BYTES_PER_THREAD: usize = 32 << 10;

/// Few modules take more bytes of machine code than this for each of their own.
const EXPANSION: usize = 3;

/// The error is boxed so that success fits a register.
type Step<T = ()> = Result<T, Box<Error>>;

/// A module's machine code.
pub(crate) struct Compiled {
    pub code: Code,
    /// The entry of each function that the module defines.
    pub functions: Vec<Label>,
}

/// What the compilers of all a module's functions share.
struct Unit<'m> {
    module: &'m Structure,
    bytes: &'m [u8],
    bodies: &'m [Range<usize>],
    layout: ContextLayout,
    /// The entry of each function that the module defines.
    entries: Vec<Label>,
    /// Of every function, with the imported ones first.
    signatures: Vec<Signature>,
    traps: [Label; Trap::ALL.len()],
    /// Leaves generated code once a failure has been recorded.
    unwind: Label,
}

impl Unit<'_> {
    fn trap(&self, trap: Trap) -> Label {
        self.traps[trap as usize - 1]
    }

    fn compile(
        &self,
        functions: Range<usize>,
        mut assembler: Assembler<'static>,
    ) -> Result<Assembler<'static>, Error> {
        assembler.reserve(
            EXPANSION
                * self.bodies[functions.clone()]
                    .iter()
                    .map(Range::len)
                    .sum::<usize>(),
        );
        let mut compiler = Compiler::new(self, assembler);
        for index in functions {
            compiler.compile(index).map_err(|mut error| {
                if let Error::Invalid { function, .. } = &mut *error {
                    *function = Some((self.module.imported_functions + index) as u32);
                }
                *error
            })?;
        }
        compiler.emit.finish().map_err(machine::assembly_error)
    }
}

/// Validates and compiles the function bodies that lie at `bodies` in `bytes`.
pub(crate) fn compile(
    module: &Structure,
    bytes: &[u8],
    bodies: &[Range<usize>],
    threads: impl FnOnce() -> usize,
) -> Result<Compiled, Error> {
    let mut assembler = Assembler::new(&stencils::LIBRARY);
    let entries = bodies.iter().map(|_| assembler.label()).collect();
    let signatures: Vec<_> = module.types.iter().map(Signature::of).collect();
    let (traps, unwind) = trap_stubs(&mut assembler).map_err(machine::assembly_error)?;
    let unit = Unit {
        module,
        bytes,
        bodies,
        layout: ContextLayout::of(module),
        entries,
        signatures: module
            .functions
            .iter()
            .map(|&ty| signatures[ty as usize])
            .collect(),
        traps,
        unwind,
    };

    let worthwhile = module.code_size / MIN_BYTES_PER_THREAD;
    let mut shares = share_out(
        bodies,
        if worthwhile > 1 {
            worthwhile.min(threads())
        } else {
            1
        },
    );
    let first = shares.next().unwrap_or_default();
    let assembler = thread::scope(|scope| {
        let unit = &unit;
        let workers = shares.map(|share| {
            let part = assembler.fork();
            thread::Builder::new().spawn_scoped(scope, move || unit.compile(share, part))
        });
        let workers = workers.collect::<Result<Vec<_>, _>>();
        let workers =
            workers.map_err(|error| Error::System(format!("cannot start a thread: {error}")))?;
        // Taking the parts in order reports the first fault, however the threads ran.
        let mut whole = unit.compile(first, assembler)?;
        for worker in workers {
            let part = worker
                .join()
                .unwrap_or_else(|payload| panic::resume_unwind(payload))?;
            whole.join(part).map_err(machine::assembly_error)?;
        }
        Ok::<_, Error>(whole)
    })?;
    Ok(Compiled {
        code: machine::install(assembler)?,
        functions: unit.entries,
    })
}

/// The code to which each kind of trap jumps, and the exit that they share.
fn trap_stubs(
    assembler: &mut Assembler<'static>,
) -> Result<([Label; Trap::ALL.len()], Label), metavar_runtime::Error> {
    let unwind = assembler.label();
    let labels = Trap::ALL.map(|_| assembler.label());
    for (trap, label) in Trap::ALL.into_iter().zip(labels) {
        assembler.bind(label)?;
        stencils::record_trap(assembler, trap as u8)?;
        assembler.jump(unwind)?;
    }
    assembler.bind(unwind)?;
    stencils::unwind(assembler)?;
    Ok((labels, unwind))
}

/// Splits the functions into `count` runs of about equal size in bytes.
fn share_out(bodies: &[Range<usize>], count: usize) -> impl Iterator<Item = Range<usize>> {
    let start = bodies.first().map_or(0, |body| body.start);
    let size = bodies.last().map_or(0, |body| body.end) - start;
    let boundary = move |share: usize| {
        bodies.partition_point(|body| body.start < start + size.div_ceil(count) * share)
    };
    (0..count).map(move |share| boundary(share)..boundary(share + 1))
}
