//! Branches, and the values that they carry.

use metavar_runtime::Label;

use super::Step;
use super::conditions::Condition;
use super::control::Kind;
use super::function::Compiler;
use super::opcode::BR;
use super::registers::{Reg, RegSet};
use crate::{Trap, ValType};

/// More values than this move in a loop, so that a branch's code has a bounded size.
const MAX_MOVED_IN_LINE: usize = 4;

impl Compiler<'_> {
    /// Reads a label, as its frame's position.
    #[inline(always)]
    fn target(&mut self) -> Step<usize> {
        let depth = self.reader.u32()?;
        (self.frames.len() - 1)
            .checked_sub(depth as usize)
            .ok_or_else(|| self.reader.unknown("label", depth))
    }

    /// Records a branch from here to a frame, and returns where it must jump.
    #[inline(always)]
    pub fn edge(&mut self, target: usize) -> Label {
        let arrivals = &mut self.junctions[target].arrivals;
        let label = if let Some(label) = self.frames[target].label {
            arrivals.intersect(&self.cache.holdings());
            label
        } else {
            *arrivals = self.cache.holdings();
            *self.frames[target].label.insert(self.emit.label())
        };
        if self.pinned.is_empty() {
            label
        } else {
            self.route_out_of_loop(target, label)
        }
    }

    /// Copies the operands from `first` up, which are in their slots, down to the slots from `to`.
    pub fn move_values(&mut self, first: usize, to: u32) {
        let count = self.stack.len() - first;
        if count > MAX_MOVED_IN_LINE {
            return self.emit.copy_slots(to, self.slot(first), count as u32);
        }
        for (slot, position) in (to..).zip(first..self.stack.len()) {
            self.store(slot, self.stack[position]);
        }
    }

    /// Whether the values from `first` up lie elsewhere than a branch to `target` must leave them.
    #[inline(always)]
    fn must_move(&self, first: usize, target: usize) -> bool {
        first < self.stack.len() && first != self.frames[target].floor
    }

    /// Jumps to a frame with the operands from `first` up, which are in their slots.
    #[inline(always)]
    fn jump(&mut self, first: usize, target: usize) {
        if self.must_move(first, target) {
            self.move_values(first, self.slot(self.frames[target].floor));
        }
        let label = self.edge(target);
        self.emit.jump(label);
    }

    #[inline(never)]
    pub fn br(&mut self) -> Step {
        let target = self.target()?;
        if target == 0 || !self.frames[target].carried().is_empty() {
            return self.branch_to(target);
        }
        if self.reachable {
            let label = self.edge(target);
            self.emit.jump(label);
        }
        self.diverge();
        Ok(())
    }

    /// Also `return`, whose target is the outermost frame.
    #[inline(never)]
    pub fn branch_to(&mut self, target: usize) -> Step {
        let carried = self.frames[target].carried();
        let first = self.check(carried)?;
        if self.reachable && target == 0 {
            self.return_values(carried);
        } else if self.reachable {
            self.spill_from(first);
            self.jump(first, target);
        }
        self.diverge();
        Ok(())
    }

    #[inline(never)]
    pub fn br_if(&mut self, condition: Condition) -> Step {
        let target = self.target()?;
        if !self.frames[target].carried().is_empty() {
            return self.br_if_with_values(condition, target);
        }
        if self.reader.peek() == BR && self.close_loop(condition, target) {
            return Ok(());
        }
        let label = self.edge(target);
        self.emit.branch(condition, label);
        Ok(())
    }

    /// If the `br` that follows goes round a loop, makes that the conditional branch, and the one
    /// to `exit` the jump.
    #[inline(never)]
    fn close_loop(&mut self, condition: Condition, exit: usize) -> bool {
        let Some(&[_, depth @ ..0x80]) = self.reader.peek_many() else {
            return false;
        };
        let head = match self.frames.iter().nth_back(depth.into()) {
            Some(frame) if frame.kind == Kind::Loop && frame.params.is_empty() => {
                self.frames.len() - 1 - usize::from(depth)
            }
            _ => return false,
        };
        self.reader.skip(2);
        let (head, exit) = (self.edge(head), self.edge(exit));
        self.emit.any_branch(condition.negated(), head);
        self.emit.jump(exit);
        self.diverge();
        true
    }

    #[inline(never)]
    fn br_if_with_values(&mut self, condition: Condition, target: usize) -> Step {
        let first = self.check_and_keep(self.frames[target].carried())?;
        self.spill_from(first);
        if self.must_move(first, target) {
            let skip = self.emit.label();
            self.emit.any_branch(condition.negated(), skip);
            self.jump(first, target);
            self.emit.bind(skip);
        } else {
            let label = self.edge(target);
            self.emit.any_branch(condition, label);
        }
        Ok(())
    }

    #[inline(never)]
    pub fn br_table(&mut self) -> Step {
        let offset = self.reader.position();
        let count = self.reader.u32()? as usize;
        let index = self.pop(ValType::I32)?;
        let index = self.read(ValType::I32, index, RegSet::EMPTY);
        self.cache.forget(Reg::SCRATCH);

        let mut labels = Vec::with_capacity(count.min(self.reader.remaining()) + 1);
        let mut detours = Vec::new();
        let mut arity = None;
        for _ in 0..=count {
            let target = self.target()?;
            if let Some((_, label)) = self.junctions[target]
                .table_entry
                .filter(|entry| entry.0 == offset)
            {
                labels.push(label);
                continue;
            }
            let carried = self.frames[target].carried();
            if *arity.get_or_insert(carried.len()) != carried.len() {
                return Err(self
                    .reader
                    .invalid("type mismatch: the labels of a `br_table` differ in arity"));
            }
            let first = self.check(carried)?;
            self.spill_from(first);
            let label = if self.must_move(first, target) {
                let label = self.emit.label();
                detours.push((label, first, target));
                label
            } else {
                self.edge(target)
            };
            self.junctions[target].table_entry = Some((offset, label));
            labels.push(label);
        }
        self.emit
            .branch_table(index, &labels[..count], labels[count]);
        for (label, first, target) in detours {
            self.emit.bind(label);
            self.jump(first, target);
        }
        self.diverge();
        Ok(())
    }

    #[inline(always)]
    pub fn unreachable(&mut self) -> Step {
        if self.reachable {
            self.emit.jump(self.unit.trap(Trap::Unreachable));
        }
        self.diverge();
        Ok(())
    }
}
