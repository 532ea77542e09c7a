//! Machine code, read with yaxpeax.

use metavar_runtime::format::image::Encoding;
use yaxpeax_arch::{Decoder, U8Reader};
use yaxpeax_arm::armv8::a64::{InstDecoder, Instruction, Opcode, Operand, ShiftStyle, SizeCode};

use super::{
    DEBUG_TRAP,
    operand::{FP, SP},
};
use crate::{
    assembly::{Field, Site},
    isa::{Decoded, OpenField, Stack, Transfer},
};

/// Where Windows passes the size of a large frame to its stack probe, in units of 16 bytes.
const PROBED_SIZE: u8 = 15;

pub(super) fn first(code: &[u8]) -> Option<Instruction> {
    InstDecoder::default().decode(&mut U8Reader::new(code)).ok()
}

pub(super) fn word(code: &[u8]) -> Option<u32> {
    code.first_chunk().copied().map(u32::from_le_bytes)
}

/// The encoding of a direct branch or call.
pub(super) fn branch_encoding(opcode: Opcode, is_tail: bool) -> Option<Encoding> {
    Some(match (opcode, is_tail) {
        (Opcode::B | Opcode::BL, false) => Encoding::A64Branch26,
        (Opcode::Bcc(_) | Opcode::CBZ | Opcode::CBNZ, false) => Encoding::A64Branch19,
        (Opcode::Bcc(_) | Opcode::CBZ | Opcode::CBNZ, true) => Encoding::A64TailBranch19,
        (Opcode::TBZ | Opcode::TBNZ, false) => Encoding::A64Branch14,
        (Opcode::TBZ | Opcode::TBNZ, true) => Encoding::A64TailBranch14,
        _ => return None,
    })
}

/// Every placeholder is zero already.
pub(super) fn open_field(site: &Site, code: &[u8]) -> Option<OpenField> {
    let encoding = match site.field {
        Field::Encoded(encoding) => encoding,
        field => branch_encoding(first(code)?.opcode, field == Field::TailBranch)?,
    };
    Some(OpenField {
        offset: 0,
        encoding,
        bias: 0,
    })
}

pub(super) fn decode(code: &[u8], stack: Stack) -> Option<Decoded> {
    let Some(instruction) = first(code) else {
        // The decoder lacks the newest extensions. It is enough to know from the group of such an
        // instruction that it is neither unallocated nor a branch.
        let group = word(code)? >> 25 & 0xf;
        return (!matches!(group, 0b0000 | 0b0001 | 0b0011 | 0b1010 | 0b1011)).then_some(Decoded {
            length: 4,
            transfer: Transfer::Next,
            stack,
        });
    };
    let distance = instruction
        .operands
        .iter()
        .find_map(|operand| match operand {
            Operand::PCOffset(distance) => Some(*distance),
            _ => None,
        });
    let transfer = match instruction.opcode {
        Opcode::B => Transfer::Jump(distance?),
        Opcode::Bcc(_) | Opcode::BCcc(_) => Transfer::Branch(distance?),
        Opcode::CBZ | Opcode::CBNZ | Opcode::TBZ | Opcode::TBNZ => Transfer::Branch(distance?),
        Opcode::BR | Opcode::BRAA | Opcode::BRAB | Opcode::BRAAZ | Opcode::BRABZ => {
            Transfer::Indirect
        }
        Opcode::RET | Opcode::RETAA | Opcode::RETAB => Transfer::Return,
        Opcode::BRK if (word(code)? >> 5) as u16 == DEBUG_TRAP => Transfer::Next,
        Opcode::BRK | Opcode::UDF => Transfer::Trap,
        _ => Transfer::Next,
    };
    Some(Decoded {
        length: 4,
        transfer,
        stack: stack_after(&instruction, stack),
    })
}

fn stack_after(instruction: &Instruction, before: Stack) -> Stack {
    let moved = |register: u16, by: i64| match register as u8 {
        SP => before.pointer?.checked_add(by),
        FP => before.frame?.checked_add(by),
        _ => None,
    };
    let mut after = before;
    let mut set = |register: u16, place| match register as u8 {
        SP => after.pointer = place,
        FP => after.frame = place,
        _ => {}
    };
    let Instruction { opcode, operands } = *instruction;
    for operand in operands {
        match operand {
            Operand::RegPreIndex(base, by, true) | Operand::RegPostIndex(base, by) => {
                set(base, moved(base, by.into()));
            }
            Operand::RegPostIndexReg(base, _) => set(base, None),
            _ => {}
        }
    }
    let constant = match operands[2] {
        Operand::Immediate(constant) => Some(i64::from(constant)),
        Operand::ImmShift(constant, shift) => Some(i64::from(constant) << shift),
        Operand::RegShift(ShiftStyle::LSL | ShiftStyle::UXTX, shift, SizeCode::X, register) => {
            before
                .constants
                .get(register as u8)
                .map(|constant| constant << shift)
        }
        _ => None,
    };
    let result = match (opcode, operands[1], constant) {
        (Opcode::ADD, Operand::RegisterOrSP(SizeCode::X, from), Some(by)) => moved(from, by),
        (Opcode::SUB, Operand::RegisterOrSP(SizeCode::X, from), Some(by)) => moved(from, -by),
        _ => None,
    };
    let results = match opcode {
        Opcode::STP | Opcode::STR | Opcode::STUR => 0,
        Opcode::LDP => 2,
        _ => 1,
    };
    for operand in &operands[..results] {
        match *operand {
            // Here 31 is the zero register.
            Operand::Register(_, register @ ..31) => set(register, result),
            Operand::RegisterOrSP(_, register)
                if !matches!(opcode, Opcode::ADDS | Opcode::SUBS | Opcode::ANDS)
                    || register < 31 =>
            {
                set(register, result)
            }
            _ => {}
        }
    }
    if let Operand::Register(_, register) | Operand::RegisterOrSP(_, register) = operands[0]
        && register == PROBED_SIZE.into()
    {
        let size = constant_made(instruction, before.constants.get(PROBED_SIZE));
        after.constants.set(PROBED_SIZE, size);
    }
    after
}

/// What a `mov` or `movk` leaves in a register that held `before`.
fn constant_made(instruction: &Instruction, before: Option<i64>) -> Option<i64> {
    match (
        instruction.opcode,
        instruction.operands[1],
        instruction.operands[2],
    ) {
        (Opcode::MOVZ, Operand::ImmShift(piece, shift), _) => Some(i64::from(piece) << shift),
        (Opcode::MOVK, Operand::ImmShift(piece, shift), _) => {
            Some(before? & !(0xffff << shift) | i64::from(piece) << shift)
        }
        (Opcode::ORR, Operand::Register(_, 31), Operand::Imm64(bits)) => Some(bits as i64),
        (Opcode::ORR, Operand::Register(_, 31), Operand::Immediate(bits)) => Some(bits.into()),
        _ => None,
    }
}

pub(in crate::isa) fn disassemble(code: &[u8]) -> Vec<(usize, usize, String)> {
    let line = |(index, bytes): (usize, &[u8])| {
        let text = match (first(bytes), word(bytes)) {
            (Some(instruction), _) => instruction.to_string(),
            (None, Some(word)) => format!(".word {word:#010x}"),
            (None, None) => "(bad)".to_owned(),
        };
        (4 * index, bytes.len(), text)
    };
    code.chunks(4).enumerate().map(line).collect()
}
