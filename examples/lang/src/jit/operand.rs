//! Where values are, and the allocation of registers to temporaries.
//!
//! An operand that must wait while its sibling is evaluated either keeps its register or is
//! spilled at once, as in the paper. It never moves later, so branches within an expression have
//! nothing to merge. The rule keeps two promises to every expression: two registers of each bank
//! are free when it begins, and no temporary is in a register if it makes a call.

use super::compiler::Compiler;
use super::stencils::constants::{FRAME_BASE, PRESERVED, RESULT};
use super::stencils::{self, FLOAT_REGISTERS, INT_REGISTERS, Loaded, Stored, Word};
use crate::ast::{ExprId, ExprKind, LocalId};
use crate::{Optimization, Type};

/// The last registers of each bank are never given to variables.
const TEMPORARIES: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bank {
    Integer = 0,
    Float = 16,
}

impl Bank {
    #[inline]
    pub fn of(ty: Type) -> Self {
        if ty.is_float() {
            Self::Float
        } else {
            Self::Integer
        }
    }

    const fn first(self, count: usize) -> RegisterSet {
        RegisterSet(((1 << count) - 1) << self as u32)
    }

    const fn count(self) -> usize {
        match self {
            Self::Integer => INT_REGISTERS,
            Self::Float => FLOAT_REGISTERS,
        }
    }

    pub const fn all(self) -> RegisterSet {
        self.first(self.count())
    }

    pub const fn for_variables(self) -> RegisterSet {
        self.first(self.count() - TEMPORARIES)
    }
}

/// Its bank plus its number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Register(u64);

impl Register {
    pub const COUNT: usize = 32;

    /// Where a call's last argument and its result are passed.
    pub const fn result(bank: Bank) -> Self {
        const { assert!(RESULT as usize == INT_REGISTERS - 1) };
        Self(bank as u64 + bank.count() as u64 - 1)
    }

    /// The number within its bank.
    pub fn number(self) -> u8 {
        self.0 as u8 & 15
    }

    pub fn index(self) -> usize {
        self.0 as usize % Self::COUNT
    }

    pub fn bank(self) -> Bank {
        if self.0 < Bank::Float as u64 {
            Bank::Integer
        } else {
            Bank::Float
        }
    }
}

/// Iterates from the last register to the first.
#[derive(Clone, Copy)]
pub(super) struct RegisterSet(u32);

impl RegisterSet {
    pub const EMPTY: Self = Self(0);
    pub const ALL: Self = Self(Bank::Integer.all().0 | Bank::Float.all().0);
    /// Those that survive a call to Rust.
    pub const PRESERVED: Self = Bank::Integer.first(PRESERVED as usize);

    pub fn has(self, register: Register) -> bool {
        self.0 >> register.0 & 1 != 0
    }

    pub fn insert(&mut self, register: Register) {
        self.0 |= 1 << register.0;
    }

    pub fn remove(&mut self, register: Register) {
        self.0 &= !(1 << register.0);
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    fn has_two(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }
}

impl Iterator for RegisterSet {
    type Item = Register;

    fn next(&mut self) -> Option<Register> {
        let last = Register(self.0.checked_ilog2()?.into());
        self.remove(last);
        Some(last)
    }
}

/// A value that needs no more code. No expression can change a variable whose address is never
/// taken, so reading one may be put off until the operand is used.
///
/// Every payload is 64 bits so that rustc passes it in two registers, not through memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Operand {
    Constant(u64),
    /// A temporary or a variable.
    Register(Register),
    /// Eight bytes of the frame, which hold canonical bits.
    Slot(u64),
}

