//! Chooses the variant of each stencil, and emits it.
//!
//! The assembler refuses only what would be a fault of ours, or code too large to place. So the
//! first refusal is kept for `finish`, and no caller has a result to pass on.

use std::hint;

use metavar_runtime::{Assembler, Error, Label};

use super::conditions::Condition;
use super::registers::Reg;
use crate::ValType;
use crate::machine::{NEAR_SLOTS, builtins::Builtin};
use crate::stencils::constants::{NEAR_OFFSET, NEAR_WORD, SMALL_END, SMALL_MIN};
use crate::stencils::{self, Area, Binary, Division, Integer, Num, Size, Stored, Unary};

const FUNCTION_ALIGNMENT: usize = 16;
const LOOP_ALIGNMENT: usize = 16;

pub struct Emitter {
    assembler: Assembler<'static>,
    refusal: Option<Error>,
    /// The number of slots between the first near one and the frame.
    origin: u32,
}

/// Calls one of the generated emitters.
macro_rules! emit {
    ($self:ident, $($generator:ident)::+ $(::<$ty:ty>)?($($argument:expr),*)) => {
        if let Err(error) = $($generator)::+$(::<$ty>)?(&mut $self.assembler, $($argument),*) {
            $self.refuse(error);
        }
    };
}

#[inline(always)]
fn num(ty: ValType) -> Num {
    match ty {
        ValType::I32 => Num::I32,
        ValType::F32 => Num::F32,
        ValType::F64 => Num::F64,
        ValType::I64 | ValType::FuncRef | ValType::ExternRef => Num::I64,
    }
}

/// The type that stands for all that a register can hold.
#[inline(always)]
fn whole(register: Reg) -> Num {
    if register.is_float() {
        Num::F64
    } else {
        Num::I64
    }
}

#[inline(always)]
fn bytes(words: u32) -> u64 {
    u64::from(words) * 8
}

/// Whether a word outside the frame is near, and the hole that names it.
#[inline(always)]
fn word_hole(word: u32) -> (bool, u64) {
    (bytes(word) < NEAR_WORD as u64, bytes(word))
}

#[inline(always)]
fn is_near_offset(offset: u32) -> bool {
    i64::from(offset) < NEAR_OFFSET
}

#[inline(always)]
fn is_small(constant: i32) -> bool {
    (SMALL_MIN..SMALL_END).contains(&constant.into())
}

#[inline(always)]
fn size(constant: i32) -> Size {
    let nonzero = hint::select_unpredictable(is_small(constant), Size::Small, Size::Large);
    hint::select_unpredictable(constant == 0, Size::Zero, nonzero)
}

impl Emitter {
    pub fn new(assembler: Assembler<'static>) -> Self {
        Self {
            assembler,
            refusal: None,
            origin: 0,
        }
    }

