//! Moves operands between their places, and chooses registers for results.

use super::cache::Key;
use super::function::Compiler;
use super::opcode::{LOCAL_SET, LOCAL_TEE};
use super::operand::Operand;
use super::registers::{Reg, RegSet};
use super::stack::BOTTOM;
use crate::ValType;

impl Compiler<'_> {
    /// A register for a value of type `ty`, other than those in `keep`. It is not yet taken.
    #[inline(always)]
    fn pick(
        &mut self,
        ty: ValType,
        keep: RegSet,
        prefer: impl FnOnce(RegSet) -> Option<Reg>,
    ) -> Reg {
        let open = RegSet::bank(ty.is_float()) - self.temporaries - self.pinned - keep;
        match prefer(open - self.cache.with_locals()) {
            Some(idle) => idle,
            None => self.evict(open, ty.is_float(), keep),
        }
    }

    /// A temporary for a value of type `ty`, other than those in `keep`.
    ///
    /// It prefers the one whose number is its height on the stack, where a call would want it.
    #[inline(always)]
    pub fn allocate(&mut self, ty: ValType, keep: RegSet) -> Reg {
        let wanted = Reg((self.stack.len() - BOTTOM) as u8);
        let register = self.pick(ty, keep, |idle| idle.first_from(wanted));
        self.take(register);
        register
    }

    /// Loads a local that is in no register. Locals fill a bank from its end, away from arguments.
    #[inline(always)]
    pub fn cache_local(&mut self, ty: ValType, local: u16, keep: RegSet) -> Reg {
        let register = self.pick(ty, keep, RegSet::last);
        self.cache.insert(register, Key::of_local(local));
        self.emit.load_slot(ty, register, local.into());
        register
    }

    /// Takes the `open` registers in turn from their locals, or else spills the oldest temporary.
    #[inline(never)]
    fn evict(&mut self, open: RegSet, float: bool, keep: RegSet) -> Reg {
        let Some(register) = open.first_from(self.next_victim) else {
            return self.spill_oldest(RegSet::bank(float) - keep);
        };
        self.next_victim = Reg(register.0 + 1);
        register
    }

    #[cold]
    #[inline(never)]
    fn spill_oldest(&mut self, wanted: RegSet) -> Reg {
        let oldest = (self.window()..self.stack.len()).find_map(|position| {
            let register = self.stack[position].temporary()?;
            wanted.contains(register).then_some((position, register))
        });
        let (position, register) =
            oldest.expect("a loop leaves enough registers for any of its instructions");
        self.spill(position);
        register
    }

    /// Makes `register` a temporary.
    #[inline(always)]
    pub fn take(&mut self, register: Reg) {
        self.temporaries |= register;
        self.cache.forget(register);
    }

    /// Gives back a register, unless it holds a local.
    #[inline(always)]
    pub fn release(&mut self, register: impl Into<RegSet>) {
        self.temporaries -= register;
    }

    /// The register in which a value already is.
    #[inline(always)]
    pub fn locate(&self, value: Operand) -> Option<Reg> {
        self.cache.find(value.key())
    }

    /// A register from which to read a value. Release it afterwards.
    #[inline(always)]
    pub fn read(&mut self, ty: ValType, value: Operand, keep: RegSet) -> Reg {
        match self.locate(value) {
            Some(register) => register,
            None if ty == ValType::I32 => self.fetch_i32(value, keep),
            None => self.fetch_any(ty, value, keep),
        }
    }

    #[inline(never)]
    fn fetch_i32(&mut self, value: Operand, keep: RegSet) -> Reg {
        match value.key().local() {
            Some(local) => self.cache_local(ValType::I32, local, keep),
            None => self.fetch_any(ValType::I32, value, keep),
        }
    }

    #[inline(never)]
    fn fetch_any(&mut self, ty: ValType, value: Operand, keep: RegSet) -> Reg {
        match value.key().local() {
            Some(local) => self.cache_local(ty, local, keep),
            None => self.own(ty, value, keep),
        }
    }

    /// A temporary that holds a value and may be overwritten.
    #[inline(always)]
    pub fn own(&mut self, ty: ValType, value: Operand, keep: RegSet) -> Reg {
        value
            .temporary()
            .unwrap_or_else(|| self.duplicate(ty, value, keep))
    }

    #[inline(never)]
    fn duplicate(&mut self, ty: ValType, value: Operand, keep: RegSet) -> Reg {
        // Found first, since the allocator may hand out this very register.
        let source = self.locate(value);
        let register = self.allocate(ty, keep);
        match source {
            Some(source) => self.emit.copy(register, source),
            None => self.load_absent(register, ty, value),
        }
        register
    }

    /// Puts a value in `target`, and releases its temporary. The caller answers for `target`.
    #[inline(never)]
    pub fn load(&mut self, target: Reg, ty: ValType, value: Operand) {
        match self.locate(value) {
            Some(source) => {
                self.release(source);
                self.emit.copy(target, source);
            }
            None => self.load_absent(target, ty, value),
        }
    }

    #[inline(always)]
    pub fn load_absent(&mut self, target: Reg, ty: ValType, value: Operand) {
        match value.constant() {
            Some(constant) => self.emit.constant(ty, target, constant),
            None => self.emit.load_slot(ty, target, value.slot()),
        }
    }

    /// Writes a value to a slot, through no register of ours, and releases its temporary.
    #[inline(never)]
    pub fn store(&mut self, slot: u32, value: Operand) {
        let Some(ty) = value.ty() else { return };
        match (self.locate(value), value.constant()) {
            (Some(register), _) => {
                self.release(register);
                self.emit.store_slot(ty, slot, register);
            }
            (_, Some(constant)) => self.emit.store_slot_constant(ty, slot, constant),
            _ => self.emit.copy_slot(ty, slot, value.slot()),
        }
    }

    /// Moves the operand at `position` to its own slot.
    pub fn spill(&mut self, position: usize) {
        let operand = self.stack[position];
        if let Some(ty) = operand.ty()
            && operand.key() != Key::SLOT
        {
            let slot = self.slot(position);
            self.store(slot, operand);
            self.stack[position] = Operand::in_slot(ty, slot);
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
        if !self.stack[position].is_settled() {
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
        let key = Key::of_temporary(register);
        let holder = self.stack.iter().rposition(|operand| operand.key() == key);
        let position = holder.expect("a temporary that no instruction is using is on the stack");
        let open = RegSet::bank(register.is_float()) - self.temporaries - self.pinned - keep;
        let other = (open - self.cache.with_locals()).first().or(open.first());
        match other.zip(self.stack[position].ty()) {
            Some((other, ty)) => {
                self.emit.copy(other, register);
                self.release(register);
                self.take(other);
                self.stack[position] = Operand::new(ty, Key::of_temporary(other));
            }
            None => self.spill(position),
        }
    }

    /// A register for the result of an instruction that reads `source`, which may be
    /// [`Reg::NONE`], before it writes.
    #[inline(always)]
    pub fn destination(&mut self, ty: ValType, source: Reg) -> Reg {
        if let Some(register) = self.receiver(ty) {
            self.release(source);
            register
        } else if (self.temporaries & RegSet::bank(ty.is_float())).contains(source) {
            source
        } else {
            self.release(source);
            self.allocate(ty, RegSet::EMPTY)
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
        ahead.skip(1);
        let local = ahead.u32().ok()?;
        (*self.locals.get(local as usize)? == ty).then_some(())?;
        let key = Key::of_local(local as u16);
        let register = self.cache.find(key)?;
        (self.pinned.contains(register) && !self.is_awaited(key)).then_some(register)
    }
}
