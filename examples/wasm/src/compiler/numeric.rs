//! Constants, arithmetic and conversions.

use super::Step;
use super::function::Compiler;
use super::registers::{Reg, RegSet};
use super::stack::Place;
use crate::stencils::{Binary, Division, Integer, Relation, Unary};
use crate::{Trap, ValType};

impl Compiler<'_> {
    #[inline(always)]
    pub fn i32_const(&mut self) -> Step {
        let value = self.reader.i32()?;
        self.push(ValType::I32, Place::Constant(value))
    }

    #[inline(always)]
    pub fn i64_const(&mut self) -> Step {
        let value = self.reader.i64()?;
        match i32::try_from(value) {
            Ok(value) => self.push(ValType::I64, Place::Constant(value)),
            Err(_) => self.wide_constant(ValType::I64, value.cast_unsigned()),
        }
    }

    pub fn f32_const(&mut self) -> Step {
        let bits = u32::from_le_bytes(self.reader.array()?);
        self.wide_constant(ValType::F32, bits.into())
    }

    pub fn f64_const(&mut self) -> Step {
        let bits = u64::from_le_bytes(self.reader.array()?);
        self.wide_constant(ValType::F64, bits)
    }

    fn wide_constant(&mut self, ty: ValType, bits: u64) -> Step {
        let register = self.destination(ty, None);
        self.emit.wide_constant(ty, register, bits);
        self.push_register(ty, register)
    }

    #[inline(always)]
    pub fn binary(&mut self, ty: ValType, op: Binary) -> Step {
        use Binary::*;
        let right = self.pop(ty)?;
        let left = self.pop(ty)?;
        match (left, right) {
            (_, Place::Constant(constant)) if op != Sub => {
                self.binary_constant(ty, op, left, constant)
            }
            (_, Place::Constant(constant)) if constant != i32::MIN => {
                self.binary_constant(ty, Add, left, -constant)
            }
            _ => self.binary_general(ty, op, left, right),
        }
    }

    #[inline(always)]
    fn binary_constant(&mut self, ty: ValType, op: Binary, left: Place, constant: i32) -> Step {
        use Binary::*;
        if op == And && ty == ValType::I32 && self.only_truth_matters() {
            let condition = self.against_constant(ty, Relation::AnyBit, left, constant);
            return self.decide(condition);
        }
        let source = self.read(ty, left, RegSet::EMPTY);
        let result = self.destination(ty, Some(source));
        if matches!(op, Add | Mul) {
            self.emit.binary_constant(op, ty, result, source, constant);
            return self.push_register(ty, result);
        }
        self.emit.copy(result, source);
        let count = |count: i32| count.cast_unsigned() % if ty.is_wide() { 64 } else { 32 };
        match op {
            Shl | ShrS | ShrU | Rotr => self.emit.shift_constant(op, ty, result, count(constant)),
            Rotl => self
                .emit
                .shift_constant(Rotr, ty, result, count(constant.wrapping_neg())),
            _ => self.emit.binary_constant(op, ty, result, result, constant),
        }
        self.push_register(ty, result)
    }

    /// For the instructions too rare to be worth a copy of `binary` each.
    #[inline(never)]
    pub fn any_binary(&mut self, ty: ValType, op: Binary) -> Step {
        self.binary(ty, op)
    }

    #[inline(never)]
    fn binary_general(
        &mut self,
        ty: ValType,
        op: Binary,
        mut left: Place,
        mut right: Place,
    ) -> Step {
        use Binary::*;
        let receiver = self.receiver(ty);
        if matches!(op, Add | Mul | And | Or | Xor) {
            if let Place::Constant(constant) = left {
                return self.binary_constant(ty, op, right, constant);
            }
            if self.suits_better(right, left, receiver) {
                (left, right) = (right, left);
            }
        }
        if matches!(op, Add | Sub | Mul | And | Or | Xor | Div)
            && let Some(slot) = self.slot_to_use_in_place(ty, right)
        {
            let result = self.overwritable(ty, left, receiver, None);
            self.emit.binary_slot(op, ty, result, slot);
            return self.push_register(ty, result);
        }
        if op == Add && ty == ValType::I32 {
            let left = self.read(ty, left, RegSet::EMPTY);
            let right = self.read(ty, right, left.into());
            self.release(right);
            let result = self.destination(ty, Some(left));
            self.emit.add_into(result, left, right);
            return self.push_register(ty, result);
        }
        let (result, right) = self.two_address(ty, left, right, receiver);
        self.emit.binary(op, ty, result, right);
        self.release(right);
        self.push_register(ty, result)
    }

    /// The slot of a value that is not worth loading: it is used only once, or would displace a local.
    #[inline(always)]
    fn slot_to_use_in_place(&self, ty: ValType, place: Place) -> Option<u32> {
        let free = RegSet::bank(ty.is_float()) - self.temporaries - self.cache.holdings.valid;
        match place {
            Place::Slot(slot) => Some(slot),
            Place::Local(local) if free.len() < 2 && self.cache.find(local).is_none() => {
                Some(local.into())
            }
            _ => None,
        }
    }

    /// Whether `this` operand is cheaper to overwrite with the result than the `other`.
    #[inline(always)]
    pub fn suits_better(&self, this: Place, other: Place, receiver: Option<Reg>) -> bool {
        let merit = |place| match place {
            Place::Local(local) if receiver.is_some() && self.cache.find(local) == receiver => 2,
            Place::Register(_) => 1,
            _ => 0,
        };
        merit(this) > merit(other)
    }

    /// Registers for an instruction that overwrites its left operand and reads its right.
    #[inline(always)]
    pub fn two_address(
        &mut self,
        ty: ValType,
        left: Place,
        right: Place,
        receiver: Option<Reg>,
    ) -> (Reg, Reg) {
        let right = self.read(ty, right, RegSet::EMPTY);
        (self.overwritable(ty, left, receiver, Some(right)), right)
    }

    #[inline(always)]
    fn overwritable(
        &mut self,
        ty: ValType,
        value: Place,
        receiver: Option<Reg>,
        keep: Option<Reg>,
    ) -> Reg {
        match receiver {
            Some(register) if receiver != keep || self.locate(value) == receiver => {
                self.load(register, ty, value);
                register
            }
            _ => self.own(ty, value, keep.into()),
        }
    }

    pub fn divide(&mut self, ty: ValType, op: Division) -> Step {
        let right = self.pop(ty)?;
        let left = self.pop(ty)?;
        let (result, right) = self.two_address(ty, left, right, self.receiver(ty));
        let traps = [Trap::DivisionByZero, Trap::IntegerOverflow].map(|trap| self.unit.trap(trap));
        self.emit.divide(op, ty, result, right, traps);
        self.release(right);
        self.push_register(ty, result)
    }

    #[inline(never)]
    pub fn unary(&mut self, op: Unary, to: ValType, from: ValType) -> Step {
        let value = self.pop(from)?;
        let source = self.read(from, value, RegSet::EMPTY);
        let result = self.destination(to, Some(source));
        self.emit.unary(op, to, from, result, source);
        self.push_register(to, result)
    }

    /// `i64.extend_i32_u`. An i32 in a register is zero-extended already.
    pub fn extend_unsigned(&mut self) -> Step {
        let value = self.pop(ValType::I32)?;
        let register = self.own(ValType::I32, value, RegSet::EMPTY);
        self.push_register(ValType::I64, register)
    }

    pub fn extend_sign(&mut self, op: Unary, ty: ValType) -> Step {
        self.require("sign-extension")?;
        self.unary(op, ty, ty)
    }

    /// `i64.extend32_s`, which is `i64.extend_i32_s` of the low half.
    pub fn extend_low_half(&mut self) -> Step {
        self.require("sign-extension")?;
        let value = self.pop(ValType::I64)?;
        let source = self.read(ValType::I64, value, RegSet::EMPTY);
        let result = self.destination(ValType::I64, Some(source));
        self.emit
            .unary(Unary::Cast, ValType::I64, ValType::I32, result, source);
        self.push_register(ValType::I64, result)
    }

    /// A conversion from a float that traps if the integer cannot hold it.
    pub fn truncate(&mut self, to: Integer, from: ValType) -> Step {
        let value = self.pop(from)?;
        let source = self.read(from, value, RegSet::EMPTY);
        self.vacate(Reg::SCRATCH, RegSet::EMPTY);
        let traps =
            [Trap::InvalidConversion, Trap::IntegerOverflow].map(|trap| self.unit.trap(trap));
        self.emit.truncate(to, from, source, traps);
        self.release(source);
        let ty = if matches!(to, Integer::I32 | Integer::U32) {
            ValType::I32
        } else {
            ValType::I64
        };
        self.push_register(ty, Reg::SCRATCH)
    }
}