impl Compiler<'_> {
    #[inline(always)]
    pub(super) fn allocate(&mut self, bank: Bank) -> Register {
        let register = self
            .free
            .and(bank.all())
            .next()
            .expect("an expression begins with enough registers");
        self.free.remove(register);
        register
    }

    #[inline]
    pub(super) fn is_temporary(&self, register: Register) -> bool {
        !self.resident.has(register)
    }

    #[inline]
    pub(super) fn release(&mut self, register: Register) {
        if self.is_temporary(register) {
            self.free.insert(register);
        }
    }

    /// The register for a result, once its operands are released.
    #[inline]
    pub(super) fn destination(&mut self, wanted: Option<Register>, bank: Bank) -> Register {
        let register = wanted.unwrap_or_else(|| self.allocate(bank));
        self.free.remove(register);
        register
    }

    #[inline]
    pub(super) fn variable(&self, local: LocalId) -> Operand {
        let home = self.promotion.home(local);
        home.register
            .map_or(Operand::Slot(home.slot), Operand::Register)
    }

    /// The operand that an expression is already, if any.
    #[inline(always)]
    pub(super) fn leaf(&self, id: ExprId) -> Option<Operand> {
        match self.tree.expression(id).kind {
            ExprKind::Constant(bits) => Some(Operand::Constant(bits)),
            ExprKind::Local(local) if !self.tree.local(local).in_memory => {
                Some(self.variable(local))
            }
            _ => None,
        }
    }

    /// Makes `operand` safe to keep while `sibling` is evaluated.
    #[inline(always)]
    pub(super) fn hold(&mut self, operand: Operand, sibling: ExprId) -> Operand {
        match operand {
            Operand::Register(register) if self.is_temporary(register) => {
                let crowded =
                    !self.free.and(register.bank().all()).has_two() && self.leaf(sibling).is_none();
                if crowded || self.tree.expression(sibling).calls {
                    self.spill(register)
                } else {
                    operand
                }
            }
            _ => operand,
        }
    }

    #[inline(never)]
    pub(super) fn spill(&mut self, register: Register) -> Operand {
        let slot = self.allocate_slot(8, 8);
        self.save(register, slot);
        self.release(register);
        Operand::Slot(slot)
    }

    pub(super) fn save(&mut self, register: Register, slot: u64) {
        let ty = if register.bank() == Bank::Float {
            Stored::F64
        } else {
            Stored::U64
        };
        emit!(self, store(FRAME_BASE, ty, register.number(), slot));
    }

    /// Sets a slot and releases the operand.
    pub(super) fn store_in_slot(&mut self, slot: u64, operand: Operand, bank: Bank) {
        if let Some(k) = self.immediate(operand) {
            emit!(self, store_immediate(FRAME_BASE, Stored::U64, slot, k));
        } else if operand != Operand::Slot(slot) {
            let register = self.readable(operand, bank);
            self.save(register, slot);
            self.release(register);
        }
    }

    /// The operand as a constant that can be part of a supernode.
    #[inline]
    pub(super) fn immediate(&self, operand: Operand) -> Option<i32> {
        match operand {
            Operand::Constant(bits) if self.uses(Optimization::Supernodes) => {
                i32::try_from(bits as i64).ok()
            }
            _ => None,
        }
    }

    /// The operand as a slot that can be part of a supernode.
    #[inline]
    pub(super) fn slot(&self, operand: Operand) -> Option<u64> {
        match operand {
            Operand::Slot(slot) if self.uses(Optimization::Supernodes) => Some(slot),
            _ => None,
        }
    }

    /// Copies an operand to a register, with no bookkeeping.
    pub(super) fn put(&mut self, target: Register, operand: Operand) {
        let (d, is_float) = (target.number(), target.bank() == Bank::Float);
        match operand {
            Operand::Register(source) if source == target => {}
            Operand::Register(source) => emit!(
                self,
                copy(
                    if is_float { Word::F64 } else { Word::U64 },
                    d,
                    source.number()
                )
            ),
            Operand::Slot(slot) => emit!(
                self,
                load(
                    FRAME_BASE,
                    if is_float { Loaded::F64 } else { Loaded::U64 },
                    d,
                    slot
                )
            ),
            Operand::Constant(bits) if is_float => {
                emit!(self, real_constant(d, f64::from_bits(bits)))
            }
            Operand::Constant(0) => emit!(self, zero(d)),
            Operand::Constant(bits) => match (u32::try_from(bits), i32::try_from(bits as i64)) {
                (Ok(k), _) => emit!(self, constant(d, k)),
                (_, Ok(k)) => emit!(self, constant(d, k)),
                _ => emit!(self, constant(d, bits)),
            },
        }
    }

    /// A register that holds the operand, and must be released.
    #[inline]
    pub(super) fn readable(&mut self, operand: Operand, bank: Bank) -> Register {
        match operand {
            Operand::Register(register) => register,
            _ => self.writable(operand, bank, None),
        }
    }

    /// A register that holds the operand and may be overwritten: `wanted`, if there is one.
    #[inline(always)]
    pub(super) fn writable(
        &mut self,
        operand: Operand,
        bank: Bank,
        wanted: Option<Register>,
    ) -> Register {
        if let Operand::Register(register) = operand {
            if wanted.map_or(self.is_temporary(register), |wanted| wanted == register) {
                return register;
            }
            self.release(register);
        }
        let register = self.destination(wanted, bank);
        self.put(register, operand);
        register
    }

    /// The registers for `a = a op b`. The second must be released.
    #[inline(always)]
    pub(super) fn two_address(
        &mut self,
        a: Operand,
        b: Operand,
        bank: Bank,
        wanted: Option<Register>,
    ) -> (Register, Register) {
        if let Operand::Register(s) = b {
            (
                self.writable(a, bank, wanted.filter(|&wanted| wanted != s || a == b)),
                s,
            )
        } else {
            (self.writable(a, bank, wanted), self.readable(b, bank))
        }
    }
}
