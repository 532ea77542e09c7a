//! Moves operands between their places, and chooses registers for results.

use super::function::Compiler;
use super::opcode::{LOCAL_SET, LOCAL_TEE};
use super::registers::{Reg, RegSet};
use super::stack::{Operand, Place};
use crate::ValType;

impl Compiler<'_> {
    /// A register for a value of type `ty`, other than those in `keep`. It is not yet taken.
    #[inline(always)]
    pub fn allocate(&mut self, ty: ValType, keep: RegSet) -> Reg {
        let open = RegSet::bank(ty.is_float()) - self.temporaries - self.pinned - keep;
        let free = open - self.cache.holdings.valid;
        let victim = open.next_after(self.last_evicted);
        let Some(register) = free.first().or(victim) else {
            return self.spill_oldest(ty.is_float(), keep);
        };
        self.last_evicted = if free.is_empty() {
            register
        } else {
            self.last_evicted
        };
        self.cache.forget(register);
        register
    }

    #[cold]
    #[inline(never)]
    fn spill_oldest(&mut self, float: bool, keep: RegSet) -> Reg {
        let wanted = RegSet::bank(float) - keep;
        let oldest = (self.window()..self.stack.len()).find_map(|position| {
            match self.stack[position].place() {
                Place::Register(register) if wanted.contains(register) => {
                    Some((position, register))
                }
                _ => None,
            }
        });
        let (position, register) =
            oldest.expect("a loop leaves enough registers for any of its instructions");
        self.spill(position);
        register
    }

    /// Gives back a register, unless it holds a local.
    #[inline(always)]
    pub fn release(&mut self, register: impl Into<RegSet>) {
        self.temporaries -= register;
    }

    /// The register in which a value already is.
    #[inline(always)]
    pub fn locate(&self, place: Place) -> Option<Reg> {
        match place {
            Place::Register(register) => Some(register),
            Place::Local(local) => self.cache.find(local),
            Place::Constant(_) | Place::Slot(_) => None,
        }
    }

    /// A register from which to read a value. Release it afterwards.
    #[inline(always)]
    pub fn read(&mut self, ty: ValType, place: Place, keep: RegSet) -> Reg {
        match self.locate(place) {
            Some(register) => register,
            None => self.fetch(Operand::new(ty, place), ty, keep),
        }
    }

    #[inline(never)]
    fn fetch(&mut self, operand: Operand, ty: ValType, keep: RegSet) -> Reg {
        let register = self.allocate(ty, keep);
        self.load_absent(register, ty, operand.place());
        match operand.place() {
            Place::Local(local) => self.cache.insert(register, local),
            _ => self.temporaries |= register,
        }
        register
    }

    /// A temporary that holds a value and may be overwritten.
    #[inline(always)]
    pub fn own(&mut self, ty: ValType, place: Place, keep: RegSet) -> Reg {
        if let Place::Register(register) = place {
            return register;
        }
        // Found first, since the allocator may hand out this very register.
        let source = self.locate(place);
        let register = self.allocate(ty, keep);
        match source {
            Some(source) => self.emit.copy(register, source),
            None => self.load_absent(register, ty, place),
        }
        self.temporaries |= register;
        register
    }

    /// Puts a value in `target`, and releases its temporary. The caller answers for `target`.
    #[inline(always)]
    pub fn load(&mut self, target: Reg, ty: ValType, place: Place) {
        match self.locate(place) {
            Some(source) => {
                self.emit.copy(target, source);
                self.release(source);
            }
            None => self.load_absent(target, ty, place),
        }
    }

    #[inline(always)]
    fn load_absent(&mut self, target: Reg, ty: ValType, place: Place) {
        match place {
            Place::Constant(value) => self.emit.constant(ty, target, value),
            Place::Local(local) => self.emit.load_slot(ty, target, local.into()),
            Place::Slot(slot) => self.emit.load_slot(ty, target, slot),
            Place::Register(source) => self.emit.copy(target, source),
        }
    }

    /// Writes a value to a slot, through no register of ours, and releases its temporary.
    #[inline(never)]
    pub fn store(&mut self, slot: u32, operand: Operand) {
        let Some(ty) = operand.ty() else { return };
        match (self.locate(operand.place()), operand.place()) {
            (Some(register), _) | (_, Place::Register(register)) => {
                self.emit.store_slot(ty, slot, register);
                self.release(register);
            }
            (_, Place::Constant(value)) => self.emit.store_slot_constant(ty, slot, value),
            (_, Place::Local(local)) => self.emit.copy_slot(ty, slot, local.into()),
            (_, Place::Slot(from)) => self.emit.copy_slot(ty, slot, from),
        }
    }

    /// Moves the operand at `position` to its own slot.
    pub fn spill(&mut self, position: usize) {
        let (operand, slot) = (self.stack[position], self.slot(position));
        if let Some(ty) = operand.ty()
            && !matches!(operand.place(), Place::Slot(_))
        {
            self.store(slot, operand);
            self.stack[position] = Operand::new(ty, Place::Slot(slot));
        }
    }

    /// Moves every operand from `first` up to its own slot.
    #[inline(always)]
    pub fn spill_from(&mut self, first: usize) {
        for position in first..self.stack.len() {
            self.spill(position);
        }
    }

    /// Makes the operand at `position` independent of the registers and the locals.
    #[inline(always)]
    pub fn settle(&mut self, position: usize) {
        if let Place::Local(_) | Place::Register(_) = self.stack[position].place() {
            self.spill(position);
        }
    }

    /// Empties `register`. An operand that it holds goes to a register outside `keep`, or to its slot.
    #[inline(always)]
    pub fn vacate(&mut self, register: Reg, keep: RegSet) {
        if self.temporaries.contains(register) {
            self.relocate(register, keep);
        }
        self.cache.forget(register);
    }

    #[inline(never)]
    fn relocate(&mut self, register: Reg, keep: RegSet) {
        let holder = self
            .stack
            .iter()
            .rposition(|operand| operand.place() == Place::Register(register));
        let position = holder.expect("a temporary that no instruction is using is on the stack");
        let open = RegSet::bank(register.is_float()) - self.temporaries - self.pinned - keep;
        match (
            (open - self.cache.holdings.valid).first().or(open.first()),
            self.stack[position].ty(),
        ) {
            (Some(other), Some(ty)) => {
                self.emit.copy(other, register);
                self.cache.forget(other);
                self.temporaries = (self.temporaries - register) | other;
                self.stack[position] = Operand::new(ty, Place::Register(other));
            }
            _ => self.spill(position),
        }
    }

    /// A register for the result of an instruction that reads `source` before it writes.
    #[inline(always)]
    pub fn destination(&mut self, ty: ValType, source: Option<Reg>) -> Reg {
        let reusable = RegSet::from(source) & self.temporaries & RegSet::bank(ty.is_float());
        self.release(source);
        match self.receiver(ty).or(reusable.first()) {
            Some(register) => register,
            None => self.allocate(ty, RegSet::EMPTY),
        }
    }

    /// The pinned local's register that the next instruction sets, if it may be overwritten now.
    #[inline(always)]
    pub fn receiver(&self, ty: ValType) -> Option<Reg> {
        if self.pinned.is_empty() {
            None
        } else {
            self.pinned_receiver(ty)
        }
    }

    #[inline(never)]
    fn pinned_receiver(&self, ty: ValType) -> Option<Reg> {
        let mut ahead = self.reader;
        let (LOCAL_SET | LOCAL_TEE) = ahead.peek() else {
            return None;
        };
        ahead.advance();
        let local = u16::try_from(ahead.u32().ok()?).ok()?;
        let register = self.cache.find(local)?;
        let is_awaited = self.stack[self.window()..]
            .iter()
            .any(|operand| operand.place() == Place::Local(local));
        (self.pinned.contains(register) && self.locals[usize::from(local)] == ty && !is_awaited)
            .then_some(register)
    }
}
