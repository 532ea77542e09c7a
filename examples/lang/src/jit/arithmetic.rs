//! Stencils for operators.

use super::compiler::{Action, Compiler};
use super::operand::{Bank, Operand, Register};
use super::stencils::{self, Op, Real, RealOp, Stored};
use crate::ast::ExprId;
use crate::host::Trap;
use crate::{BinaryOp, Optimization, Type, UnaryOp};

pub(super) fn real(ty: Type) -> Real {
    if ty == Type::F32 {
        Real::F32
    } else {
        Real::F64
    }
}

/// The operation on canonical bits, but for a division.
pub(super) fn integer_op(op: BinaryOp, ty: Type) -> Option<Op> {
    Some(match op {
        BinaryOp::Add => Op::Add,
        BinaryOp::Sub => Op::Sub,
        BinaryOp::Mul => Op::Mul,
        BinaryOp::And => Op::And,
        BinaryOp::Or => Op::Or,
        BinaryOp::Xor => Op::Xor,
        BinaryOp::Shl => Op::Shl,
        BinaryOp::Shr if ty.is_signed() => Op::ShrSigned,
        BinaryOp::Shr => Op::ShrUnsigned,
        BinaryOp::Div | BinaryOp::Rem => return None,
    })
}

pub(super) fn is_shift(op: Op) -> bool {
    matches!(op, Op::Shl | Op::ShrSigned | Op::ShrUnsigned)
}

