//! The operand stack.

use std::fmt;

use super::Step;
use super::cache::Key;
use super::function::Compiler;
use super::operand::Operand;
use super::registers::{Reg, RegSet};
use crate::machine::MAX_OPERANDS;
use crate::{Error, ValType};

/// So many entries lie below a function's operands, so that the top two can always be read.
pub const BOTTOM: usize = 2;

/// Only so many operands at the top may be in a register or stand for a local. That bounds every
/// search of the stack, which keeps compiling linear.
const WINDOW: usize = 24;

impl Compiler<'_> {
    /// Pushes what `register` holds.
    #[inline(always)]
    pub fn push_register(&mut self, ty: ValType, register: Reg) -> Step {
        self.push(Operand::new(ty, self.cache.key(register)))
    }

    /// Pushes a result that an instruction has left in a register of its own choosing.
    #[inline(always)]
    pub fn push_fixed(&mut self, ty: ValType, register: Reg) -> Step {
        self.take(register);
        self.push(Operand::new(ty, Key::of_temporary(register)))
    }

    #[inline(always)]
    pub fn push(&mut self, operand: Operand) -> Step {
        if (self.stack.len() >= WINDOW) | (self.stack.len() == self.stack.capacity()) {
            return self.push_deep(operand);
        }
        self.stack.push(operand);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn push_deep(&mut self, operand: Operand) -> Step {
        self.check_room(1)?;
        self.settle(self.stack.len().saturating_sub(WINDOW));
        self.stack.push(operand);
        Ok(())
    }

    fn check_room(&self, more: usize) -> Step {
        if self.stack.len() + more > BOTTOM + MAX_OPERANDS {
            return Err(self.reader.invalid(format_args!(
                "more than {MAX_OPERANDS} values on the operand stack"
            )));
        }
        Ok(())
    }

    /// Pushes values that are already in their slots.
    pub fn push_slots(&mut self, types: &[ValType]) -> Step {
        types
            .iter()
            .try_for_each(|&ty| self.push(Operand::in_slot(ty, self.slot(self.stack.len()))))
    }

    /// Pops a value of type `ty`. Its register stays taken until it is released.
    #[inline(always)]
    pub fn pop(&mut self, ty: ValType) -> Step<Operand> {
        if self.stack.len() > self.floor
            && let Some(operand) = self.stack.pop_if(|operand| operand.is(ty))
        {
            return Ok(operand);
        }
        self.pop_unknown(ty)?;
        Ok(Operand::UNKNOWN.with_type(ty))
    }

    #[cold]
    #[inline(never)]
    fn pop_unknown(&mut self, ty: ValType) -> Step {
        self.check(&[ty])?;
        self.stack.pop();
        Ok(())
    }

    #[inline(always)]
    pub fn pop_any(&mut self) -> Step<Operand> {
        if self.stack.len() <= self.floor {
            self.fill(1, &"a value")?;
        }
        Ok(self.stack.pop().unwrap_or(Operand::UNKNOWN))
    }

    /// Checks that the stack ends with `types`, and returns the position of the first of them.
    pub fn check(&mut self, types: &[ValType]) -> Step<usize> {
        if self.stack.len() - self.floor < types.len() {
            self.fill(
                types.len(),
                &types[types.len() - 1 - (self.stack.len() - self.floor)],
            )?;
        }
        let first = self.stack.len() - types.len();
        for (operand, &ty) in self.stack[first..].iter().zip(types) {
            if !operand.is(ty)
                && let Some(found) = operand.ty()
            {
                return Err(self.mismatch(&ty, &found));
            }
        }
        Ok(first)
    }

    /// As `check`, for values that stay on the stack: unknown ones take on the types.
    pub fn check_and_keep(&mut self, types: &[ValType]) -> Step<usize> {
        let first = self.check(types)?;
        for (operand, &ty) in self.stack[first..].iter_mut().zip(types) {
            *operand = operand.with_type(ty);
        }
        Ok(first)
    }

    /// After an unconditional branch, a block has as many values of any type as are asked of it.
    #[cold]
    #[inline(never)]
    fn fill(&mut self, count: usize, expected: &dyn fmt::Display) -> Step {
        if !self.frames.last().is_some_and(|frame| frame.polymorphic) {
            return Err(self.mismatch(expected, &"nothing"));
        }
        let missing = count - (self.stack.len() - self.floor);
        self.check_room(missing)?;
        self.stack.splice(
            self.floor..self.floor,
            std::iter::repeat_n(Operand::UNKNOWN, missing),
        );
        Ok(())
    }

    #[cold]
    #[inline(never)]
    pub fn mismatch(&self, expected: &dyn fmt::Display, found: &dyn fmt::Display) -> Box<Error> {
        self.reader.invalid(format_args!(
            "type mismatch: expected {expected}, found {found}"
        ))
    }

    /// Drops the current block's operands. Those below them are all settled.
    #[inline(always)]
    pub fn discard_operands(&mut self) {
        self.stack.truncate(self.floor);
        self.temporaries = RegSet::EMPTY;
    }

    /// The position of the lowest operand that may be in a register or stand for a local.
    #[inline(always)]
    pub fn window(&self) -> usize {
        self.floor.max(self.stack.len().saturating_sub(WINDOW))
    }

    /// Whether an operand on the stack stands for the local with this key.
    #[inline(always)]
    pub fn is_awaited(&self, local: Key) -> bool {
        let stands_for_it = |operand: &Operand| operand.key() == local;
        match self.stack.last_chunk() {
            // How many there are is hard to predict, but there are seldom more.
            Some([under, top]) if self.stack.len() <= BOTTOM + 2 => {
                stands_for_it(under) | stands_for_it(top)
            }
            _ => self.stack[self.window()..].iter().any(stands_for_it),
        }
    }

    /// The slot that belongs to a position on the stack.
    #[inline(always)]
    pub fn slot(&self, position: usize) -> u32 {
        self.first_operand_slot + (position - BOTTOM) as u32
    }
}
