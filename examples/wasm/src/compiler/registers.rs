//! Registers, sets of them, and the record of which local each one holds.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use crate::ValType;
use crate::machine::Argument;
use crate::stencils::{FLOAT_REGISTERS, INT_REGISTERS, constants};

/// The floating-point registers are numbered from here, and the integer ones from zero.
const FIRST_FLOAT: u8 = 16;
const _: () =
    assert!(INT_REGISTERS <= FIRST_FLOAT as usize && FLOAT_REGISTERS <= FIRST_FLOAT as usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reg(pub u8);

impl Reg {
    pub const INDEX: Self = Self(constants::INDEX_REGISTER as u8);
    pub const SCRATCH: Self = Self(constants::SCRATCH_REGISTER as u8);

    /// Where a function leaves its only result.
    #[inline(always)]
    pub fn result(ty: ValType) -> Self {
        Self(if ty.is_float() { FIRST_FLOAT } else { 0 })
    }

    #[inline(always)]
    pub fn argument(argument: Argument) -> Option<Self> {
        match argument {
            Argument::Integer(number) => Some(Self(number)),
            Argument::Float(number) => Some(Self(FIRST_FLOAT + number)),
            Argument::Slot => None,
        }
    }

    #[inline(always)]
    pub fn is_float(self) -> bool {
        self.0 >= FIRST_FLOAT
    }

    /// Its number in its bank.
    #[inline(always)]
    pub fn number(self) -> u8 {
        self.0 % FIRST_FLOAT
    }

    #[inline(always)]
    fn index(self) -> usize {
        usize::from(self.0) % 32
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegSet(u32);

impl RegSet {
    pub const EMPTY: Self = Self(0);
    const INTEGERS: Self = Self((1 << INT_REGISTERS) - 1);
    const FLOATS: Self = Self(((1 << FLOAT_REGISTERS) - 1) << FIRST_FLOAT);
    /// Those that a call may fill.
    pub const ARGUMENTS: Self =
        Self(((1 << constants::INT_ARGUMENTS) - 1) | 1 << Reg::INDEX.0 | Self::FLOATS.0);

    #[inline(always)]
    pub fn bank(float: bool) -> Self {
        if float { Self::FLOATS } else { Self::INTEGERS }
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    #[inline(always)]
    pub fn contains(self, register: Reg) -> bool {
        self.0 >> register.index() & 1 != 0
    }

    #[inline(always)]
    pub fn first(self) -> Option<Reg> {
        (self.0 != 0).then(|| Reg(self.0.trailing_zeros() as u8))
    }

    /// The first member after `register`, going round.
    #[inline(always)]
    pub fn next_after(self, register: Reg) -> Option<Reg> {
        let start = u32::from(register.0) + 1;
        Self(self.0.rotate_right(start))
            .first()
            .map(|found| Reg((found.0 + start as u8) % 32))
    }

    #[inline(always)]
    pub fn iter(mut self) -> impl Iterator<Item = Reg> {
        std::iter::from_fn(move || self.first().inspect(|_| self.0 &= self.0 - 1))
    }
}

impl From<Reg> for RegSet {
    #[inline(always)]
    fn from(register: Reg) -> Self {
        Self(1 << register.index())
    }
}

impl From<Option<Reg>> for RegSet {
    #[inline(always)]
    fn from(register: Option<Reg>) -> Self {
        register.map_or(Self::EMPTY, Self::from)
    }
}

impl BitAnd for RegSet {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl<T: Into<Self>> BitOr<T> for RegSet {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<Self>> Sub<T> for RegSet {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: T) -> Self {
        Self(self.0 & !other.into().0)
    }
}

impl<T: Into<Self>> BitOrAssign<T> for RegSet {
    #[inline(always)]
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl<T: Into<Self>> SubAssign<T> for RegSet {
    #[inline(always)]
    fn sub_assign(&mut self, other: T) {
        *self = *self - other;
    }
}

/// Which local each register holds at one point of a function. No local is in two registers.
#[derive(Clone, Copy, Default)]
pub struct Holdings {
    pub valid: RegSet,
    locals: [u16; 32],
}

impl Holdings {
    #[inline(always)]
    pub fn local(&self, register: Reg) -> u16 {
        self.locals[register.index()]
    }

    /// Keeps only what `other` agrees with.
    #[inline(always)]
    pub fn intersect(&mut self, other: &Self) {
        let pairs = self.locals.iter().zip(&other.locals).enumerate();
        let same = pairs.fold(0, |same, (index, (ours, theirs))| {
            same | u32::from(ours == theirs) << index
        });
        self.valid = self.valid & other.valid & RegSet(same);
    }
}

/// The holdings at the point being compiled, indexed by local as well.
pub struct Cache {
    pub holdings: Holdings,
    /// The register that last held each local. `find` checks it, so nothing need clear it.
    homes: Box<[Reg; 1 << u16::BITS]>,
}

impl Cache {
    pub fn new() -> Self {
        Self {
            holdings: Holdings::default(),
            homes: Box::new([Reg(0); _]),
        }
    }

    #[inline(always)]
    pub fn find(&self, local: u16) -> Option<Reg> {
        let home = self.homes[usize::from(local)];
        (self.holdings.valid.contains(home) & (self.holdings.local(home) == local)).then_some(home)
    }

    /// Records that `register` holds `local`, which no other register may.
    #[inline(always)]
    pub fn insert(&mut self, register: Reg, local: u16) {
        self.holdings.valid |= register;
        self.holdings.locals[register.index()] = local;
        self.homes[usize::from(local)] = register;
    }

    #[inline(always)]
    pub fn forget(&mut self, registers: impl Into<RegSet>) {
        self.holdings.valid -= registers;
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.holdings.valid = RegSet::EMPTY;
    }

    pub fn restore(&mut self, holdings: &Holdings) {
        self.holdings = *holdings;
        for register in holdings.valid.iter() {
            self.homes[usize::from(holdings.local(register))] = register;
        }
    }
}
