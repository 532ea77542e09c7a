//! The static checks that are AArch64's own, made on machine code.
//!
//! A hole is often spread over several instructions, so it is checked twice: that each patch lies
//! on an operand, and that the patches of a sequence hold all of the value between them.

use metavar_runtime::format::image::{Encoding, Patch, Target};
use yaxpeax_arm::armv8::a64::{Opcode, Operand};

use super::{
    decode::{branch_encoding, first, word},
    hole::Term,
};
use crate::interface::Interface;

const PLATFORM_REGISTER: u16 = 18;

/// An immediate operand.
#[derive(Clone, Copy)]
struct Immediate {
    kind: Kind,
    /// Its lowest bit in the instruction, and the one after its highest.
    bits: (u8, u8),
    /// The width of the operation.
    size: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Of `movz` or `movk`, with where in the register it goes.
    Move {
        keeps: bool,
        shift: u8,
    },
    /// Of an addition, subtraction or comparison.
    Add {
        is_shifted: bool,
    },
    /// Of a load or store, with the base-2 logarithm of its scale.
    Scaled(u8),
    Unsigned,
    Signed,
    /// Of a shift or rotation.
    Count,
}

/// The immediate of `word`, by the tables of encodings in Arm's manual.
fn immediate(word: u32) -> Option<Immediate> {
    let is = |mask: u32, pattern: u32| word & mask == pattern;
    let size: u32 = 32 << (word >> 31);
    let count = size.ilog2() as u8;
    let (kind, to, width) = if is(0x5f80_0000, 0x5280_0000) {
        let (keeps, shift) = (word >> 29 & 1 == 1, (word >> 21 & 3) as u8 * 16);
        (Kind::Move { keeps, shift }, 5, 16)
    } else if is(0x1f80_0000, 0x1100_0000) {
        let is_shifted = word >> 22 & 1 == 1;
        (Kind::Add { is_shifted }, 10, 12)
    } else if is(0x3b00_0000, 0x3900_0000) {
        let is_quad = is(0x0480_0000, 0x0480_0000);
        (
            Kind::Scaled(if is_quad { 4 } else { (word >> 30) as u8 }),
            10,
            12,
        )
    } else if is(0x3b20_0c00, 0x3800_0000) {
        (Kind::Signed, 12, 9) // ldur, stur
    } else if is(0x3b80_0000, 0x2900_0000) {
        (Kind::Signed, 15, 7) // ldp, stp
    } else if is(0x3fe0_0c10, 0x3a40_0800) {
        (Kind::Unsigned, 16, 5) // ccmp, ccmn
    } else if is(0x3f80_0000, 0x1300_0000) {
        (Kind::Count, 16, count) // sbfm, ubfm
    } else if is(0x7fa0_0000, 0x1380_0000) {
        (Kind::Count, 10, count) // extr
    } else {
        return None;
    };
    Some(Immediate {
        kind,
        bits: (to, to + width),
        size,
    })
}

pub(super) fn lies_on_operand(code: &[u8], patch: &Patch, is_value: bool) -> bool {
    let (Some(instruction), Some(word)) = (first(code), word(code)) else {
        return false;
    };
    let immediate = immediate(word);
    let kind = immediate.map(|immediate| immediate.kind);
    let is_plain_add = kind == Some(Kind::Add { is_shifted: false });
    let fits = match patch.encoding {
        Encoding::Bits {
            bytes: 4,
            from,
            to,
            width,
        } => immediate.is_some_and(|Immediate { kind, bits, .. }| match kind {
            Kind::Move { shift, .. } => bits == (to, to + width) && from == shift,
            Kind::Count => bits == (to, to + width) && from == 0,
            Kind::Signed => bits.0 <= to && to + width == bits.1,
            _ => bits.0 <= to && to + width <= bits.1,
        }),
        Encoding::A64SignedAdd12 => is_plain_add,
        Encoding::A64SignedMove16 => {
            kind == Some(Kind::Move {
                keeps: false,
                shift: 0,
            })
        }
        Encoding::A64ShiftLeft => instruction.opcode == Opcode::UBFM,
        Encoding::A64Adr21 => instruction.opcode == Opcode::ADR,
        Encoding::A64Page21 => instruction.opcode == Opcode::ADRP,
        Encoding::A64Low12 { shift } => {
            kind == Some(Kind::Scaled(shift)) || shift == 0 && is_plain_add
        }
        branch => {
            branch_encoding(instruction.opcode, branch.is_tail()) == Some(branch)
                && (!branch.is_tail() || code.len() == 4)
        }
    };
    fits && is_value == patch.encoding.is_for_values()
}

/// `patches` are those of `code`, in order, and each lies on an operand.
pub(super) fn audit(
    code: &[u8],
    patches: &[Patch],
    interface: &Interface,
) -> Result<(), (usize, &'static str)> {
    if let Some(index) = code.chunks(4).position(touches_platform_register) {
        return Err((4 * index, "x18 is used, which belongs to the system"));
    }
    let piece = |patch: &Patch| {
        let Target::Value(operand) = patch.target else {
            return None;
        };
        let word = word(code.get(patch.offset as usize..)?)?;
        Some(Piece {
            patch: *patch,
            term: Term {
                value: interface.values().nth(operand.into())?,
                addend: patch.addend,
                shift: 0,
            },
            immediate: immediate(word)?,
            word,
        })
    };
    let pieces: Vec<_> = patches.iter().filter_map(piece).collect();
    match pieces.chunk_by(Piece::leads_to).find(|run| !is_whole(run)) {
        Some(run) => Err((
            run[0].patch.offset as usize,
            "some values of a hole do not fit its patches",
        )),
        None => Ok(()),
    }
}

