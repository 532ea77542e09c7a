//! From an expression to an operand.
//!
//! `wanted` is the register in which the caller will put the result. It may hold a variable that
//! the expression reads, so only the last step writes to it.

use super::compiler::Compiler;
use super::operand::{Bank, Operand, Register};
use super::stencils;
use crate::Optimization;
use crate::ast::{ExprId, ExprKind};

impl Compiler<'_> {
    #[inline]
    pub(super) fn operand(&mut self, id: ExprId) -> Operand {
        self.operand_toward(id, None)
    }

    #[inline(always)]
    pub(super) fn operand_toward(&mut self, id: ExprId, wanted: Option<Register>) -> Operand {
        match self.leaf(id) {
            Some(leaf) => leaf,
            None => self.compound(id, wanted),
        }
    }

    /// A wanted register that holds nothing yet may as well hold the first operand.
    #[inline]
    pub(super) fn vacant(&self, wanted: Option<Register>) -> Option<Register> {
        wanted.filter(|&wanted| self.free.has(wanted) && self.uses(Optimization::Temporaries))
    }

    /// Evaluates two operands in order.
    #[inline(always)]
    pub(super) fn operands(
        &mut self,
        a: ExprId,
        b: ExprId,
        wanted: Option<Register>,
    ) -> (Operand, Operand) {
        let a = self.operand_toward(a, self.vacant(wanted));
        (self.hold(a, b), self.operand(b))
    }

    /// Evaluates an expression into `target`, which is free or a variable's.
    pub(super) fn evaluate_into(&mut self, id: ExprId, target: Register) {
        let operand = self.operand_toward(id, Some(target));
        self.writable(operand, target.bank(), Some(target));
    }

    pub(super) fn discard(&mut self, id: ExprId) {
        let top = self.top;
        if let Operand::Register(register) = self.operand(id) {
            self.release(register);
        }
        self.free_slots(top);
    }

    /// This runs for nearly every node, so the larger cases are kept out of line.
    fn compound(&mut self, id: ExprId, wanted: Option<Register>) -> Operand {
        let tree = self.tree;
        let (ty, top) = (tree.expression(id).ty, self.top);
        let result = match tree.expression(id).kind {
            ExprKind::Constant(bits) => return Operand::Constant(bits),
            ExprKind::Offset(a, 0) => return self.operand_toward(a, wanted),
            ExprKind::Cast(a) if super::cast::keeps_bits(tree.expression(a).ty, ty) => {
                return self.operand_toward(a, wanted);
            }
            ExprKind::Cast(a) => self.cast(a, ty, wanted),
            ExprKind::Local(local) => {
                self.load_from_frame(self.promotion.home(local).slot, ty, wanted)
            }
            ExprKind::AddressOf(local) => {
                let d = self.destination(wanted, Bank::Integer);
                let slot = self.promotion.home(local).slot;
                emit!(self, slot_address(d.number(), slot));
                d
            }
            ExprKind::Load(address) => self.load(address, ty, wanted),
            ExprKind::Offset(base, bytes) => {
                let base = self.operand(base);
                self.integer(
                    stencils::Op::Add,
                    base,
                    Operand::Constant(bytes as u64),
                    wanted,
                )
            }
            ExprKind::Element(base, index, stride) => {
                let (base, index) = self.operands(base, index, None);
                self.element(base, index, stride, wanted)
            }
            ExprKind::Unary(op, a) => self.unary(op, ty, a, wanted),
            ExprKind::Binary(op, a, b) => self.binary(op, ty, a, b, wanted),
            ExprKind::Compare(comparison, a, b) if !tree.expression(a).ty.is_float() => {
                self.compare(comparison, a, b, wanted)
            }
            ExprKind::Compare(..) | ExprKind::AndThen(..) | ExprKind::OrElse(..) => {
                self.choose(id, Bank::Integer, wanted, |this, d, holds| {
                    this.put(d, Operand::Constant(holds.into()))
                })
            }
            ExprKind::Select(condition, a, b) => {
                self.choose(condition, Bank::of(ty), wanted, |this, d, holds| {
                    this.release(d);
                    this.evaluate_into(if holds { a } else { b }, d);
                })
            }
            ExprKind::Call(function, arguments) => self.call(id, function, arguments),
            ExprKind::HostCall(host, arguments)
                if self.program.hosts[host as usize].has_stencil =>
            {
                self.node(host, arguments, wanted)
            }
            ExprKind::HostCall(host, arguments) => self.call_host(id, host, arguments),
        };
        self.free_slots(top);
        if Some(result) == wanted || self.uses(Optimization::Temporaries) {
            Operand::Register(result)
        } else {
            self.spill(result)
        }
    }

    /// Branches on `condition`, and has `arm` fill one register on each side.
    #[inline(never)]
    fn choose(
        &mut self,
        condition: ExprId,
        bank: Bank,
        wanted: Option<Register>,
        mut arm: impl FnMut(&mut Self, Register, bool),
    ) -> Register {
        let (otherwise, end) = (self.asm.label(), self.asm.label());
        self.branch(condition, false, otherwise);
        let d = self.destination(wanted, bank);
        arm(self, d, true);
        self.jump(end);
        self.bind(otherwise);
        arm(self, d, false);
        self.bind(end);
        d
    }
}
