//! Machine code, read with disc-v.

use disc_v::Isa::Rv64;
use metavar_runtime::format::image::Encoding;

use super::{NAMES, RA, S0, S1, SP, ZERO};
use crate::{
    assembly::{Field, Site},
    isa::{Decoded, OpenField, Stack, Transfer},
};

/// An instruction as it is encoded, with a compressed one expanded.
#[derive(Clone, Debug)]
pub(super) struct Operation {
    pub length: usize,
    pub name: &'static str,
    /// An address is its offset and then its base. A branch's target is a distance.
    pub operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    /// An integer register.
    Register(u8),
    Constant(i64),
    Other,
}

use Operand::{Constant, Register};

impl Operand {
    fn parse(text: &str) -> Self {
        let constant = match text.strip_prefix("0x") {
            Some(digits) => u64::from_str_radix(digits, 16).map(|bits| bits as i64),
            None => text.parse(),
        };
        let register = NAMES.iter().position(|name| *name == text);
        register
            .map(|number| Register(number as u8))
            .or(constant.ok().map(Constant))
            .unwrap_or(Self::Other)
    }
}

impl Operation {
    pub fn read(code: &[u8]) -> Option<Self> {
        let instruction = disc_v::decode_bytes(Rv64, 0, code)?;
        let length = instruction.length();
        if instruction.mnemonic() == "unimp" {
            return Some(Self {
                length,
                name: "unimp",
                operands: Vec::new(),
            });
        }
        let instruction =
            Some(instruction.without_aliases()).filter(|plain| !plain.is_illegal())?;
        let text = instruction.operands().to_string();
        let operands: Vec<_> = text
            .split([',', '(', ')'])
            .filter(|word| !word.is_empty())
            .map(Operand::parse)
            .collect();
        let (zero, link) = (Register(ZERO), Register(RA));
        let (name, operands) = match (instruction.mnemonic().strip_prefix("c."), &operands[..]) {
            (None, _) => (instruction.mnemonic(), operands),
            (Some("j"), _) => ("jal", operands),
            (Some("jr"), &[to]) => ("jalr", vec![zero, Constant(0), to]),
            (Some("jalr"), &[to]) => ("jalr", vec![link, Constant(0), to]),
            (Some("beqz"), _) => ("beq", operands),
            (Some("bnez"), _) => ("bne", operands),
            (Some("li"), &[to, constant]) => ("addi", vec![to, zero, constant]),
            (Some("mv"), &[to, from]) => ("add", vec![to, zero, from]),
            (Some("addi4spn" | "addi16sp"), _) => ("addi", operands),
            (Some("lui"), _) => ("lui", operands),
            (Some(name), &[to, other]) => (name, vec![to, to, other]),
            (Some(name), _) => (name.strip_suffix("sp").unwrap_or(name), operands),
        };
        Some(Self {
            length,
            name,
            operands,
        })
    }

    pub fn is_branch(&self) -> bool {
        ["beq", "bne", "blt", "bge", "bltu", "bgeu"].contains(&self.name)
    }

    pub fn is_store(&self) -> bool {
        ["sb", "sh", "sw", "sd", "fsh", "fsw", "fsd"].contains(&self.name)
    }

    /// The integer register that it writes.
    pub fn destination(&self) -> Option<u8> {
        match self.operands.first() {
            Some(&Register(number)) if number != ZERO && !self.is_branch() && !self.is_store() => {
                Some(number)
            }
            _ => None,
        }
    }

    /// What it writes, if it is one of those that build constants and `known` tells its inputs.
    pub fn result(&self, known: impl Fn(u8) -> Option<i64>) -> Option<i64> {
        let input = |index: usize| match *self.operands.get(index)? {
            Register(ZERO) => Some(0),
            Register(number) => known(number),
            Constant(constant) => Some(constant),
            Operand::Other => None,
        };
        let first = input(1)?;
        if self.name == "lui" {
            return Some(((first << 12) as i32).into());
        }
        let second = input(2)?;
        Some(match self.name {
            "add" | "addi" => first.wrapping_add(second),
            "addiw" => (first.wrapping_add(second) as i32).into(),
            "sub" => first.wrapping_sub(second),
            "sh1add" => (first << 1).wrapping_add(second),
            "sh2add" => (first << 2).wrapping_add(second),
            "sh3add" => (first << 3).wrapping_add(second),
            "ori" => first | second,
            "bseti" => first | 1 << second,
            "slli" => first << second,
            "srli" => (first as u64 >> second) as i64,
            _ => return None,
        })
    }
}

