//! Stencils for statements, and the lives of the variables in registers.

use std::ops::Range;

use metavar_runtime::Label;

use super::compiler::{Action, Compiler, Resident};
use super::operand::{Bank, Operand, Register};
use crate::Optimization;
use crate::ast::{ExprId, LocalId, Statement};

/// A loop's condition is emitted twice, to spare a jump on entry, if it is no deeper than this.
const DEEPEST_REPEATED: u16 = 4;

/// A drop that is due when its scope is left.
#[derive(Clone, Copy)]
pub(super) struct Deferred {
    drop: ExprId,
    /// Where a failure went before it was deferred.
    on_failure: Label,
}

#[derive(Clone, Copy)]
pub(super) struct Loop {
    step: Label,
    end: Label,
    /// How many drops were due outside it.
    deferred: usize,
}

impl Compiler<'_> {
    pub(super) fn scope(&mut self, range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        let (top, deferred, on_failure) = (self.top, self.deferred.len(), self.on_failure);
        let mut position = range.start;
        while position < range.end {
            let statement = self.definition.statements[position as usize];
            if position > self.first_end {
                self.retire(|resident| resident.end < position);
            }
            (self.position, self.root) = (position, None);
            self.statement(statement, position + 1);
            position = statement.end(position);
        }
        if self.last_start > range.start {
            self.retire(|resident| resident.start > range.start);
        }
        if self.reachable {
            self.run_deferred(deferred);
        }
        self.deferred.truncate(deferred);
        self.on_failure = on_failure;
        self.free_slots(top);
    }

    /// Frees the registers of the variables that `has_ended`.
    pub(super) fn retire(&mut self, has_ended: impl Fn(&Resident) -> bool) {
        (self.first_end, self.last_start) = (u32::MAX, 0);
        for register in self.resident {
            let resident = &self.residents[register.index()];
            if has_ended(resident) {
                self.resident.remove(register);
                self.backed.remove(register);
                self.free.insert(register);
            } else {
                self.first_end = self.first_end.min(resident.end);
                self.last_start = self.last_start.max(resident.start);
            }
        }
    }

    /// Runs the drops that are due, but for the first `kept`.
    #[inline]
    fn run_deferred(&mut self, kept: usize) {
        let on_failure = self.on_failure;
        for index in (kept..self.deferred.len()).rev() {
            self.on_failure = self.deferred[index].on_failure;
            self.discard(self.deferred[index].drop);
        }
        self.on_failure = on_failure;
    }

    /// Begins a variable's life with `value`.
    pub(super) fn initialize(&mut self, local: LocalId, slot: u64, value: Operand, bank: Bank) {
        self.promotion.set_slot(local, slot);
        let home = *self.promotion.home(local);
        let Some(register) = home.register else {
            return self.store_in_slot(slot, value, bank);
        };
        self.writable(value, bank, Some(register));
        self.resident.insert(register);
        self.residents[register.index()] = Resident {
            slot,
            start: home.start,
            end: home.end,
        };
        (self.first_end, self.last_start) = (self.first_end.min(home.end), home.start);
        if home.backed {
            self.backed.insert(register);
            if value != Operand::Slot(slot) {
                self.save(register, slot);
            }
        }
    }

    fn assign(&mut self, local: LocalId, value: ExprId, declares: bool) {
        let home = self.promotion.home(local);
        let (register, slot) = (home.register, home.slot);
        let slot = if declares {
            self.allocate_slot(8, 8)
        } else {
            slot
        };
        let (top, bank) = (self.top, Bank::of(self.tree.local(local).ty));
        self.root = Some(value);
        if register.is_none()
            && self
                .assign_elements(slot, value)
                .or_else(|| self.increase_slot(slot, value))
                .is_some()
        {
            self.promotion.set_slot(local, slot);
        } else {
            let value = self.operand_toward(value, register);
            match register {
                Some(register) if !declares => _ = self.writable(value, bank, Some(register)),
                _ => self.initialize(local, slot, value, bank),
            }
        }
        self.free_slots(top);
    }

    /// `inside` is where the statements within a compound one begin.
    #[inline]
    fn statement(&mut self, statement: Statement, inside: u32) {
        match statement {
            Statement::Declare(local, value) | Statement::Assign(local, value) => {
                self.assign(local, value, matches!(statement, Statement::Declare(..)));
            }
            Statement::Reserve { local, zeroed } => {
                let storage = self.tree.local(local);
                let slot = self.allocate_slot(storage.size.into(), storage.align.into());
                self.promotion.set_slot(local, slot);
                if zeroed {
                    self.zero(slot, storage.size.into());
                }
            }
            Statement::Store { address, value } => {
                let top = self.top;
                self.store(address, value);
                self.free_slots(top);
            }
            Statement::Evaluate(value) => {
                self.root = Some(value);
                self.discard(value);
            }
            Statement::Defer(drop) => {
                self.deferred.push(Deferred {
                    drop,
                    on_failure: self.on_failure,
                });
                self.on_failure = self.pad(Action::Drop(drop, self.top));
            }
            Statement::Scope { end } => self.scope(inside..end),
            Statement::If {
                condition,
                otherwise,
                end,
            } => {
                let second = self.asm.label();
                self.branch(condition, false, second);
                self.alternatives(inside..otherwise, second, otherwise..end, self.on_failure);
            }
            Statement::Loop {
                condition,
                step,
                end,
            } => self.repeat(condition, inside..step, step..end),
            Statement::Try { handler, end } => {
                let (caught, outer) = (self.asm.label(), self.on_failure);
                self.on_failure = caught;
                self.alternatives(inside..handler, caught, handler..end, outer);
            }
            Statement::Break | Statement::Continue => {
                let this = self.innermost_loop.expect("the checker saw a loop");
                self.run_deferred(this.deferred);
                self.jump(if matches!(statement, Statement::Break) {
                    this.end
                } else {
                    this.step
                });
            }
            Statement::Return(value) => self.return_from_function(value),
        }
    }

    /// Emits `first`, and then at `label` the scope that runs instead of it or of its remainder.
    fn alternatives(
        &mut self,
        first: Range<u32>,
        label: Label,
        second: Range<u32>,
        on_failure: Label,
    ) {
        self.scope(first);
        self.on_failure = on_failure;
        let end = (self.reachable && !second.is_empty()).then(|| self.asm.label());
        if let Some(end) = end {
            self.jump(end);
        }
        self.bind(label);
        self.scope(second);
        if let Some(end) = end {
            self.bind(end);
        }
    }

    /// Tests at the bottom, so that an iteration takes one branch.
    #[inline(never)]
    fn repeat(&mut self, condition: ExprId, body: Range<u32>, step: Range<u32>) {
        let (start, test) = (self.asm.label(), self.asm.label());
        let this = Loop {
            step: self.asm.label(),
            end: self.asm.label(),
            deferred: self.deferred.len(),
        };
        let rotated = self.uses(Optimization::JumpRemoval);
        if !rotated {
            self.bind(test);
        }
        let expression = self.tree.expression(condition);
        if rotated && (expression.calls || expression.depth > DEEPEST_REPEATED) {
            self.jump(test);
        } else {
            self.branch(condition, false, this.end);
        }
        self.align();
        self.bind(start);
        let outer = self.innermost_loop.replace(this);
        self.scope(body);
        self.innermost_loop = outer;
        self.bind(this.step);
        self.scope(step);
        if rotated {
            self.root = None;
            self.bind(test);
            self.branch(condition, true, start);
        } else {
            self.jump(test);
        }
        self.bind(this.end);
    }

    #[inline(never)]
    fn return_from_function(&mut self, value: Option<ExprId>) {
        let (top, result) = (self.top, Register::result(Bank::of(self.definition.result)));
        self.root = value.filter(|_| self.deferred.is_empty());
        let value = value.map(|value| {
            let operand = self.operand_toward(value, Some(result));
            self.deferred
                .last()
                .map(|last| last.drop)
                .map_or(operand, |drop| self.hold(operand, drop))
        });
        self.run_deferred(0);
        if let Some(value) = value {
            self.writable(value, result.bank(), Some(result));
            self.release(result);
        }
        self.leave(false);
        self.free_slots(top);
    }
}
