//! The state of the compiler, and the beginning and end of a function.

use metavar_runtime::Assembler;

use super::cache::{Cache, Key};
use super::control::{Frame, Junction};
use super::emitter::Emitter;
use super::loops::Loops;
use super::operand::Operand;
use super::reader::Reader;
use super::registers::{Reg, RegSet};
use super::stack::BOTTOM;
use super::{Step, Unit};
use crate::machine::{Arguments, MAX_LOCALS, MIN_FRAME_SLOTS};
use crate::{Spec, Trap, ValType};

/// The most slots that one stencil clears, and the most that are worth clearing in line.
const CLEAR_RUN: u32 = 16;
const MAX_CLEARED_IN_LINE: u32 = 128;

/// So many operands may wait across a call before it has to move the frame register.
const SPARE_SLOTS: u32 = 2;

/// Compiles functions one after another, reusing its storage.
///
/// A frame is a row of 8-byte slots: the locals, then one in which the function's context survives
/// a call to another instance, then one for each position on the operand stack.
pub struct Compiler<'m> {
    pub unit: &'m Unit<'m>,
    pub reader: Reader<'m>,
    pub emit: Emitter,
    pub has_memory: bool,

    pub locals: Vec<ValType>,
    pub first_operand_slot: u32,
    pub stack: Vec<Operand>,
    /// The height of the stack below the innermost block.
    pub floor: usize,

    pub frames: Vec<Frame<'m>>,
    /// Parallel to `frames`, but never shrinks, so that entering a block need not initialize one.
    pub junctions: Vec<Junction>,
    /// False where control is known not to arrive. Such code is compiled all the same, which spares
    /// a second validator.
    pub reachable: bool,

    pub cache: Cache,
    /// The registers that hold operands.
    pub temporaries: RegSet,
    /// The registers that the current loop has given to locals.
    pub pinned: RegSet,
    pub next_victim: Reg,
    pub loops: Loops,
}

impl<'m> Compiler<'m> {
    pub fn new(unit: &'m Unit<'m>, assembler: Assembler<'static>) -> Self {
        Self {
            unit,
            reader: Reader::default(),
            emit: Emitter::new(assembler),
            has_memory: unit.module.memory.is_some(),
            locals: Vec::new(),
            first_operand_slot: 0,
            stack: vec![Operand::UNKNOWN; BOTTOM],
            floor: BOTTOM,
            frames: Vec::new(),
            junctions: Vec::new(),
            reachable: true,
            cache: Cache::new(),
            temporaries: RegSet::EMPTY,
            pinned: RegSet::EMPTY,
            next_victim: Reg(0),
            loops: Loops::default(),
        }
    }

    /// Compiles the function with this position among those that the module defines.
    pub fn compile(&mut self, index: usize) -> Step {
        let (module, body) = (self.unit.module, &self.unit.bodies[index]);
        let ty = module.function_type(module.imported_functions + index);
        self.reader = Reader::new(self.unit.bytes, body.clone());
        self.declare_locals(ty.params())?;
        self.next_victim = Reg(0);

        self.emit.align_function();
        self.emit.bind(self.unit.entries[index]);
        self.prologue(ty.params());
        self.open_function(ty.results());
        self.instructions()?;
        if self.reader.remaining() > 0 {
            return Err(self
                .reader
                .invalid("instructions follow the end of the function"));
        }
        self.emit_loop_exits();
        self.emit.flush_cold();
        Ok(())
    }

    fn declare_locals(&mut self, params: &[ValType]) -> Step {
        self.locals.clear();
        self.locals.extend_from_slice(params);
        for _ in 0..self.reader.u32()? {
            let count = self.reader.u32()? as usize;
            let ty = self.value_type()?;
            if count > MAX_LOCALS - self.locals.len() {
                return Err(self
                    .reader
                    .invalid(format_args!("too many locals: the limit is {MAX_LOCALS}")));
            }
            self.locals.resize(self.locals.len() + count, ty);
        }
        self.first_operand_slot = (self.context_slot() + 1).max(MIN_FRAME_SLOTS);
        Ok(())
    }

    #[inline(always)]
    pub fn context_slot(&self) -> u32 {
        self.locals.len() as u32
    }

    fn prologue(&mut self, params: &[ValType]) {
        self.emit.enter(
            self.first_operand_slot + SPARE_SLOTS,
            self.unit.trap(Trap::StackExhausted),
        );
        self.cache.clear();
        let mut arguments = Arguments::default();
        for (local, &ty) in (0..).zip(params) {
            if let Some(register) = Reg::argument(arguments.next(ty)) {
                self.emit.store_slot(ty, local.into(), register);
                self.cache.insert(register, Key::of_local(local));
            }
        }
        let (first, end) = (params.len() as u32, self.locals.len() as u32);
        if end - first > MAX_CLEARED_IN_LINE {
            self.emit.clear_many_slots(first, end - first);
            self.cache.clear();
        } else {
            for slot in (first..end).step_by(CLEAR_RUN as usize) {
                self.emit.clear_slots(slot, CLEAR_RUN.min(end - slot));
            }
        }
    }

    /// Returns the values at the top of the stack: one in a register, or several in the first
    /// slots of the frame, which is where the caller's stack expects them.
    pub fn return_values(&mut self, results: &[ValType]) {
        let first = self.stack.len() - results.len();
        match *results {
            [] => {}
            [ty] => self.load(Reg::result(ty), ty, self.stack[first]),
            _ => {
                self.spill_from(first);
                self.move_values(first, 0);
            }
        }
        self.emit.leave();
    }

    #[inline]
    pub fn value_type(&mut self) -> Step<ValType> {
        let ty = match self.reader.peek() {
            0x7f => ValType::I32,
            0x7e => ValType::I64,
            0x7d => ValType::F32,
            0x7c => ValType::F64,
            _ => {
                let ty = self.reader.parse()?;
                return self.later_type(ty);
            }
        };
        self.reader.skip(1);
        Ok(ty)
    }

    /// Admits a type that WebAssembly 1.0 lacks.
    pub fn later_type(&self, ty: wasmparser::ValType) -> Step<ValType> {
        let ty = ValType::from_parser(ty).map_err(|proposal| self.reader.unsupported(proposal))?;
        self.require("reference-types")?;
        Ok(ty)
    }

    /// Admits one of the proposals that WebAssembly 2.0 took in.
    #[inline(always)]
    pub fn require(&self, proposal: &str) -> Step {
        match self.unit.module.spec {
            Spec::V1 => Err(self.reader.unsupported(proposal)),
            Spec::V2 => Ok(()),
        }
    }
}
