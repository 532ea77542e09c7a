//! Stencils for addresses, loads and stores.

use super::compiler::Compiler;
use super::operand::{Bank, Operand, Register};
use super::stencils::constants::FRAME_BASE;
use super::stencils::{self, Loaded, Op, Stored};
use crate::ast::{ExprId, ExprKind};
use crate::{BinaryOp, Optimization, Type};

/// Even added to a slot, a displacement below this fits an `offset` hole.
const NEAR: i64 = 1 << 29;

pub(super) fn loaded(ty: Type) -> Loaded {
    match ty {
        Type::I8 => Loaded::I8,
        Type::I16 => Loaded::I16,
        Type::I32 => Loaded::I32,
        Type::U8 | Type::Bool => Loaded::U8,
        Type::U16 => Loaded::U16,
        Type::U32 => Loaded::U32,
        Type::F32 => Loaded::F32,
        Type::F64 => Loaded::F64,
        _ => Loaded::U64,
    }
}

pub(super) fn stored(ty: Type) -> Stored {
    match (ty, ty.size()) {
        (Type::F32, _) => Stored::F32,
        (Type::F64, _) => Stored::F64,
        (_, 1) => Stored::U8,
        (_, 2) => Stored::U16,
        (_, 4) => Stored::U32,
        _ => Stored::U64,
    }
}

/// A base, or the frame if there is none, and a displacement.
type Displaced = (Option<Operand>, u64);