pub(super) fn open_field(site: &Site, code: &mut [u8]) -> Option<OpenField> {
    let operation = Operation::read(code).filter(|operation| operation.length == 4)?;
    let (encoding, mask): (_, u64) = match site.field {
        Field::Branch if operation.name == "jal" => (Encoding::RvJal20, 0xffff_f000),
        Field::Branch if operation.is_branch() => (Encoding::RvBranch12, 0xfe00_0f80),
        Field::TailBranch if operation.is_branch() => (Encoding::RvTailBranch12, 0xfe00_0f80),
        Field::Encoded(pair @ Encoding::RvPair32) => (pair, 0xfff0_0000_ffff_f000),
        Field::Encoded(bits @ Encoding::Bits { to, width, .. }) => (bits, ((1 << width) - 1) << to),
        _ => return None,
    };
    for (byte, mask) in code
        .get_mut(..encoding.size())?
        .iter_mut()
        .zip(mask.to_le_bytes())
    {
        *byte &= !mask;
    }
    Some(OpenField {
        offset: 0,
        encoding,
        bias: 0,
    })
}

pub(super) fn decode(code: &[u8], stack: Stack) -> Option<Decoded> {
    let operation = Operation::read(code)?;
    let transfer = match (operation.name, &operation.operands[..]) {
        ("jal", &[Register(ZERO), Constant(distance)]) => Transfer::Jump(distance),
        ("jalr", [Register(ZERO), Constant(0), Register(RA)]) => Transfer::Return,
        ("jalr", [Register(ZERO), ..]) => Transfer::Indirect,
        ("unimp", _) => Transfer::Trap,
        (_, &[_, _, Constant(distance)]) if operation.is_branch() => Transfer::Branch(distance),
        _ => Transfer::Next,
    };
    Some(Decoded {
        length: operation.length,
        transfer,
        stack: stack_after(&operation, stack),
    })
}

fn stack_after(operation: &Operation, before: Stack) -> Stack {
    let mut after = before;
    let Some(destination) = operation.destination() else {
        return after;
    };
    // A result is an offset from the stack pointer on entry if it moves as that does.
    let given = |entry: i64| {
        let value = operation.result(|register| match (register, before.frame) {
            (SP, _) => before.pointer?.checked_add(entry),
            (S0, Some(frame)) => frame.checked_add(entry),
            _ => before.constants.get(register),
        });
        value.map(|value| (value, value.wrapping_sub(entry)))
    };
    let (constant, offset) = match (given(1 << 40), given(3 << 41)) {
        (Some(one), Some(other)) => (
            (one.0 == other.0).then_some(one.0),
            (one.1 == other.1).then_some(one.1),
        ),
        _ => (None, None),
    };
    after.constants.set(destination, constant);
    match destination {
        SP => after.pointer = offset,
        S0 => after.frame = offset,
        _ => {}
    }
    if operation.name.starts_with("jal") {
        for register in (0..32).filter(|register| ![S0, S1].contains(register)) {
            after.constants.set(register, None);
        }
    }
    after
}

pub(in crate::isa) fn disassemble(code: &[u8]) -> Vec<(usize, usize, String)> {
    let line = |instruction: disc_v::Instruction| {
        let offset = instruction.pc() as usize;
        let length = instruction.length().min(code.len() - offset);
        // With its field zero, an `addi` that is to be patched would be shown as a move.
        let is_zero_immediate = instruction.length() == 4 && instruction.raw() >> 20 == 0;
        let hides_field = is_zero_immediate && ["mv", "sext.w"].contains(&instruction.mnemonic());
        let shown = if hides_field {
            instruction.without_aliases()
        } else {
            instruction
        };
        (offset, length, shown.to_string().replace(',', ", "))
    };
    disc_v::disassemble(Rv64, 0, code).map(line).collect()
}
