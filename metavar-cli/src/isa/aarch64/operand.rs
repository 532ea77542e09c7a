//! The operands that the optimizer looks into.

use std::fmt;

use crate::{assembly::Instruction, isa::RegisterSet};

pub(super) const FP: u8 = 29;
pub(super) const LR: u8 = 30;
pub(super) const SP: u8 = 31;

/// A general register or the stack pointer. The zero register is not one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Register {
    pub number: u8,
    pub bits: u32,
}

impl Register {
    pub fn parse(text: &str) -> Option<Self> {
        let (number, bits) = match text {
            "sp" => (SP, 64),
            "wsp" => (SP, 32),
            _ => {
                let (bank, digits) = text.split_at_checked(1)?;
                let number = digits.parse().ok().filter(|&number| number < SP)?;
                match bank {
                    "x" => (number, 64),
                    "w" => (number, 32),
                    _ => return None,
                }
            }
        };
        Some(Self { number, bits })
    }

    pub fn whole(self) -> Self {
        Self { bits: 64, ..self }
    }

    pub fn set(self) -> RegisterSet {
        1 << self.number
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.number, self.bits) {
            (SP, 64) => f.write_str("sp"),
            (SP, _) => f.write_str("wsp"),
            (number, 64) => write!(f, "x{number}"),
            (number, _) => write!(f, "w{number}"),
        }
    }
}

/// The registers that `operands` name.
pub(super) fn registers_in(operands: &[String]) -> RegisterSet {
    let words = operands
        .iter()
        .flat_map(|operand| operand.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
    words
        .filter_map(Register::parse)
        .fold(0, |set, register| set | register.set())
}

/// Where the symbol begins in an operand, or the operand's length if it can have none.
pub(super) fn symbol_start(statement: &Instruction, index: usize) -> usize {
    let (mnemonic, text) = (&*statement.mnemonic, &statement.operands[index]);
    // Not simply the last: a branch may have been parted from its target.
    let label_index = match mnemonic {
        "tbz" | "tbnz" => Some(2),
        "cbz" | "cbnz" | "adr" | "adrp" | "ldr" | "ldrsw" => Some(1),
        _ => (matches!(mnemonic, "b" | "bl") || mnemonic.starts_with("b.")).then_some(0),
    };
    if mnemonic.starts_with('.') {
        0
    } else if let Some(colon) = text.rfind(':') {
        colon + 1 // :lo12:symbol
    } else if let Some(at) = text.find('@') {
        text[..at].rfind(' ').unwrap_or(0) // symbol@PAGEOFF
    } else if label_index == Some(index) && !text.starts_with('[') {
        0
    } else {
        text.len()
    }
}

/// The base-2 logarithm of the size in bytes of a scalar float register or a whole vector.
pub(super) fn float_size_log(text: &str) -> Option<u32> {
    let (bank, digits) = text.split_at_checked(1)?;
    digits.parse::<u8>().ok()?;
    "bhsdq".find(bank).map(|log| log as u32)
}

pub(super) fn immediate(text: &str) -> Option<i64> {
    let digits = text.strip_prefix('#')?;
    match digits.strip_prefix("0x") {
        Some(hex) => u64::from_str_radix(hex, 16).ok().map(|bits| bits as i64),
        None => digits.parse().ok(),
    }
}

/// What is done to a register before it is used: an extension, then a shift to the left.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Modifier {
    pub extension: Option<Extension>,
    pub shift: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extension {
    pub is_signed: bool,
    /// How many are kept.
    pub bits: u32,
}

impl Extension {
    /// Reads a name such as `sxtw`.
    pub fn parse(name: &str) -> Option<Self> {
        let [sign @ (b's' | b'u'), b'x', b't', size] = *name.as_bytes() else {
            return None;
        };
        Some(Self {
            is_signed: sign == b's',
            bits: 8 << b"bhwx".iter().position(|&letter| letter == size)?,
        })
    }
}

impl Modifier {
    /// Reads the operands that follow a register, if there are any. Other shifts have no answer.
    pub fn parse(rest: &[impl AsRef<str>]) -> Option<Self> {
        let text = match rest {
            [] => return Some(Self::default()),
            [text] => text.as_ref(),
            _ => return None,
        };
        let (name, amount) = text.split_once(' ').unwrap_or((text, "#0"));
        Some(Self {
            extension: match name {
                "lsl" => None,
                _ => Some(Extension::parse(name)?),
            },
            shift: immediate(amount)?.try_into().ok()?,
        })
    }
}

/// A memory operand that does not change its base.
#[derive(Clone, Copy, Debug)]
pub(super) enum Address {
    Displaced(Register, i64),
    Indexed(Register, Register, Modifier),
}

impl Address {
    pub fn parse(text: &str) -> Option<Self> {
        let inside = text.strip_prefix('[')?.strip_suffix(']')?;
        let parts: Vec<_> = inside.split(',').map(str::trim).collect();
        let base = Register::parse(parts[0])?;
        Some(match parts[1..] {
            [] => Self::Displaced(base, 0),
            [only] if only.starts_with('#') => Self::Displaced(base, immediate(only)?),
            [index, ref rest @ ..] => {
                Self::Indexed(base, Register::parse(index)?, Modifier::parse(rest)?)
            }
        })
    }
}
