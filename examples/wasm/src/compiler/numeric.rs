//! Constants, arithmetic and conversions.

use super::Step;
use super::cache::Key;
use super::function::Compiler;
use super::opcode::{I32_ADD, I32_CONST, LOCAL_GET};
use super::operand::Operand;
use super::registers::{Reg, RegSet};
use crate::stencils::{Binary, Division, Integer, Relation, Unary};
use crate::{Trap, ValType};

impl Compiler<'_> {
    /// Takes along the addition that follows more than a third of these.
    #[inline(always)]
    pub fn i32_const(&mut self) -> Step {
        let value = self.reader.i32()?;
        if !self.reader.eat(I32_ADD) {
            return self.push(Operand::of_constant(ValType::I32, value));
        }
        let left = self.pop(ValType::I32)?;
        self.binary_constant(ValType::I32, Binary::Add, left, value)
    }

    #[inline(never)]
    pub fn i64_const(&mut self) -> Step {
        let value = self.reader.i64()?;
        match i32::try_from(value) {
            Ok(value) => self.push(Operand::of_constant(ValType::I64, value)),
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
        let register = self.destination(ty, Reg::NONE);
        self.emit.wide_constant(ty, register, bits);
        self.push_register(ty, register)
    }

    #[inline(never)]
    pub fn binary(&mut self, ty: ValType, op: Binary) -> Step {
        use Binary::*;
        let right = self.pop(ty)?;
        let left = self.pop(ty)?;
        match (op, right.constant()) {
            (Shl | ShrS | ShrU | Rotl | Rotr, Some(count)) => {
                self.shift_constant(ty, op, left, count)
            }
            (Sub, Some(i32::MIN)) | (_, None) => self.binary_general(ty, op, left, right),
            (Sub, Some(constant)) => self.any_binary_constant(ty, Add, left, -constant),
            (_, Some(constant)) => self.any_binary_constant(ty, op, left, constant),
        }
    }

    #[inline(always)]
    fn binary_constant(&mut self, ty: ValType, op: Binary, left: Operand, constant: i32) -> Step {
        let source = self.read(ty, left, RegSet::EMPTY);
        let result = self.destination(ty, source);
        self.emit.binary_constant(op, ty, result, source, constant);
        self.push_register(ty, result)
    }

    #[inline(never)]
    fn any_binary_constant(
        &mut self,
        ty: ValType,
        op: Binary,
        left: Operand,
        constant: i32,
    ) -> Step {
        if op == Binary::And && ty == ValType::I32 && self.only_truth_matters() {
            let condition = self.against_constant(ty, Relation::AnyBit, left, constant);
            return self.decide(condition);
        }
        self.binary_constant(ty, op, left, constant)
    }

    #[inline(never)]
    fn shift_constant(&mut self, ty: ValType, op: Binary, value: Operand, count: i32) -> Step {
        let (op, count) = match op {
            Binary::Rotl => (Binary::Rotr, count.wrapping_neg()),
            _ => (op, count),
        };
        let count = count.cast_unsigned() % if ty.is_wide() { 64 } else { 32 };
        if (op, ty) == (Binary::Shl, ValType::I32)
            && let 1..=3 = count
            && let Some(base) = self.next_addend()?
        {
            return self.add_scaled(base, value, count);
        }
        let source = self.read(ty, value, RegSet::EMPTY);
        let result = self.destination(ty, source);
        self.emit.shift_constant(op, ty, result, source, count);
        self.push_register(ty, result)
    }

    /// If what follows only adds something to the i32 being made, passes it and returns that.
    fn next_addend(&mut self) -> Step<Option<Operand>> {
        let start = self.reader;
        let addend = match self.reader.byte()? {
            I32_ADD => return self.pop(ValType::I32).map(Some),
            LOCAL_GET => self.local_get()?,
            I32_CONST => Operand::of_constant(ValType::I32, self.reader.i32()?),
            _ => Operand::UNKNOWN,
        };
        if addend.is(ValType::I32) && self.reader.eat(I32_ADD) {
            return Ok(Some(addend));
        }
        self.reader = start;
        Ok(None)
    }

    /// The address of an array's element.
    fn add_scaled(&mut self, base: Operand, index: Operand, shift: u32) -> Step {
        let ty = ValType::I32;
        let index = self.read(ty, index, RegSet::EMPTY);
        let result;
        if let Some(base) = base.constant() {
            result = self.destination(ty, index);
            self.emit.add_scaled_to_constant(result, base, index, shift);
        } else {
            let base = self.read(ty, base, index.into());
            self.release(index);
            result = self.destination(ty, base);
            self.emit.add_scaled(result, base, index, shift);
        }
        self.push_register(ty, result)
    }

    #[inline(never)]
    pub fn binary_general(
        &mut self,
        ty: ValType,
        op: Binary,
        mut left: Operand,
        mut right: Operand,
    ) -> Step {
        use Binary::*;
        if let (Add | Mul | And | Or | Xor, Some(constant)) = (op, left.constant()) {
            return self.any_binary_constant(ty, op, right, constant);
        }
        let receiver = self.receiver(ty);
        let commutes = matches!(op, Add | Mul | And | Or | Xor | Min | Max | MinU | MaxU);
        if commutes && self.suits_better(right, left, receiver) {
            (left, right) = (right, left);
        }
        if matches!(op, Add | Sub | Mul | And | Or | Xor | Div)
            && self.is_best_left_in_slot(ty, right)
        {
            let result = self.overwritable(ty, left, receiver, None);
            self.emit.binary_slot(op, ty, result, right.slot());
            return self.push_register(ty, result);
        }
        if op == Add && ty == ValType::I32 {
            let left = self.read(ty, left, RegSet::EMPTY);
            let right = self.read(ty, right, left.into());
            self.release(right);
            let result = self.destination(ty, left);
            self.emit.add_into(result, left, right);
            return self.push_register(ty, result);
        }
        let (result, right) = self.two_address(ty, left, right, receiver);
        self.emit.binary(op, ty, result, right);
        self.release(right);
        self.push_register(ty, result)
    }

    /// Whether a value is not worth loading: it is used only once, or would displace a local.
    #[inline(always)]
    fn is_best_left_in_slot(&self, ty: ValType, value: Operand) -> bool {
        let idle = RegSet::bank(ty.is_float()) - self.temporaries - self.cache.with_locals();
        let is_absent_local = value.key().local().is_some() && self.locate(value).is_none();
        value.key() == Key::SLOT || is_absent_local && !idle.has_two()
    }

    /// Whether `this` operand is cheaper to overwrite with the result than the `other`.
    #[inline(always)]
    pub fn suits_better(&self, this: Operand, other: Operand, receiver: Option<Reg>) -> bool {
        let merit = |value: Operand| match receiver {
            Some(register) if self.cache.key(register) == value.key() => 2,
            _ => u8::from(value.temporary().is_some()),
        };
        merit(this) > merit(other)
    }

    /// Registers for an instruction that overwrites its left operand and reads its right.
    #[inline(always)]
    pub fn two_address(
        &mut self,
        ty: ValType,
        left: Operand,
        right: Operand,
        receiver: Option<Reg>,
    ) -> (Reg, Reg) {
        let right = self.read(ty, right, RegSet::EMPTY);
        (self.overwritable(ty, left, receiver, Some(right)), right)
    }

    #[inline(always)]
    fn overwritable(
        &mut self,
        ty: ValType,
        value: Operand,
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

    #[inline(never)]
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
        let result = self.destination(to, source);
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
        let result = self.destination(ValType::I64, source);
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
        self.push_fixed(ty, Reg::SCRATCH)
    }
}
