//! Chooses the variant of each stencil, and emits it.
//!
//! The assembler refuses only what would be a fault of ours, or code too large to place. So the
//! first refusal is kept for `finish`, and no caller has a result to pass on.

use metavar_runtime::{Assembler, Error, Label};

use super::conditions::Condition;
use super::registers::Reg;
use crate::ValType;
use crate::machine::builtins::Builtin;
use crate::stencils::constants::{FRAME_BIAS, NEAR_OFFSET, NEAR_WORD, SMALL_END, SMALL_MIN};
use crate::stencils::{self, Area, Binary, Division, Integer, Num, Relation, Stored, Unary};

const FUNCTION_ALIGNMENT: usize = 16;
const LOOP_ALIGNMENT: usize = 16;

pub struct Emitter {
    assembler: Assembler<'static>,
    refusal: Option<Error>,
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

#[inline(always)]
fn is_near(word: u32) -> bool {
    bytes(word) < NEAR_WORD as u64
}

#[inline(always)]
fn is_near_slot(slot: u32) -> bool {
    bytes(slot) < (FRAME_BIAS + NEAR_WORD) as u64
}

#[inline(always)]
fn is_near_in(area: Area, word: u32) -> bool {
    if area == Area::Frame {
        is_near_slot(word)
    } else {
        is_near(word)
    }
}

#[inline(always)]
fn is_near_offset(offset: u32) -> bool {
    i64::from(offset) < NEAR_OFFSET
}

#[inline(always)]
fn is_small(constant: i32) -> bool {
    (SMALL_MIN..SMALL_END).contains(&constant.into())
}

impl Emitter {
    pub fn new(assembler: Assembler<'static>) -> Self {
        Self {
            assembler,
            refusal: None,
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

    #[inline]
    pub fn bind(&mut self, label: Label) {
        emit!(self, Assembler::bind(label));
    }

    pub fn jump(&mut self, label: Label) {
        emit!(self, Assembler::jump(label));
    }

    pub fn ret(&mut self) {
        emit!(self, Assembler::ret());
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
            emit!(self, stencils::copy(whole(to), to.number(), from.number()));
        }
    }

    pub fn constant(&mut self, ty: ValType, to: Reg, value: i32) {
        emit!(
            self,
            stencils::constant(num(ty), is_small(value), to.number(), value)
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

    #[inline(always)]
    pub fn load_word(&mut self, area: Area, ty: ValType, to: Reg, word: u32) {
        emit!(
            self,
            stencils::load_word(
                area,
                num(ty),
                is_near_in(area, word),
                to.number(),
                bytes(word)
            )
        );
    }

    #[inline(always)]
    pub fn store_word(&mut self, area: Area, ty: ValType, word: u32, from: Reg) {
        emit!(
            self,
            stencils::store_word(
                area,
                num(ty),
                is_near_in(area, word),
                from.number(),
                bytes(word)
            )
        );
    }

    pub fn load_slot(&mut self, ty: ValType, to: Reg, slot: u32) {
        self.load_word(Area::Frame, ty, to, slot);
    }

    pub fn store_slot(&mut self, ty: ValType, slot: u32, from: Reg) {
        self.store_word(Area::Frame, ty, slot, from);
    }

    pub fn store_slot_constant(&mut self, ty: ValType, slot: u32, value: i32) {
        emit!(
            self,
            stencils::store_slot_constant(num(ty), is_near_slot(slot), bytes(slot), value)
        );
    }

    pub fn copy_slot(&mut self, ty: ValType, to: u32, from: u32) {
        emit!(
            self,
            stencils::copy_slot(
                ty.is_wide(),
                is_near_slot(to.max(from)),
                bytes(to),
                bytes(from)
            )
        );
    }

    pub fn copy_slots(&mut self, to: u32, from: u32, count: u32) {
        emit!(self, stencils::copy_slots(bytes(to), bytes(from), count));
    }

    pub fn clear_slots(&mut self, first: u32, count: u32) {
        emit!(
            self,
            stencils::clear_slots(is_near_slot(first + count - 1), count, bytes(first))
        );
    }

    /// Loses every register.
    pub fn clear_many_slots(&mut self, first: u32, count: u32) {
        emit!(self, stencils::clear_many_slots(bytes(first), 8 * count));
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

    #[inline]
    pub fn binary_constant(&mut self, op: Binary, ty: ValType, to: Reg, left: Reg, value: i32) {
        emit!(
            self,
            stencils::binary_constant(
                op,
                num(ty),
                is_small(value),
                to.number(),
                left.number(),
                value
            )
        );
    }

    pub fn shift_constant(&mut self, op: Binary, ty: ValType, register: Reg, count: u32) {
        emit!(
            self,
            stencils::shift_constant(op, num(ty), register.number(), count)
        );
    }

    pub fn binary_slot(&mut self, op: Binary, ty: ValType, left: Reg, slot: u32) {
        emit!(
            self,
            stencils::binary_slot(op, num(ty), is_near_slot(slot), left.number(), bytes(slot))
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
    pub fn compare(
        &mut self,
        Condition {
            relation,
            ty,
            left,
            right,
            constant,
        }: Condition,
    ) {
        if let Some(right) = right {
            let (relation, left, right) = Condition::ordered(relation, left, right);
            emit!(
                self,
                stencils::compare(relation, num(ty), left.number(), right.number())
            );
        } else {
            emit!(
                self,
                stencils::compare_constant(
                    relation,
                    num(ty),
                    is_small(constant),
                    left.number(),
                    constant
                )
            );
        }
    }

    #[inline]
    pub fn branch(
        &mut self,
        Condition {
            relation,
            ty,
            left,
            right,
            constant,
        }: Condition,
        target: Label,
    ) {
        if let Some(right) = right {
            let (relation, left, right) = Condition::ordered(relation, left, right);
            emit!(
                self,
                stencils::branch(relation, num(ty), left.number(), right.number(), target)
            );
        } else if constant == 0 && matches!(relation, Relation::Eq | Relation::Ne) {
            emit!(
                self,
                stencils::branch_zero(relation == Relation::Eq, num(ty), left.number(), target)
            );
        } else {
            let small = is_small(constant);
            emit!(
                self,
                stencils::branch_constant(
                    relation,
                    num(ty),
                    small,
                    left.number(),
                    constant,
                    target
                )
            );
        }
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

    #[inline]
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

    #[inline]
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

    pub fn check_stack(&mut self, exhausted: Label) {
        emit!(self, stencils::check_stack(exhausted));
    }

    /// The callee's frame begins at the slot `advance`.
    #[inline]
    pub fn call(&mut self, advance: u32, callee: Label) {
        emit!(
            self,
            stencils::call(is_near(advance), bytes(advance), callee)
        );
        emit!(self, stencils::resume(is_near(advance), bytes(advance)));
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

    /// Calls the function in the scratch register. `context_slot` lies below `advance`.
    pub fn call_function(&mut self, advance: u32, context_slot: u32) {
        emit!(
            self,
            stencils::call_function(is_near(advance), bytes(advance), bytes(context_slot))
        );
        emit!(
            self,
            stencils::resume_instance(is_near(advance), bytes(advance), bytes(context_slot))
        );
    }

    pub fn call_builtin(&mut self, builtin: Builtin, [first, second]: [u32; 2], failed: Label) {
        emit!(self, stencils::call_builtin(builtin, first, second, failed));
    }
}
