//! Stencils for comparisons and conditions.

use metavar_runtime::Label;

use super::arithmetic::real;
use super::compiler::Compiler;
use super::operand::{Bank, Operand, Register};
use super::stencils::{self, RealTest, Test};
use crate::ast::{ExprId, ExprKind};
use crate::{Comparison, Optimization, Type, UnaryOp};

/// The test of canonical bits that holds when the comparison gives `when`.
fn test(comparison: Comparison, ty: Type, when: bool) -> Test {
    let (holds, fails) = match (comparison, ty.is_signed()) {
        (Comparison::Eq, _) => (Test::Eq, Test::Ne),
        (Comparison::Ne, _) => (Test::Ne, Test::Eq),
        (Comparison::Lt, true) => (Test::Lt, Test::Ge),
        (Comparison::Le, true) => (Test::Le, Test::Gt),
        (Comparison::Gt, true) => (Test::Gt, Test::Le),
        (Comparison::Ge, true) => (Test::Ge, Test::Lt),
        (Comparison::Lt, false) => (Test::Below, Test::NotBelow),
        (Comparison::Le, false) => (Test::NotAbove, Test::Above),
        (Comparison::Gt, false) => (Test::Above, Test::NotAbove),
        (Comparison::Ge, false) => (Test::NotBelow, Test::Below),
    };
    if when { holds } else { fails }
}

/// The same test with its operands swapped.
fn mirrored(test: Test) -> Test {
    match test {
        Test::Eq | Test::Ne => test,
        Test::Lt => Test::Gt,
        Test::Gt => Test::Lt,
        Test::Le => Test::Ge,
        Test::Ge => Test::Le,
        Test::Below => Test::Above,
        Test::Above => Test::Below,
        Test::NotAbove => Test::NotBelow,
        Test::NotBelow => Test::NotAbove,
    }
}

impl Compiler<'_> {
    /// Goes to `target` if the condition is `when`, and otherwise runs on.
    pub(super) fn branch(&mut self, condition: ExprId, when: bool, target: Label) {
        let top = self.top;
        match self.tree.expression(condition).kind {
            ExprKind::Constant(bits) if (bits != 0) == when => self.jump(target),
            ExprKind::Constant(_) => {}
            ExprKind::Unary(UnaryOp::Not, a) => self.branch(a, !when, target),
            kind @ (ExprKind::AndThen(a, b) | ExprKind::OrElse(a, b)) => {
                let decisive = matches!(kind, ExprKind::OrElse(..));
                let skip = (when != decisive).then(|| self.asm.label());
                self.branch(a, decisive, skip.unwrap_or(target));
                self.branch(b, when, target);
                if let Some(skip) = skip {
                    self.bind(skip);
                }
            }
            ExprKind::Compare(comparison, a, b) if self.tree.expression(a).ty.is_float() => {
                self.real_branch(comparison, a, b, when, target);
            }
            ExprKind::Compare(comparison, a, b) if self.uses(Optimization::Supernodes) => {
                let test = test(comparison, self.tree.expression(a).ty, when);
                if self.branch_on_elements(test, a, b, target).is_none() {
                    let (a, b) = self.ordered(test, a, b, None);
                    self.integer_branch(a, b, target);
                }
            }
            _ => {
                let value = self.operand(condition);
                let value = self.readable(value, Bank::Integer);
                let test = if when { Test::Ne } else { Test::Eq };
                emit!(self, branch_immediate(test, value.number(), 0, target));
                self.release(value);
            }
        }
        self.free_slots(top);
    }

    /// Evaluates the operands of a test, and puts first the one that is best in a register.
    #[inline(always)]
    fn ordered(
        &mut self,
        test: Test,
        a: ExprId,
        b: ExprId,
        wanted: Option<Register>,
    ) -> ((Test, Operand), Operand) {
        let (a, b) = self.operands(a, b, None);
        if self.prefers_swap(a, b, wanted) {
            ((mirrored(test), b), a)
        } else {
            ((test, a), b)
        }
    }

    #[inline(always)]
    fn integer_branch(&mut self, (test, a): (Test, Operand), b: Operand, target: Label) {
        if let (Some(slot), Some(k)) = (self.slot(a), self.immediate(b)) {
            return emit!(self, branch_slot_immediate(test, slot, k, target));
        }
        let first = self.readable(a, Bank::Integer);
        let a = first.number();
        match (self.immediate(b), self.slot(b)) {
            (Some(k), _) => emit!(self, branch_immediate(test, a, k, target)),
            (_, Some(slot)) => emit!(self, branch_slot(test, a, slot, target)),
            _ => {
                let second = self.readable(b, Bank::Integer);
                let b = second.number();
                emit!(
                    self,
                    branch(
                        if a <= b { test } else { mirrored(test) },
                        a.min(b),
                        a.max(b),
                        target
                    )
                );
                self.release(second);
            }
        }
        self.release(first);
    }

    #[inline(never)]
    fn real_branch(
        &mut self,
        comparison: Comparison,
        a: ExprId,
        b: ExprId,
        when: bool,
        target: Label,
    ) {
        let ty = real(self.tree.expression(a).ty);
        let (a, b) = self.operands(a, b, None);
        let (a, b) = (self.readable(a, Bank::Float), self.readable(b, Bank::Float));
        let (test, when, x, y) = match comparison {
            Comparison::Eq => (RealTest::Eq, when, a, b),
            Comparison::Ne => (RealTest::Eq, !when, a, b),
            Comparison::Lt => (RealTest::Lt, when, a, b),
            Comparison::Le => (RealTest::Le, when, a, b),
            Comparison::Gt => (RealTest::Lt, when, b, a),
            Comparison::Ge => (RealTest::Le, when, b, a),
        };
        emit!(
            self,
            real_branch(ty, test, when, x.number(), y.number(), target)
        );
        self.release(a);
        self.release(b);
    }

    /// A comparison of integers, as a value.
    #[inline(never)]
    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        a: ExprId,
        b: ExprId,
        wanted: Option<Register>,
    ) -> Register {
        let ((test, a), b) = self.ordered(
            test(comparison, self.tree.expression(a).ty, true),
            a,
            b,
            wanted,
        );
        if let Some(k) = self.immediate(b) {
            let d = self.writable(a, Bank::Integer, wanted);
            emit!(self, compare_immediate(test, d.number(), k));
            return d;
        }
        let (d, s) = self.two_address(a, b, Bank::Integer, wanted);
        emit!(self, compare(test, d.number(), s.number()));
        self.release(s);
        d
    }
}
