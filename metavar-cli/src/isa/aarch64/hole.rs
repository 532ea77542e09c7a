//! How a hole's value gets into instructions.
//!
//! A register is filled 16 bits at a time, leaving out what the hole's range makes certain:
//!
//! ```text
//!     0..65536       movz  x8, #k
//!     u32, offset    movz  x8, #k;  movk  x8, #k >> 16, lsl #16
//!     i16 as i64     movz  x8, #k                  (patched to `movn` when k is negative)
//! ```

use metavar_runtime::format::image::Encoding;

use super::operand::{Modifier, Register};
use crate::{
    assembly::{Field, Instruction, Site, SiteTarget},
    interface::Value,
};

/// The quantity `(value + addend) << shift`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Term {
    pub value: Value,
    pub addend: i64,
    pub shift: u32,
}

impl Term {
    pub fn bounds(self) -> (i128, i128) {
        let at = |value: i128| (value + i128::from(self.addend)) << self.shift;
        (at(self.value.min), at(self.value.max))
    }

    pub fn fits_unsigned(self, bits: u32) -> bool {
        let (min, max) = self.bounds();
        min >= 0 && max < 1 << bits
    }

    pub fn fits_signed(self, bits: u32) -> bool {
        let (min, max) = self.bounds();
        min >= -(1 << (bits - 1)) && max < 1 << (bits - 1)
    }

    /// How many of its low bits are always zero.
    pub fn zeros(self) -> u32 {
        (self.value.multiple_of | self.addend as u64).trailing_zeros() + self.shift
    }

    /// This plus `constant`, if that is still a term.
    pub fn plus(self, constant: i64) -> Option<Self> {
        let addend = self.addend.checked_add(constant >> self.shift)?;
        (constant.trailing_zeros() >= self.shift).then_some(Self { addend, ..self })
    }

    /// The instruction `text`, in which `encoding` stores the term. It must not be shifted.
    pub fn encoded_in(self, text: &str, encoding: Encoding) -> Instruction {
        let mut instruction = Instruction::parse(text);
        instruction.sites.push(self.site(Field::Encoded(encoding)));
        instruction
    }

    /// The instruction `text`, whose `width` bits from bit `to` are the term's from bit `from`.
    pub fn bits_in(self, text: &str, from: u32, to: u32, width: u32) -> Instruction {
        let zeros = self.shift.saturating_sub(from);
        if zeros >= width {
            return Instruction::parse(text);
        }
        let bits = Encoding::Bits {
            bytes: 4,
            from: (from + zeros - self.shift) as u8,
            to: (to + zeros) as u8,
            width: (width - zeros) as u8,
        };
        self.encoded_in(text, bits)
    }

    fn site(self, field: Field) -> Site {
        Site {
            field,
            target: SiteTarget::Value(self.value),
            addend: self.addend,
        }
    }
}

/// An [`Instruction::LOAD_HOLE`] of a value. Its term is never shifted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    pub register: Register,
    pub term: Term,
}

impl Load {
    /// Clang's marker names an `x` register whatever the hole's type. The loads that folding makes
    /// have a second operand, which says that the register's width is meant.
    const EXACT: &str = "exact";

    pub fn parse(instruction: &Instruction) -> Option<Self> {
        let site = instruction.sites.first();
        let site = site.filter(|_| instruction.mnemonic == Instruction::LOAD_HOLE)?;
        let SiteTarget::Value(value) = site.target else {
            return None;
        };
        let mut register = Register::parse(instruction.operands.first()?)?;
        if instruction.operands.len() == 1 {
            register.bits = value.scalar.bits().max(32);
        }
        let term = Term {
            value,
            addend: site.addend,
            shift: 0,
        };
        Some(Self { register, term })
    }

    pub fn instruction(self) -> Instruction {
        let text = format!(
            "{} {}, {}",
            Instruction::LOAD_HOLE,
            self.register,
            Self::EXACT
        );
        let mut instruction = Instruction::parse(&text);
        instruction.sites.push(self.term.site(Field::Immediate));
        instruction
    }

    /// What the operand `register`, with `modifier`, is worth, if it is the loaded register and its
    /// worth is a term. Like any operand, it counts only up to the width of its operation.
    pub fn read_as(self, register: Register, modifier: Modifier) -> Option<Term> {
        let is_intact = match modifier.extension {
            Some(extension) if extension.bits < 64 && extension.is_signed => {
                self.term.fits_signed(extension.bits)
            }
            Some(extension) if extension.bits < 64 => self.term.fits_unsigned(extension.bits),
            _ => register.bits <= self.register.bits || self.term.fits_unsigned(32),
        };
        let shift = modifier.shift;
        (register.number == self.register.number && is_intact && shift < 32)
            .then_some(Term { shift, ..self.term })
    }

    pub fn lower(self) -> Vec<Instruction> {
        let Self { register, term } = self;
        let piece = |name: &str, from: u32| {
            let text = format!("{name} {register}, #0, lsl #{from}");
            term.bits_in(&text, from, 5, 16)
        };
        let end = |fits: &dyn Fn(u32) -> bool| {
            let mut ends = (16..register.bits).step_by(16);
            ends.find(|&end| fits(end)).unwrap_or(register.bits)
        };
        let plain_end = end(&|bits| term.fits_unsigned(bits));
        let plain_start = (term.zeros() / 16 * 16).min(plain_end - 16);
        // The choice between `movz` and `movn` holds one more bit.
        let signed_end = end(&|bits| term.fits_signed(bits + 1));
        let (first, rest) = if signed_end < plain_end - plain_start {
            let text = format!("movz {register}, #0");
            let first = term.encoded_in(&text, Encoding::A64SignedMove16);
            (first, 16..signed_end)
        } else {
            (piece("movz", plain_start), plain_start + 16..plain_end)
        };
        let rest = rest.step_by(16).map(|from| piece("movk", from));
        [first].into_iter().chain(rest).collect()
    }
}