impl Compiler<'_> {
    #[inline(always)]
    fn displaced(&mut self, address: ExprId) -> Displaced {
        if !self.uses(Optimization::Supernodes) {
            return (Some(self.operand(address)), 0);
        }
        let (base, bytes) = match self.tree.expression(address).kind {
            ExprKind::Offset(base, bytes @ 0..NEAR) => (base, bytes as u64),
            _ => (address, 0),
        };
        match self.tree.expression(base).kind {
            ExprKind::AddressOf(local) => (None, self.promotion.home(local).slot + bytes),
            _ => (Some(self.operand(base)), bytes),
        }
    }

    /// The number of a base register, and the register to release.
    #[inline(always)]
    fn base(&mut self, base: Option<Operand>) -> (u8, Option<Register>) {
        let register = base.map(|base| self.readable(base, Bank::Integer));
        (
            register.map_or(FRAME_BASE as u8, Register::number),
            register,
        )
    }

    /// The base and index of an address that is an element of an array of `ty`.
    #[inline]
    pub(super) fn indexed(&self, address: ExprId, ty: Type) -> Option<(ExprId, ExprId)> {
        match self.tree.expression(address).kind {
            ExprKind::Element(base, index, stride)
                if stride as usize == ty.size() && self.uses(Optimization::Supernodes) =>
            {
                Some((base, index))
            }
            _ => None,
        }
    }

    #[inline(never)]
    pub(super) fn element(
        &mut self,
        base: Operand,
        index: Operand,
        stride: u32,
        wanted: Option<Register>,
    ) -> Register {
        if matches!(stride, 2 | 4 | 8) && self.uses(Optimization::Supernodes) {
            let (b, i) = (
                self.readable(base, Bank::Integer),
                self.readable(index, Bank::Integer),
            );
            let (d, b) = self.overwriting(b, i, wanted);
            emit!(self, element(stride, d.number(), b.number(), i.number()));
            return d;
        }
        let mut bytes = index;
        if stride != 1 {
            // An immediate even without supernodes, as a third register may not be free.
            let d = self.writable(index, Bank::Integer, None);
            if stride.is_power_of_two() {
                emit!(
                    self,
                    shift_immediate(Op::Shl, d.number(), stride.ilog2() as u8)
                );
            } else {
                emit!(
                    self,
                    binary_immediate(Op::Mul, d.number(), d.number(), stride as i32)
                );
            }
            bytes = Operand::Register(d);
        }
        self.integer(Op::Add, base, bytes, wanted)
    }

    /// Releases a base and an index for a stencil whose destination must be one of them, and
    /// returns that and the base.
    fn overwriting(
        &mut self,
        b: Register,
        i: Register,
        wanted: Option<Register>,
    ) -> (Register, Register) {
        let wanted = wanted.or([b, i]
            .into_iter()
            .find(|&register| self.is_temporary(register)));
        self.release(b);
        self.release(i);
        let d = self.destination(wanted, Bank::Integer);
        if d == i {
            return (d, b);
        }
        self.put(d, Operand::Register(b));
        (d, d)
    }

    #[inline(never)]
    pub(super) fn load_from_frame(
        &mut self,
        slot: u64,
        ty: Type,
        wanted: Option<Register>,
    ) -> Register {
        self.load_displaced((None, slot), ty, wanted)
    }

    #[inline(always)]
    fn load_displaced(
        &mut self,
        (base, displacement): Displaced,
        ty: Type,
        wanted: Option<Register>,
    ) -> Register {
        let (b, base) = self.base(base);
        base.into_iter().for_each(|base| self.release(base));
        let d = self.destination(wanted, Bank::of(ty));
        emit!(self, load(b, loaded(ty), d.number(), displacement));
        d
    }

    #[inline(always)]
    pub(super) fn load(&mut self, address: ExprId, ty: Type, wanted: Option<Register>) -> Register {
        if let Some((base, index)) = self.indexed(address, ty).filter(|_| ty != Type::F32) {
            return self.load_indexed(base, index, ty, wanted);
        }
        self.load_field(address, ty, wanted)
    }

    #[inline(never)]
    fn load_field(&mut self, address: ExprId, ty: Type, wanted: Option<Register>) -> Register {
        let address = self.displaced(address);
        self.load_displaced(address, ty, wanted)
    }

    #[inline(never)]
    fn load_indexed(
        &mut self,
        base: ExprId,
        index: ExprId,
        ty: Type,
        wanted: Option<Register>,
    ) -> Register {
        let (base, index) = self.operands(base, index, None);
        let ty_loaded = loaded(ty);
        if let Operand::Constant(table) = base {
            let i = self.readable(index, Bank::Integer);
            self.release(i);
            let d = self.destination(wanted, Bank::of(ty));
            emit!(
                self,
                load_from_table(ty_loaded, d.number(), i.number(), table)
            );
            return d;
        }
        let (b, i) = self.distinct(base, index);
        let (d, b) = if matches!(ty_loaded, Loaded::I32 | Loaded::U64 | Loaded::F64) {
            self.release(b);
            self.release(i);
            (self.destination(wanted, Bank::of(ty)), b)
        } else {
            self.overwriting(b, i, wanted)
        };
        emit!(
            self,
            load_indexed(ty_loaded, d.number(), b.number(), i.number())
        );
        d
    }

    /// Two registers for a base and an index, which casts can make one variable.
    #[inline(always)]
    fn distinct(&mut self, base: Operand, index: Operand) -> (Register, Register) {
        let b = self.readable(base, Bank::Integer);
        if index == base {
            (b, self.writable(index, Bank::Integer, None))
        } else {
            (b, self.readable(index, Bank::Integer))
        }
    }

    /// As a whole statement, this has all three temporaries.
    #[inline(never)]
    pub(super) fn store(&mut self, address: ExprId, value: ExprId) {
        let ty = self.tree.expression(value).ty;
        if let Some((base, index)) = self.indexed(address, ty)
            && self.store_indexed(base, index, value).is_some()
        {
            return;
        }
        let addend = self.addend(address, value);
        let value = addend.unwrap_or(value);
        let (base, displacement) = self.displaced(address);
        let base = base.map(|base| self.hold(base, value));
        let value = self.operand(value);
        self.store_displaced((base, displacement), value, ty, addend.is_some());
    }

    fn store_displaced(
        &mut self,
        (base, displacement): Displaced,
        value: Operand,
        ty: Type,
        adds: bool,
    ) {
        let (b, base) = self.base(base);
        if let Some(k) = self.immediate(value).filter(|_| !ty.is_float()) {
            if adds {
                emit!(self, increase_immediate(b, stored(ty), displacement, k));
            } else {
                emit!(self, store_immediate(b, stored(ty), displacement, k));
            }
        } else {
            let s = self.readable(value, Bank::of(ty));
            if adds {
                emit!(self, increase(b, stored(ty), s.number(), displacement));
            } else {
                emit!(self, store(b, stored(ty), s.number(), displacement));
            }
            self.release(s);
        }
        base.into_iter().for_each(|base| self.release(base));
    }

    /// The `x` of `*address = *address + x`, if the addition can be done in memory.
    fn addend(&self, address: ExprId, value: ExprId) -> Option<ExprId> {
        let sum = self.tree.expression(value);
        let ExprKind::Binary(BinaryOp::Add, old, addend) = sum.kind else {
            return None;
        };
        let in_place =
            matches!(self.tree.expression(old).kind, ExprKind::Load(from) if from == address);
        (in_place
            && !sum.writes
            && sum.ty.is_integer()
            && sum.ty.size() >= 4
            && self.uses(Optimization::Supernodes))
        .then_some(addend)
    }

    /// `variable = variable + x` for a 64-bit variable in the frame.
    pub(super) fn increase_slot(&mut self, slot: u64, value: ExprId) -> Option<()> {
        let sum = self.tree.expression(value);
        let ExprKind::Binary(BinaryOp::Add, old, addend) = sum.kind else {
            return None;
        };
        (self.slot(self.leaf(old)?)? == slot && sum.ty.is_integer() && sum.ty.size() == 8).then(
            || {
                let addend = self.operand(addend);
                self.store_displaced((None, slot), addend, sum.ty, true);
            },
        )
    }

    /// Emits nothing unless there is a stencil, and the operands are sure to stay out of the frame.
    fn store_indexed(&mut self, base: ExprId, index: ExprId, value: ExprId) -> Option<()> {
        let ty = self.tree.expression(value).ty;
        let leaf = self.leaf(value);
        let immediate = leaf.and_then(|leaf| self.immediate(leaf));
        let waits = leaf.is_none() && (self.leaf(base).is_none() || self.leaf(index).is_none());
        if ty.is_float() || ty.size() < 4 && immediate.is_none() || waits {
            return None;
        }
        let (base, index) = self.operands(base, index, None);
        let value = self.operand(value);
        let (b, i) = self.distinct(base, index);
        if let Some(k) = immediate {
            emit!(
                self,
                store_indexed_immediate(stored(ty), b.number(), i.number(), k)
            );
        } else {
            let s = self.readable(value, Bank::Integer);
            emit!(
                self,
                store_indexed(stored(ty), s.number(), b.number(), i.number())
            );
            self.release(s);
        }
        self.release(b);
        self.release(i);
        Some(())
    }
}
