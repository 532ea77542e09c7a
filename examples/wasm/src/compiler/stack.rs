//! The operand stack, which gives each value both its type, to validate, and its place, to compile.

use std::fmt;

use super::Step;
use super::function::Compiler;
use super::registers::{Reg, RegSet};
use crate::machine::MAX_OPERANDS;
use crate::{Error, ValType};

/// Only so many operands at the top may be in a register or stand for a local. That bounds every
/// search of the stack, which keeps compiling linear.
const WINDOW: usize = 24;

/// Where an operand's value is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// Wherever this local is, which has not been set since.
    Local(u16),
    /// Nowhere yet: an integer, sign-extended if it is an i64, or a null reference.
    Constant(i32),
    /// In a register that holds nothing else.
    Register(Reg),
    /// In the slot of the frame that belongs to its position on the stack.
    Slot(u32),
}

/// A type and a place, packed so as to be written and read as one word.
#[derive(Clone, Copy)]
pub struct Operand(u64);

impl Operand {
    /// Of any type, in code that cannot be reached.
    pub const UNKNOWN: Self = Self(0xff | 3 << 8);

    #[inline(always)]
    pub fn new(ty: ValType, place: Place) -> Self {
        let (kind, data) = match place {
            Place::Local(local) => (0, local.into()),
            Place::Constant(value) => (1, value.cast_unsigned()),
            Place::Register(register) => (2, register.0.into()),
            Place::Slot(slot) => (3, slot),
        };
        Self(ty as u64 | kind << 8 | u64::from(data) << 32)
    }

    #[inline(always)]
    pub fn place(self) -> Place {
        let data = (self.0 >> 32) as u32;
        match self.0 >> 8 & 3 {
            0 => Place::Local(data as u16),
            1 => Place::Constant(data.cast_signed()),
            2 => Place::Register(Reg(data as u8)),
            _ => Place::Slot(data),
        }
    }

    #[inline(always)]
    pub fn ty(self) -> Option<ValType> {
        Some(match self.0 as u8 {
            0 => ValType::I32,
            1 => ValType::I64,
            2 => ValType::F32,
            3 => ValType::F64,
            4 => ValType::FuncRef,
            5 => ValType::ExternRef,
            _ => return None,
        })
    }

    #[inline(always)]
    fn is(self, ty: ValType) -> bool {
        self.0 as u8 == ty as u8
    }
}

impl Compiler<'_> {
    #[inline(always)]
    pub fn push(&mut self, ty: ValType, place: Place) -> Step {
        self.push_operand(Operand::new(ty, place))
    }

    #[inline(always)]
    pub fn push_register(&mut self, ty: ValType, register: Reg) -> Step {
        self.temporaries |= register;
        self.push(ty, Place::Register(register))
    }

    #[inline(always)]
    pub fn push_operand(&mut self, operand: Operand) -> Step {
        if self.stack.len() >= WINDOW {
            self.slide_window()?;
        }
        self.stack.push(operand);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn slide_window(&mut self) -> Step {
        if self.stack.len() >= MAX_OPERANDS {
            return Err(self.reader.invalid(format_args!(
                "more than {MAX_OPERANDS} values on the operand stack"
            )));
        }
        self.settle(self.stack.len() - WINDOW);
        Ok(())
    }

    /// Pushes values that are already in their slots.
    pub fn push_slots(&mut self, types: &[ValType]) -> Step {
        types
            .iter()
            .try_for_each(|&ty| self.push(ty, Place::Slot(self.slot(self.stack.len()))))
    }

    /// Pops a value of type `ty`. Its register stays taken until it is released.
    #[inline(always)]
    pub fn pop(&mut self, ty: ValType) -> Step<Place> {
        if self.stack.len() > self.floor
            && let Some(operand) = self.stack.pop_if(|operand| operand.is(ty))
        {
            return Ok(operand.place());
        }
        self.pop_unknown(ty)?;
        Ok(Operand::UNKNOWN.place())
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
    #[inline(always)]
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
    #[inline(always)]
    pub fn check_and_keep(&mut self, types: &[ValType]) -> Step<usize> {
        let first = self.check(types)?;
        for (operand, &ty) in self.stack[first..].iter_mut().zip(types) {
            *operand = Operand(operand.0 & !0xff | ty as u64);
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

    /// The slot that belongs to a position on the stack.
    #[inline(always)]
    pub fn slot(&self, position: usize) -> u32 {
        self.first_operand_slot + position as u32
    }
}
