//! The paper's largest supernodes: whole statements on variables in the frame.
//!
//! With the variables in registers they would take tens of thousands of variants each, and would
//! be the same instructions as `load_indexed` twice and one more stencil.

use metavar_runtime::Label;

use super::arithmetic::{integer_op, is_shift};
use super::compiler::Compiler;
use super::memory::loaded;
use super::stencils::{self, Test};
use crate::ast::{ExprId, ExprKind};

impl Compiler<'_> {
    fn variable_slot(&self, id: ExprId) -> Option<u64> {
        self.slot(self.leaf(id)?)
    }

    /// The slots of `a` and `i`, if the expression is `a[i]`.
    #[inline]
    fn element_slots(&self, id: ExprId) -> Option<(u64, u64)> {
        let element = self.tree.expression(id);
        let ExprKind::Load(address) = element.kind else {
            return None;
        };
        let (base, index) = self.indexed(address, element.ty)?;
        Some((self.variable_slot(base)?, self.variable_slot(index)?))
    }

    /// The slot of `b` and the index, if the expression is like `b[3]`.
    fn fixed_element(&self, id: ExprId) -> Option<(u64, u64)> {
        let element = self.tree.expression(id);
        let ExprKind::Load(address) = element.kind else {
            return None;
        };
        let ExprKind::Offset(base, bytes @ 0..0x1000_0000) = self.tree.expression(address).kind
        else {
            return None;
        };
        let (bytes, size) = (bytes as u64, element.ty.size() as u64);
        bytes
            .is_multiple_of(size)
            .then_some((self.variable_slot(base)?, bytes / size))
    }

    /// `if (a[i] < b[j])`
    #[inline]
    pub(super) fn branch_on_elements(
        &mut self,
        test: Test,
        left: ExprId,
        right: ExprId,
        target: Label,
    ) -> Option<()> {
        let ((a, i), (b, j)) = (self.element_slots(left)?, self.element_slots(right)?);
        let ty = loaded(self.tree.expression(left).ty);
        emit!(self, branch_elements(ty, test, a, i, b, j, target));
        Some(())
    }

    /// `c = a[i] + b[j]` and `c = a[i] + b[3]`
    #[inline]
    pub(super) fn assign_elements(&mut self, c: u64, value: ExprId) -> Option<()> {
        let ty = self.tree.expression(value).ty;
        let ExprKind::Binary(op, left, right) = self.tree.expression(value).kind else {
            return None;
        };
        let (a, i) = self.element_slots(left)?;
        let op = integer_op(op, ty).filter(|&op| !is_shift(op) && !ty.is_float())?;
        let (fixed, (b, j)) = match self.element_slots(right) {
            Some(slots) => (false, slots),
            None => (true, self.fixed_element(right)?),
        };
        emit!(self, assign_elements(loaded(ty), op, fixed, c, a, i, b, j));
        Some(())
    }
}