    pub fn finish(self) -> Result<Assembler<'static>, Error> {
        self.refusal.map_or(Ok(self.assembler), Err)
    }

    #[cold]
    #[inline(never)]
    fn refuse(&mut self, error: Error) {
        self.refusal.get_or_insert(error);
    }

    #[inline(always)]
    pub fn label(&mut self) -> Label {
        self.assembler.label()
    }

    #[inline(always)]
    pub fn bind(&mut self, label: Label) {
        emit!(self, Assembler::bind(label));
    }

    #[inline]
    pub fn jump(&mut self, label: Label) {
        emit!(self, Assembler::jump(label));
    }

    pub fn align_function(&mut self) {
        emit!(self, Assembler::align(FUNCTION_ALIGNMENT));
    }

    pub fn align_loop(&mut self) {
        emit!(self, Assembler::align(LOOP_ALIGNMENT));
    }

    pub fn flush_cold(&mut self) {
        emit!(self, Assembler::flush_cold());
    }

    #[inline]
    pub fn copy(&mut self, to: Reg, from: Reg) {
        if to != from {
            self.copy_other(to, from);
        }
    }

    #[inline(always)]
    pub fn copy_other(&mut self, to: Reg, from: Reg) {
        emit!(self, stencils::copy(whole(to), to.number(), from.number()));
    }

    #[inline(always)]
    pub fn constant(&mut self, ty: ValType, to: Reg, value: i32) {
        emit!(
            self,
            stencils::constant(size(value), num(ty), to.number(), value)
        );
    }

    pub fn wide_constant(&mut self, ty: ValType, to: Reg, bits: u64) {
        match ty {
            ValType::F32 => emit!(
                self,
                stencils::wide_constant(to.number(), f32::from_bits(bits as u32))
            ),
            ValType::F64 => emit!(
                self,
                stencils::wide_constant(to.number(), f64::from_bits(bits))
            ),
            _ => emit!(
                self,
                stencils::wide_constant(to.number(), bits.cast_signed())
            ),
        }
    }

    /// Whether a slot is near, and the hole that names it.
    #[inline(always)]
    fn slot(&self, slot: u32) -> (bool, u64) {
        let slot = self.origin + slot;
        (slot < NEAR_SLOTS, bytes(slot))
    }

    #[inline(always)]
    fn load_at(&mut self, area: Area, ty: ValType, to: Reg, (near, at): (bool, u64)) {
        emit!(
            self,
            stencils::load_word(area, num(ty), near, to.number(), at)
        );
    }

    #[inline(always)]
    fn store_at(&mut self, area: Area, ty: ValType, (near, at): (bool, u64), from: Reg) {
        emit!(
            self,
            stencils::store_word(area, num(ty), near, from.number(), at)
        );
    }

    pub fn load_word(&mut self, area: Area, ty: ValType, to: Reg, word: u32) {
        self.load_at(area, ty, to, word_hole(word));
    }

    pub fn store_word(&mut self, area: Area, ty: ValType, word: u32, from: Reg) {
        self.store_at(area, ty, word_hole(word), from);
    }

    #[inline(always)]
    pub fn load_slot(&mut self, ty: ValType, to: Reg, slot: u32) {
        self.load_at(Area::Frame, ty, to, self.slot(slot));
    }

    #[inline(always)]
    pub fn store_slot(&mut self, ty: ValType, slot: u32, from: Reg) {
        self.store_at(Area::Frame, ty, self.slot(slot), from);
    }

    pub fn store_slot_constant(&mut self, ty: ValType, slot: u32, value: i32) {
        let (near, at) = self.slot(slot);
        emit!(
            self,
            stencils::store_slot_constant(num(ty), near, at, value)
        );
    }

    pub fn copy_slot(&mut self, ty: ValType, to: u32, from: u32) {
        let (near, to, from) = (
            self.slot(to.max(from)).0,
            self.slot(to).1,
            self.slot(from).1,
        );
        emit!(self, stencils::copy_slot(ty.is_wide(), near, to, from));
    }

    pub fn copy_slots(&mut self, to: u32, from: u32, count: u32) {
        let (to, from) = (self.slot(to).1, self.slot(from).1);
        emit!(self, stencils::copy_slots(to, from, count));
    }

    pub fn clear_slots(&mut self, first: u32, count: u32) {
        let (near, at) = (self.slot(first + count - 1).0, self.slot(first).1);
        emit!(self, stencils::clear_slots(near, count, at));
    }

    /// Loses every register.
    pub fn clear_many_slots(&mut self, first: u32, count: u32) {
        let at = self.slot(first).1;
        emit!(self, stencils::clear_many_slots(at, 8 * count));
    }

    pub fn binary(&mut self, op: Binary, ty: ValType, left: Reg, right: Reg) {
        emit!(
            self,
            stencils::binary(op, num(ty), left.number(), right.number())
        );
    }

    pub fn add_into(&mut self, to: Reg, left: Reg, right: Reg) {
        emit!(
            self,
            stencils::add_into(
                to.number(),
                left.min(right).number(),
                left.max(right).number()
            )
        );
    }

    pub fn add_scaled(&mut self, to: Reg, base: Reg, index: Reg, shift: u32) {
        emit!(
            self,
            stencils::add_scaled(shift, to.number(), base.number(), index.number())
        );
    }

    pub fn add_scaled_to_constant(&mut self, to: Reg, base: i32, index: Reg, shift: u32) {
        emit!(
            self,
            stencils::add_scaled_to_constant(shift, to.number(), index.number(), base)
        );
    }

    #[inline(always)]
    pub fn binary_constant(&mut self, op: Binary, ty: ValType, to: Reg, left: Reg, value: i32) {
        let (small, d, a) = (is_small(value), to.number(), left.number());
        emit!(
            self,
            stencils::binary_constant(small, op, num(ty), d, a, value)
        );
    }

    pub fn shift_constant(&mut self, op: Binary, ty: ValType, to: Reg, from: Reg, count: u32) {
        let (d, a) = (to.number(), from.number());
        emit!(self, stencils::shift_constant(op, num(ty), d, a, count));
    }

    pub fn binary_slot(&mut self, op: Binary, ty: ValType, left: Reg, slot: u32) {
        let (near, at) = self.slot(slot);
        emit!(
            self,
            stencils::binary_slot(op, num(ty), near, left.number(), at)
        );
    }

    pub fn divide(
        &mut self,
        op: Division,
        ty: ValType,
        left: Reg,
        right: Reg,
        [by_zero, overflow]: [Label; 2],
    ) {
        emit!(
            self,
            stencils::divide(
                op,
                num(ty),
                left.number(),
                right.number(),
                by_zero,
                overflow
            )
        );
    }

    pub fn unary(&mut self, op: Unary, to: ValType, from: ValType, result: Reg, source: Reg) {
        emit!(
            self,
            stencils::unary(op, num(to), num(from), result.number(), source.number())
        );
    }

    /// The result goes to the scratch register.
    pub fn truncate(
        &mut self,
        to: Integer,
        from: ValType,
        source: Reg,
        [not_a_number, overflow]: [Label; 2],
    ) {
        emit!(
            self,
            stencils::truncate(to, num(from), source.number(), not_a_number, overflow)
        );
    }

    /// The result goes to the scratch register.
    pub fn compare(&mut self, condition: Condition) {
        let Condition {
            relation,
            constant: k,
            ..
        } = condition;
        let (ty, a, b) = (num(condition.ty), condition.left, condition.right);
        if b == Reg::NONE {
            emit!(
                self,
                stencils::compare_constant(size(k), relation, ty, a.number(), k)
            );
        } else {
            let (relation, a, b) = Condition::ordered(relation, a, b);
            emit!(
                self,
                stencils::compare(relation, ty, a.number(), b.number())
            );
        }
    }

    #[inline(always)]
    pub fn branch(&mut self, condition: Condition, target: Label) {
        let Condition {
            relation,
            constant: k,
            ..
        } = condition;
        let (ty, a, b) = (num(condition.ty), condition.left, condition.right);
        if b == Reg::NONE {
            emit!(
                self,
                stencils::branch_constant(size(k), relation, ty, a.number(), k, target)
            );
        } else {
            let (relation, a, b) = Condition::ordered(relation, a, b);
            emit!(
                self,
                stencils::branch(relation, ty, a.number(), b.number(), target)
            );
        }
    }

    /// For the callers too rare to be worth a copy of `branch` each.
    #[inline(never)]
    pub fn any_branch(&mut self, condition: Condition, target: Label) {
        self.branch(condition, target);
    }

    /// The condition is in the scratch register.
    pub fn choose(&mut self, replace_if_zero: bool, kept: Reg, other: Reg) {
        emit!(
            self,
            stencils::choose(replace_if_zero, whole(kept), kept.number(), other.number())
        );
    }

    /// Loses the scratch register.
    pub fn branch_table(&mut self, index: Reg, targets: &[Label], otherwise: Label) {
        if targets.is_empty() {
            return self.jump(otherwise);
        }
        match self.assembler.jump_table(targets) {
            Ok(table) => emit!(
                self,
                stencils::branch_table(index.number(), targets.len() as u32, table, otherwise)
            ),
            Err(error) => self.refuse(error),
        }
    }

    #[inline(always)]
    pub fn load(&mut self, stored: Stored, wide: bool, to: Reg, base: Reg, offset: u32) {
        emit!(
            self,
            stencils::load(
                stored,
                wide,
                is_near_offset(offset),
                to.number(),
                base.number(),
                offset.into()
            )
        );
    }

    pub fn load_fixed(&mut self, stored: Stored, wide: bool, to: Reg, address: u32) {
        emit!(
            self,
            stencils::load_fixed(stored, wide, to.number(), address.into())
        );
    }

    #[inline(always)]
    pub fn store(&mut self, stored: Stored, base: Reg, offset: u32, value: Reg) {
        emit!(
            self,
            stencils::store(
                stored,
                is_near_offset(offset),
                base.number(),
                value.number(),
                offset.into()
            )
        );
    }

    pub fn store_constant(&mut self, stored: Stored, base: Reg, offset: u32, value: i32) {
        emit!(
            self,
            stencils::store_constant(
                stored,
                is_near_offset(offset),
                base.number(),
                offset.into(),
                value
            )
        );
    }

    pub fn store_fixed(&mut self, stored: Stored, address: u32, value: Reg) {
        emit!(
            self,
            stencils::store_fixed(stored, value.number(), address.into())
        );
    }

    pub fn memory_size(&mut self, to: Reg) {
        emit!(self, stencils::memory_size(to.number()));
    }

    pub fn memory_copy(&mut self, out_of_bounds: Label) {
        emit!(self, stencils::memory_copy(out_of_bounds));
    }

    pub fn memory_fill(&mut self, out_of_bounds: Label) {
        emit!(self, stencils::memory_fill(out_of_bounds));
    }

    /// Begins a function, with as many of its first `slots` as can be near.
    pub fn enter(&mut self, slots: u32, exhausted: Label) {
        self.origin = NEAR_SLOTS.saturating_sub(slots);
        self.move_frame(self.distance(0).wrapping_neg());
        emit!(self, stencils::check_stack(exhausted));
    }

    pub fn leave(&mut self) {
        self.move_frame(self.distance(0));
        emit!(self, Assembler::ret());
    }

    /// The slot at which a callee's frame begins if the frame register does not move.
    #[inline(always)]
    pub fn reach(&self) -> u32 {
        NEAR_SLOTS - self.origin
    }

    /// How far the frame register must move to enter a frame that begins at the slot `base`.
    #[inline(always)]
    fn distance(&self, base: u32) -> i32 {
        8 * (base.cast_signed() - self.reach().cast_signed())
    }

    #[inline(never)]
    fn move_frame(&mut self, distance: i32) {
        emit!(self, stencils::move_frame(is_small(distance), distance));
    }

    /// The callee's frame begins at the slot `base`.
    #[inline(always)]
    pub fn call(&mut self, base: u32, callee: Label) {
        let distance = self.distance(base);
        if distance != 0 {
            self.move_frame(distance);
        }
        emit!(self, stencils::call(callee));
        if distance != 0 {
            self.move_frame(-distance);
        }
    }

    /// The index is in its register, and the function goes to the scratch register.
    pub fn find_function(
        &mut self,
        table: u32,
        type_id: u32,
        [out_of_bounds, null, wrong_type]: [Label; 3],
    ) {
        emit!(
            self,
            stencils::find_function(
                bytes(table),
                bytes(type_id),
                out_of_bounds,
                null,
                wrong_type
            )
        );
    }

    /// Calls the function in the scratch register. `context_slot` lies below `base`.
    pub fn call_function(&mut self, base: u32, context_slot: u32) {
        let ((near, at), k) = (self.slot(context_slot), self.distance(base));
        emit!(self, stencils::call_function(size(k), near, at, k));
        emit!(self, stencils::resume_instance(size(k), near, at, k));
    }

    pub fn call_builtin(&mut self, builtin: Builtin, [first, second]: [u32; 2], failed: Label) {
        emit!(self, stencils::call_builtin(builtin, first, second, failed));
    }
}
