//! Stores a quantity in a field, for every encoding of every instruction set.

use core::iter;

use super::Encoding::{self, *};
use crate::Isa;

/// The number that up to eight bytes hold.
#[inline]
pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    let append = |word, &byte| word << 8 | u64::from(byte);
    bytes.iter().rfold(0, append)
}

/// Replaces `width` bits of `word`, from bit `to`, with those of `value` from bit `from`.
#[inline]
const fn insert(word: u64, value: u64, from: u32, to: u32, width: u32) -> u64 {
    let mask = (!0u64)
        .wrapping_shr(64u32.wrapping_sub(width))
        .wrapping_shl(to);
    word & !mask | value.wrapping_shr(from).wrapping_shl(to) & mask
}

/// `distance`, if it fits `bits` signed bits and is a multiple of `unit`.
#[inline(always)]
fn fit(distance: u64, bits: u32, unit: u64) -> Option<u64> {
    (distance.wrapping_add(1 << (bits - 1)) >> bits == 0 && distance.is_multiple_of(unit))
        .then_some(distance)
}

fn adr(word: u64, distance: u64) -> Option<u64> {
    let low = insert(word, fit(distance, 21, 1)?, 0, 29, 2);
    Some(insert(low, distance, 2, 5, 19))
}

fn auipc(word: u64, distance: u64) -> Option<u64> {
    // The low half is sign-extended, so the high half rounds to nearest.
    let rounded = fit(distance.wrapping_add(0x800), 32, 1)?;
    Some(insert(word, rounded, 12, 12, 20))
}

fn scatter(word: u64, value: u64, pieces: [(u32, u32, u32); 4]) -> u64 {
    pieces.iter().fold(word, |word, &(from, to, width)| {
        insert(word, value, from, to, width)
    })
}

impl Encoding {
    /// The number of bytes that hold the field.
    #[inline]
    pub const fn size(self) -> usize {
        match self {
            Bits { bytes, .. } => bytes as usize,
            Abs64 | Rel64 | RvPair32 => 8,
            _ => 4,
        }
    }

    /// The only instruction set that has this encoding, if only one has.
    pub const fn isa(self) -> Option<Isa> {
        match self {
            Bits { .. } | Abs64 | Rel32 | Rel64 => None,
            X86Branch32 | X86TailJcc32 => Some(Isa::X86_64),
            A64Branch26
            | A64Branch19
            | A64TailBranch19
            | A64Branch14
            | A64TailBranch14
            | A64Adr21
            | A64Page21
            | A64Low12 { .. }
            | A64SignedAdd12
            | A64SignedMove16
            | A64ShiftLeft => Some(Isa::Aarch64),
            RvBranch12 | RvTailBranch12 | RvJal20 | RvPair32 | RvHigh20 | RvLow12
            | RvStoreLow12 => Some(Isa::Riscv64),
        }
    }

    /// Whether this stores a value operand. The others store addresses and distances.
    #[inline]
    pub const fn is_for_values(self) -> bool {
        matches!(
            self,
            Bits { .. } | A64SignedAdd12 | A64SignedMove16 | A64ShiftLeft
        )
    }

    /// Whether this is a tail branch.
    #[inline]
    pub const fn is_tail(self) -> bool {
        matches!(
            self,
            X86TailJcc32 | A64TailBranch19 | A64TailBranch14 | RvTailBranch12
        )
    }

    /// Fills the field that starts `bytes` and will run at `place`, so that it refers to `target`.
    /// Fails, and changes nothing, if the target is out of reach or misaligned.
    #[inline(always)]
    pub(crate) fn store(self, bytes: &mut [u8], target: u64, place: u64) -> Option<()> {
        // A copy of variable length would be a call, and would stall the load that follows it.
        let field = bytes.get_mut(..self.size())?;
        if let Some(field) = field.as_mut_array() {
            let word = self.fill(u32::from_le_bytes(*field).into(), target, place)?;
            *field = (word as u32).to_le_bytes();
        } else if let Some(field) = field.as_mut_array() {
            let word = self.fill(u64::from_le_bytes(*field), target, place)?;
            *field = word.to_le_bytes();
        } else {
            let word = self.fill(little_endian(field), target, place)?;
            iter::zip(field, word.to_le_bytes()).for_each(|(byte, new)| *byte = new);
        }
        Some(())
    }

    #[inline(always)]
    fn fill(self, word: u64, target: u64, place: u64) -> Option<u64> {
        let distance = target.wrapping_sub(place);
        match self {
            Bits {
                from, to, width, ..
            } => Some(insert(word, target, from.into(), to.into(), width.into())),
            Rel32 | X86Branch32 | X86TailJcc32 => fit(distance, 32, 1),
            Abs64 => Some(target),
            Rel64 => Some(distance),
            _ => self.fill_instruction(word, target, place),
        }
    }

    /// Fills a field of an AArch64 or RISC-V instruction.
    fn fill_instruction(self, word: u64, target: u64, place: u64) -> Option<u64> {
        let distance = target.wrapping_sub(place);
        Some(match self {
            Bits { .. } | Rel32 | X86Branch32 | X86TailJcc32 | Abs64 | Rel64 => return None,
            A64Branch26 => insert(word, fit(distance, 28, 4)?, 2, 0, 26),
            A64Branch19 | A64TailBranch19 => insert(word, fit(distance, 21, 4)?, 2, 5, 19),
            A64Branch14 | A64TailBranch14 => insert(word, fit(distance, 16, 4)?, 2, 5, 14),
            A64Adr21 => adr(word, distance)?,
            A64Page21 => adr(word, (target >> 12).wrapping_sub(place >> 12))?,
            A64Low12 { shift } if target.trailing_zeros() < shift.into() => return None,
            A64Low12 { shift } => insert(word, target & 0xfff, shift.into(), 10, 12),
            // Bit 30 tells `sub` from `add`, and `movz` from `movn`.
            A64SignedAdd12 => {
                let magnitude = (target as i64).unsigned_abs();
                insert(word ^ target >> 63 << 30, magnitude, 0, 10, 12)
            }
            A64SignedMove16 if (target as i64) < 0 => insert(word ^ 1 << 30, !target, 0, 5, 16),
            A64SignedMove16 => insert(word, target, 0, 5, 16),
            A64ShiftLeft => {
                let width = 5 + (word >> 31 & 1) as u32;
                let rotated = insert(word, target.wrapping_neg(), 0, 16, width);
                insert(rotated, !target, 0, 10, width)
            }
            RvBranch12 | RvTailBranch12 => {
                let pieces = [(12, 31, 1), (5, 25, 6), (1, 8, 4), (11, 7, 1)];
                scatter(word, fit(distance, 13, 2)?, pieces)
            }
            RvJal20 => {
                let pieces = [(20, 31, 1), (1, 21, 10), (11, 20, 1), (12, 12, 8)];
                scatter(word, fit(distance, 21, 2)?, pieces)
            }
            RvPair32 => insert(auipc(word, distance)?, distance, 0, 52, 12),
            RvHigh20 => auipc(word, distance)?,
            RvLow12 => insert(word, distance, 0, 20, 12),
            RvStoreLow12 => insert(insert(word, distance, 0, 7, 5), distance, 5, 25, 7),
        })
    }
}