fn touches_platform_register(code: &[u8]) -> bool {
    let is_it = |operand: &Operand| match *operand {
        Operand::Register(_, register)
        | Operand::RegisterOrSP(_, register)
        | Operand::RegisterPair(_, register)
        | Operand::RegPreIndex(register, _, true)
        | Operand::RegPostIndex(register, _)
        | Operand::RegPostIndexReg(register, _) => register == PLATFORM_REGISTER,
        _ => false,
    };
    first(code).is_some_and(|instruction| instruction.operands.iter().any(is_it))
}

/// A patch that takes some or all of a value.
struct Piece {
    patch: Patch,
    term: Term,
    immediate: Immediate,
    word: u32,
}

impl Piece {
    /// Whether `next` goes on with the same value.
    fn leads_to(&self, next: &Self) -> bool {
        let result = self.word & 31;
        let is_chained = match (self.immediate.kind, next.immediate.kind) {
            (Kind::Move { .. }, Kind::Move { keeps, .. }) => keeps && next.word & 31 == result,
            (Kind::Add { is_shifted: true }, Kind::Add { is_shifted: false } | Kind::Scaled(_)) => {
                next.word >> 5 & 31 == result
            }
            _ => false,
        };
        let (this, next) = (self.patch, next.patch);
        is_chained
            && (this.target, this.addend, this.offset + 4)
                == (next.target, next.addend, next.offset)
    }
}

fn is_whole(run: &[Piece]) -> bool {
    let Piece {
        term, immediate, ..
    } = run[0];
    let mut taken = 0_u128;
    for piece in run {
        taken |= match piece.patch.encoding {
            Encoding::Bits { from, width, .. } => ((1 << width) - 1) << from,
            Encoding::A64SignedMove16 => 0xffff,
            Encoding::A64SignedAdd12 => return term.bounds().0 > -4096 && term.bounds().1 < 4096,
            _ => return true,
        };
    }
    let end = taken.ilog2() + 1;
    let is_top_held = match immediate.kind {
        Kind::Count => true,
        Kind::Move { .. } if end == immediate.size => true,
        _ if run[0].patch.encoding == Encoding::A64SignedMove16 => term.fits_signed(end + 1),
        Kind::Signed => term.fits_signed(end),
        _ => term.fits_unsigned(end),
    };
    let known_zeros = (1 << term.zeros()) - 1;
    is_top_held && (taken | known_zeros).trailing_ones() >= end
}

#[cfg(test)]
mod tests {
    use metavar_runtime::format::image::{Part, Scalar};

    use super::*;
    use crate::interface::{Hole, Value};

    const MOVZ_X8: u32 = 0xd280_0008;
    const MOVK_X8_16: u32 = 0xf2a0_0008;
    const MOVK_X9_16: u32 = 0xf2a0_0009;
    const ADD_X0_X1: u32 = 0x9100_0020;
    const LDR_X0_X1: u32 = 0xf940_0020;
    const LDUR_X0_X1: u32 = 0xf840_0020;

    /// Whether instructions, each with the `[from, to, width]` of a patch, pass for such a hole.
    fn passes(code: &[(u32, [u8; 3])], min: i128, max: i128, multiple_of: u64) -> bool {
        let value = Value {
            operand: 0,
            scalar: Scalar::I64,
            min,
            max,
            multiple_of,
        };
        let interface = Interface {
            holes: vec![Hole::Value(value)],
            ..Interface::default()
        };
        let bytes: Vec<_> = code
            .iter()
            .flat_map(|(word, _)| word.to_le_bytes())
            .collect();
        let patch = |(offset, &(_, [from, to, width])): (u32, &(u32, [u8; 3]))| Patch {
            part: Part::Hot,
            offset,
            encoding: Encoding::Bits {
                bytes: 4,
                from,
                to,
                width,
            },
            target: Target::Value(0),
            addend: 0,
        };
        let patches: Vec<_> = (0..).step_by(4).zip(code).map(patch).collect();
        let lies = |patch: &Patch| lies_on_operand(&bytes[patch.offset as usize..], patch, true);
        patches.iter().all(lies) && audit(&bytes, &patches, &interface).is_ok()
    }

    #[test]
    fn a_sequence_must_hold_the_whole_range() {
        let (low, high) = ((MOVZ_X8, [0, 5, 16]), (MOVK_X8_16, [16, 5, 16]));
        assert!(passes(&[low, high], 0, u32::MAX.into(), 1));
        assert!(!passes(&[low, high], 0, 1 << 32, 1));
        assert!(!passes(&[low, high], -1, 0, 1));
        assert!(!passes(&[low], 0, 1 << 16, 1));
        assert!(!passes(&[low, (MOVK_X9_16, [16, 5, 16])], 0, 1 << 16, 1));
        assert!(!passes(&[low, (MOVK_X8_16, [32, 5, 16])], 0, 1, 1));
    }

    #[test]
    fn an_immediate_must_hold_the_whole_range() {
        assert!(passes(&[(ADD_X0_X1, [0, 10, 12])], 0, 4095, 1));
        assert!(!passes(&[(ADD_X0_X1, [0, 10, 12])], 0, 4096, 1));
        assert!(!passes(&[(ADD_X0_X1, [0, 11, 12])], 0, 1, 1));
        assert!(passes(&[(LDR_X0_X1, [3, 10, 12])], 0, 32760, 8));
        assert!(!passes(&[(LDR_X0_X1, [3, 10, 12])], 0, 32760, 4));
        assert!(passes(&[(LDUR_X0_X1, [0, 12, 9])], -256, 255, 1));
        assert!(!passes(&[(LDUR_X0_X1, [0, 12, 9])], 0, 256, 1));
    }
}