impl Compiler<'_> {
    #[inline(never)]
    pub(super) fn unary(
        &mut self,
        op: UnaryOp,
        ty: Type,
        a: ExprId,
        wanted: Option<Register>,
    ) -> Register {
        let a = self.operand(a);
        if op == UnaryOp::Not {
            let ones = crate::Value::from_bits(ty, u64::MAX).bits();
            return self.integer(Op::Xor, a, Operand::Constant(ones), wanted);
        }
        let d = self.writable(a, Bank::of(ty), wanted);
        emit!(
            self,
            negate(
                if ty.is_float() {
                    super::memory::stored(ty)
                } else {
                    Stored::U64
                },
                d.number()
            )
        );
        self.wrap(d, ty)
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        ty: Type,
        a: ExprId,
        b: ExprId,
        wanted: Option<Register>,
    ) -> Register {
        let (a, mut b) = self.operands(a, b, wanted);
        if ty.is_float() {
            return self.real_binary(op, real(ty), a, b, wanted);
        }
        let Some(op) = integer_op(op, ty) else {
            return self.divide(op == BinaryOp::Rem, ty, a, b, wanted);
        };
        if is_shift(op) {
            let mask = ty.size() as u64 * 8 - 1;
            match b {
                Operand::Constant(count) => b = Operand::Constant(count & mask),
                _ if mask == 63 => {}
                _ => {
                    let count = self.writable(b, Bank::Integer, None);
                    emit!(
                        self,
                        binary_immediate(Op::And, count.number(), count.number(), mask as i32)
                    );
                    b = Operand::Register(count);
                }
            }
        }
        if ty == Type::I32
            && let Some(d) = self.wrapped_i32(op, a, b, wanted)
        {
            return d;
        }
        let d = self.integer(op, a, b, wanted);
        if matches!(op, Op::Add | Op::Sub | Op::Mul | Op::Shl) {
            self.wrap(d, ty)
        } else {
            d
        }
    }

    /// The commonest narrow operations, each with its `extend` in one stencil.
    #[inline]
    fn wrapped_i32(
        &mut self,
        op: Op,
        a: Operand,
        b: Operand,
        wanted: Option<Register>,
    ) -> Option<Register> {
        match (op, a, b, self.immediate(b)) {
            (Op::Add | Op::Sub, Operand::Register(s), _, Some(k)) => {
                self.release(s);
                let (d, k) = (
                    self.destination(wanted, Bank::Integer),
                    if op == Op::Sub { k.wrapping_neg() } else { k },
                );
                emit!(self, add_immediate_i32(d.number(), s.number(), k));
                Some(d)
            }
            (Op::Add | Op::Sub | Op::Mul, _, Operand::Register(_), _)
                if self.uses(Optimization::Supernodes) =>
            {
                let (a, b) = if op != Op::Sub && self.prefers_swap(a, b, wanted) {
                    (b, a)
                } else {
                    (a, b)
                };
                let (d, s) = self.two_address(a, b, Bank::Integer, wanted);
                emit!(self, binary_i32(op, d.number(), s.number()));
                self.release(s);
                Some(d)
            }
            _ => None,
        }
    }

    /// Puts the better one to overwrite first.
    #[inline]
    pub(super) fn prefers_swap(&self, a: Operand, b: Operand, wanted: Option<Register>) -> bool {
        let rank = |operand| match operand {
            Operand::Register(register) if Some(register) == wanted => 4,
            Operand::Register(register) if self.is_temporary(register) => 3,
            Operand::Register(_) => 2,
            Operand::Slot(_) => 1,
            Operand::Constant(_) => 0,
        };
        rank(a) < rank(b)
    }

    /// A 64-bit operation.
    pub(super) fn integer(
        &mut self,
        op: Op,
        mut a: Operand,
        mut b: Operand,
        wanted: Option<Register>,
    ) -> Register {
        if op != Op::Sub && !is_shift(op) && self.prefers_swap(a, b, wanted) {
            (a, b) = (b, a);
        }
        let (op, b) = match (op, b) {
            (Op::Sub, Operand::Constant(k)) => (Op::Add, Operand::Constant(k.wrapping_neg())),
            (Op::Mul, Operand::Constant(k)) if k.is_power_of_two() => {
                (Op::Shl, Operand::Constant(k.ilog2().into()))
            }
            other => other,
        };
        if let Some(k) = self.immediate(b) {
            return self.integer_immediate(op, a, k, wanted);
        }
        if let Some(slot) = self.slot(b) {
            let d = self.writable(a, Bank::Integer, wanted);
            emit!(self, binary_slot(op, d.number(), slot));
            return d;
        }
        if let (Op::Add, Operand::Register(x), Operand::Register(y)) = (op, a, b)
            && wanted.map_or(!self.is_temporary(x), |wanted| wanted != x)
        {
            // After the swap above, the destination is neither operand.
            self.release(x);
            self.release(y);
            let d = self.destination(wanted, Bank::Integer);
            emit!(
                self,
                add(
                    d.number(),
                    x.number().min(y.number()),
                    x.number().max(y.number())
                )
            );
            return d;
        }
        let (d, s) = self.two_address(a, b, Bank::Integer, wanted);
        emit!(self, binary(op, d.number(), s.number()));
        self.release(s);
        d
    }

    fn integer_immediate(
        &mut self,
        op: Op,
        a: Operand,
        k: i32,
        wanted: Option<Register>,
    ) -> Register {
        let (d, s) = match a {
            Operand::Register(s)
                if matches!(op, Op::Add | Op::Mul)
                    && (wanted.is_some() || !self.is_temporary(s)) =>
            {
                self.release(s);
                (self.destination(wanted, Bank::Integer), s)
            }
            _ => {
                let d = self.writable(a, Bank::Integer, wanted);
                (d, d)
            }
        };
        if is_shift(op) {
            emit!(self, shift_immediate(op, d.number(), k as u8));
        } else {
            emit!(self, binary_immediate(op, d.number(), s.number(), k));
        }
        d
    }

    #[inline(never)]
    fn divide(
        &mut self,
        remainder: bool,
        ty: Type,
        a: Operand,
        b: Operand,
        wanted: Option<Register>,
    ) -> Register {
        if let Operand::Constant(k) = b
            && k.is_power_of_two()
            && !ty.is_signed()
            && self.uses(Optimization::Supernodes)
        {
            let (op, k) = if remainder {
                (Op::And, k - 1)
            } else {
                (Op::ShrUnsigned, k.ilog2().into())
            };
            return self.integer(op, a, Operand::Constant(k), wanted);
        }
        if let Some(k @ 2..) = self.immediate(b) {
            let (divisor, shift) = (k as u128, (k - 1).ilog2());
            // The stencils supply the reciprocal's top bit, by adding the dividend.
            let reciprocal = (1 << (64 + shift + u32::from(!ty.is_signed()))) / divisor + 1;
            let d = self.writable(a, Bank::Integer, wanted);
            emit!(
                self,
                divide_immediate(
                    ty.is_signed(),
                    remainder,
                    d.number(),
                    reciprocal as u64,
                    shift as u8,
                    k
                )
            );
            return d;
        }
        let (d, s) = self.two_address(a, b, Bank::Integer, wanted);
        let by_zero = self.pad(Action::Raise(Trap::DivisionByZero));
        emit!(
            self,
            divide(ty.is_signed(), remainder, d.number(), s.number(), by_zero)
        );
        self.release(s);
        if ty.is_signed() && !remainder {
            self.wrap(d, ty)
        } else {
            d
        }
    }

    #[inline(never)]
    fn real_binary(
        &mut self,
        op: BinaryOp,
        ty: Real,
        mut a: Operand,
        mut b: Operand,
        wanted: Option<Register>,
    ) -> Register {
        let op = match op {
            BinaryOp::Add => RealOp::Add,
            BinaryOp::Sub => RealOp::Sub,
            BinaryOp::Mul => RealOp::Mul,
            _ => RealOp::Div,
        };
        if matches!(op, RealOp::Add | RealOp::Mul) && self.prefers_swap(a, b, wanted) {
            (a, b) = (b, a);
        }
        if let Some(slot) = self.slot(b) {
            let d = self.writable(a, Bank::Float, wanted);
            emit!(self, real_binary_slot(ty, op, d.number(), slot));
            return d;
        }
        let (d, s) = self.two_address(a, b, Bank::Float, wanted);
        emit!(self, real_binary(ty, op, d.number(), s.number()));
        self.release(s);
        d
    }

    /// Makes canonical again a result that may have left the range of its type.
    #[inline]
    fn wrap(&mut self, d: Register, ty: Type) -> Register {
        if ty.size() < 8 && !ty.is_float() {
            emit!(
                self,
                extend(super::memory::loaded(ty), d.number(), d.number())
            );
        }
        d
    }
}
