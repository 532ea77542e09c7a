//! Stencils for casts.

use super::arithmetic::real;
use super::compiler::Compiler;
use super::memory::loaded;
use super::operand::{Bank, Register};
use super::stencils;
use crate::Type;
use crate::ast::ExprId;

/// Whether every value has the same canonical bits after the cast.
pub(super) fn keeps_bits(from: Type, to: Type) -> bool {
    let holds_all =
        from == Type::Bool || from.size() < to.size() && (to.is_signed() || !from.is_signed());
    !from.is_float() && !to.is_float() && (to.size() == 8 || holds_all)
}

impl Compiler<'_> {
    #[inline(never)]
    pub(super) fn cast(&mut self, a: ExprId, to: Type, wanted: Option<Register>) -> Register {
        let (from, a) = (self.tree.expression(a).ty, self.operand(a));
        let source = self.readable(a, Bank::of(from));
        self.release(source);
        let target = self.destination(wanted, Bank::of(to));
        let (d, s) = (target.number(), source.number());
        match (from.is_float(), to.is_float()) {
            (false, false) => emit!(self, extend(loaded(to), d, s)),
            (false, true) => emit!(self, to_real(real(to), from == Type::U64, d, s)),
            (true, true) => emit!(self, resize_real(to == Type::F64, d, s)),
            (true, false) => {
                emit!(self, from_real(real(from), to == Type::U64, d, s));
                if to.size() < 8 {
                    let high = u32::MAX >> (32 - 8 * to.size() + usize::from(to.is_signed()));
                    emit!(
                        self,
                        clamp(d, if to.is_signed() { !high as i32 } else { 0 }, high)
                    );
                }
            }
        }
        target
    }
}
