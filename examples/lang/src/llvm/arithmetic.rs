//! IR for operators and casts, avoiding each case that LLVM leaves undefined.

use inkwell::values::{BasicValueEnum, InstructionOpcode as Opcode, IntValue};
use inkwell::{FloatPredicate as Float, IntPredicate as Int};

use super::function::Lowerer;
use super::{Result, Site};
use crate::host::Trap;
use crate::{BinaryOp, Comparison, Type, UnaryOp};

type Value<'c> = BasicValueEnum<'c>;

impl<'c> Lowerer<'_, 'c> {
    /// The canonical bits of a value.
    pub(super) fn encode(&self, value: Value<'c>, ty: Type) -> Result<IntValue<'c>> {
        let (builder, word) = (self.builder, self.context.i64_type());
        let integer = match value {
            Value::PointerValue(pointer) => builder.build_ptr_to_int(pointer, word, "")?,
            _ => builder
                .build_bit_cast(value, self.integer_type(ty), "")?
                .into_int_value(),
        };
        Ok(builder.build_int_cast_sign_flag(integer, word, ty.is_signed(), "")?)
    }

    /// The value in the low bits of `bits`.
    pub(super) fn decode(&self, bits: IntValue<'c>, ty: Type) -> Result<Value<'c>> {
        let narrow =
            self.builder
                .build_int_truncate_or_bit_cast(bits, self.integer_type(ty), "")?;
        let opcode = if ty == Type::Pointer {
            Opcode::IntToPtr
        } else {
            Opcode::BitCast
        };
        Ok(self
            .builder
            .build_cast(opcode, narrow, self.value_type(ty), "")?)
    }

    pub(super) fn unary(&self, op: UnaryOp, a: Value<'c>) -> Result<Value<'c>> {
        Ok(match (op, a) {
            (UnaryOp::Neg, Value::FloatValue(a)) => self.builder.build_float_neg(a, "")?.into(),
            (UnaryOp::Neg, _) => self.builder.build_int_neg(a.into_int_value(), "")?.into(),
            (UnaryOp::Not, _) => self.builder.build_not(a.into_int_value(), "")?.into(),
        })
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        ty: Type,
        a: Value<'c>,
        mut b: Value<'c>,
    ) -> Result<Value<'c>> {
        let by_kind = |float, integer| if ty.is_float() { float } else { integer };
        let opcode = match op {
            BinaryOp::Add => by_kind(Opcode::FAdd, Opcode::Add),
            BinaryOp::Sub => by_kind(Opcode::FSub, Opcode::Sub),
            BinaryOp::Mul => by_kind(Opcode::FMul, Opcode::Mul),
            BinaryOp::Div if ty.is_float() => Opcode::FDiv,
            BinaryOp::Div | BinaryOp::Rem => {
                return self.divide(op, ty, a.into_int_value(), b.into_int_value());
            }
            BinaryOp::And => Opcode::And,
            BinaryOp::Or => Opcode::Or,
            BinaryOp::Xor => Opcode::Xor,
            BinaryOp::Shl => Opcode::Shl,
            BinaryOp::Shr if ty.is_signed() => Opcode::AShr,
            BinaryOp::Shr => Opcode::LShr,
        };
        if matches!(op, BinaryOp::Shl | BinaryOp::Shr) {
            let mask = self
                .integer_type(ty)
                .const_int(ty.size() as u64 * 8 - 1, false);
            b = self.builder.build_and(b.into_int_value(), mask, "")?.into();
        }
        Ok(self.builder.build_binop(opcode, a, b, "")?)
    }

    fn divide(
        &mut self,
        op: BinaryOp,
        ty: Type,
        mut a: IntValue<'c>,
        mut b: IntValue<'c>,
    ) -> Result<Value<'c>> {
        let (builder, int) = (self.builder, b.get_type());
        let constant = b.get_sign_extended_constant();
        if matches!(constant, None | Some(0)) {
            self.trap_if(
                builder.build_int_compare(Int::EQ, b, int.const_zero(), "")?,
                Trap::DivisionByZero,
            )?;
        }
        if ty.is_signed() && matches!(constant, None | Some(-1)) {
            // `-a / 1` is `a / -1` without the overflow.
            let minus_one = builder.build_int_compare(Int::EQ, b, int.const_all_ones(), "")?;
            a = builder
                .build_select(minus_one, builder.build_int_neg(a, "")?, a, "")?
                .into_int_value();
            b = builder
                .build_select(minus_one, int.const_int(1, false), b, "")?
                .into_int_value();
        }
        let opcode = match (op, ty.is_signed()) {
            (BinaryOp::Div, true) => Opcode::SDiv,
            (BinaryOp::Div, false) => Opcode::UDiv,
            (_, true) => Opcode::SRem,
            (_, false) => Opcode::URem,
        };
        Ok(builder.build_binop(opcode, a, b, "")?)
    }

    pub(super) fn compare(
        &self,
        comparison: Comparison,
        ty: Type,
        a: Value<'c>,
        b: Value<'c>,
    ) -> Result<IntValue<'c>> {
        let (float, signed, unsigned) = match comparison {
            Comparison::Eq => (Float::OEQ, Int::EQ, Int::EQ),
            Comparison::Ne => (Float::UNE, Int::NE, Int::NE),
            Comparison::Lt => (Float::OLT, Int::SLT, Int::ULT),
            Comparison::Le => (Float::OLE, Int::SLE, Int::ULE),
            Comparison::Gt => (Float::OGT, Int::SGT, Int::UGT),
            Comparison::Ge => (Float::OGE, Int::SGE, Int::UGE),
        };
        let integer = if ty.is_signed() { signed } else { unsigned };
        Ok(match a {
            Value::FloatValue(a) => {
                self.builder
                    .build_float_compare(float, a, b.into_float_value(), "")?
            }
            Value::PointerValue(a) => {
                self.builder
                    .build_int_compare(integer, a, b.into_pointer_value(), "")?
            }
            _ => self.builder.build_int_compare(
                integer,
                a.into_int_value(),
                b.into_int_value(),
                "",
            )?,
        })
    }

    pub(super) fn cast(&self, a: Value<'c>, from: Type, to: Type) -> Result<Value<'c>> {
        let target = self.value_type(to);
        let opcode = match (from, to) {
            (Type::F32, Type::F64) => Opcode::FPExt,
            (Type::F64, Type::F32) => Opcode::FPTrunc,
            (Type::F32 | Type::F64, _) => {
                let name = if to.is_signed() {
                    "llvm.fptosi.sat"
                } else {
                    "llvm.fptoui.sat"
                };
                let site = Site {
                    module: self.module,
                    builder: self.builder,
                    operands: &[a],
                };
                return site.intrinsic(name, &[target, a.get_type()], &[a]);
            }
            (_, Type::F32 | Type::F64) if from.is_signed() => Opcode::SIToFP,
            (_, Type::F32 | Type::F64) => Opcode::UIToFP,
            (Type::Pointer, _) => Opcode::PtrToInt,
            (_, Type::Pointer) => Opcode::IntToPtr,
            _ => {
                let (a, target) = (a.into_int_value(), target.into_int_type());
                return Ok(self
                    .builder
                    .build_int_cast_sign_flag(a, target, from.is_signed(), "")?
                    .into());
            }
        };
        Ok(self.builder.build_cast(opcode, a, target, "")?)
    }
}
