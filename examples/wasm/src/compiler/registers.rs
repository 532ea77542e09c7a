//! Registers, and sets of them.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub, SubAssign};

use crate::ValType;
use crate::machine::Argument;
use crate::stencils::{FLOAT_REGISTERS, INT_REGISTERS, constants};

/// The floating-point registers are numbered from here, and the integer ones from zero.
const FIRST_FLOAT: u8 = 16;
const _: () = assert!(INT_REGISTERS <= FIRST_FLOAT as usize && Reg::END < Reg::NONE.0 as usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reg(pub u8);

impl Reg {
    /// No register's number reaches this.
    pub const END: usize = FIRST_FLOAT as usize + FLOAT_REGISTERS;
    /// Stands in for a register where testing for none would cost a branch.
    pub const NONE: Self = Self(31);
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
    pub fn index(self) -> usize {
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

    #[inline(always)]
    pub fn has_two(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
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

    #[inline(always)]
    pub fn last(self) -> Option<Reg> {
        self.0.checked_ilog2().map(|index| Reg(index as u8))
    }

    /// The first member from `register` on, going round.
    #[inline(always)]
    pub fn first_from(self, register: Reg) -> Option<Reg> {
        let found = Self(self.0.rotate_right(register.0.into())).first()?;
        Some(Reg(found.0.wrapping_add(register.0) % 32))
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
