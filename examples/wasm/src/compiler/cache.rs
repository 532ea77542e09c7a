//! What each register holds.

use super::registers::{Reg, RegSet};
use crate::machine::MAX_LOCALS;
use crate::stencils::INT_REGISTERS;

/// Names a value that a register may hold, so that one look-up serves for every kind of operand.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Key(pub u16);

impl Key {
    /// What an idle register holds.
    const NOTHING: Self = Self(0);
    const FIRST_TEMPORARY: u16 = 1;
    const FIRST_LOCAL: u16 = 64;
    // No register holds these two.
    pub const SLOT: Self = Self(u16::MAX - 1);
    pub const CONSTANT: Self = Self(u16::MAX);

    #[inline(always)]
    pub fn of_local(local: u16) -> Self {
        const { assert!(Self::FIRST_LOCAL as usize + MAX_LOCALS < Self::SLOT.0 as usize) };
        Self(Self::FIRST_LOCAL + local)
    }

    #[inline(always)]
    pub fn of_temporary(register: Reg) -> Self {
        Self(Self::FIRST_TEMPORARY + u16::from(register.0))
    }

    #[inline(always)]
    pub fn local(self) -> Option<u16> {
        let local = self.0.wrapping_sub(Self::FIRST_LOCAL);
        (local < Self::SLOT.0 - Self::FIRST_LOCAL).then_some(local)
    }

    /// The register of an operand's key, if the operand has it to itself.
    #[inline(always)]
    pub fn temporary(self) -> Option<Reg> {
        (self.0 < Self::FIRST_LOCAL).then(|| Reg((self.0 - Self::FIRST_TEMPORARY) as u8))
    }
}

/// What the registers hold at one point of a function. No local is in two of them.
#[derive(Clone, Copy, Default)]
pub struct Holdings {
    keys: [Key; Reg::END],
    with_locals: RegSet,
}

impl Holdings {
    pub fn pinned_local(&self, register: Reg) -> u16 {
        self.keys[register.index()]
            .local()
            .expect("a pinned register holds a local")
    }

    /// Keeps only what `other` agrees with.
    #[inline(always)]
    pub fn intersect(&mut self, other: &Self) {
        for (ours, &theirs) in self.keys.iter_mut().zip(&other.keys) {
            *ours = if *ours == theirs {
                theirs
            } else {
                Key::NOTHING
            };
        }
        self.with_locals = self.with_locals & other.with_locals;
    }
}

/// The holdings at the point being compiled, indexed by key as well.
pub struct Cache {
    /// As long as any byte can index.
    keys: [Key; 256],
    with_locals: RegSet,
    /// The register that last held each key. `find` checks it, so nothing need clear it.
    homes: Box<[Reg; 1 << u16::BITS]>,
}

impl Cache {
    pub fn new() -> Self {
        let mut homes = Box::new([Reg(0); _]);
        for register in (0..Reg::END as u8).map(Reg) {
            homes[usize::from(Key::of_temporary(register).0)] = register;
        }
        Self {
            keys: [Key::NOTHING; _],
            with_locals: RegSet::EMPTY,
            homes,
        }
    }

    #[inline(always)]
    pub fn find(&self, key: Key) -> Option<Reg> {
        let home = self.homes[usize::from(key.0)];
        (self.key(home) == key).then_some(home)
    }

    #[inline(always)]
    pub fn key(&self, register: Reg) -> Key {
        self.keys[usize::from(register.0)]
    }

    /// The registers that hold locals, and those that held different ones on paths that met.
    #[inline(always)]
    pub fn with_locals(&self) -> RegSet {
        self.with_locals
    }

    /// Records that `register` holds a local, which no other register may.
    #[inline(always)]
    pub fn insert(&mut self, register: Reg, local: Key) {
        self.with_locals |= register;
        self.keys[usize::from(register.0)] = local;
        self.homes[usize::from(local.0)] = register;
    }

    /// Records that `register` holds no local. If an operand has it, it holds that.
    #[inline(always)]
    pub fn forget(&mut self, register: Reg) {
        self.with_locals -= register;
        self.keys[usize::from(register.0)] = Key::of_temporary(register);
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.set(&Holdings::default());
    }

    pub fn keep_only(&mut self, registers: RegSet) {
        if registers.is_empty() {
            return self.clear();
        }
        (self.with_locals - registers)
            .iter()
            .for_each(|register| self.forget(register));
    }

    #[inline(always)]
    pub fn holdings(&self) -> Holdings {
        let keys = *self
            .keys
            .first_chunk()
            .expect("there is a key for each register");
        Holdings {
            keys,
            with_locals: self.with_locals,
        }
    }

    /// Keeps only what `other` agrees with. No operand may be in a register.
    #[inline(always)]
    pub fn intersect(&mut self, other: &Holdings) {
        let mut holdings = self.holdings();
        holdings.intersect(other);
        self.set(&holdings);
    }

    /// No operand may be in a register.
    #[inline(never)]
    pub fn restore(&mut self, holdings: &Holdings) {
        self.set(holdings);
        // Taking every integer register costs less than a loop whose end cannot be predicted.
        let integers = (0..INT_REGISTERS as u8).map(Reg);
        integers.for_each(|register| self.rehome(register));
        (self.with_locals & RegSet::bank(true))
            .iter()
            .for_each(|register| self.rehome(register));
    }

    /// Harmless if it holds no local: no operand is `NOTHING`, and a temporary never moves.
    #[inline(always)]
    fn rehome(&mut self, register: Reg) {
        self.homes[usize::from(self.key(register).0)] = register;
    }

    #[inline(always)]
    fn set(&mut self, holdings: &Holdings) {
        self.keys[..Reg::END].copy_from_slice(&holdings.keys);
        self.with_locals = holdings.with_locals;
    }
}
