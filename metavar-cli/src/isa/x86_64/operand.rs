//! Operands, taken apart for rewriting.

use std::fmt;

use crate::{
    assembly::{Field, Instruction, Site, SiteTarget},
    interface::Value,
    isa::RegisterSet,
};

pub(super) const RAX: u8 = 0;
pub(super) const RCX: u8 = 1;
pub(super) const RDX: u8 = 2;
pub(super) const RSP: u8 = 4;
pub(super) const RBP: u8 = 5;

/// By width, from 8 bits up, and then by number.
#[rustfmt::skip]
const NAMES: [[&str; 16]; 4] = [
    ["al", "cl", "dl", "bl", "spl", "bpl", "sil", "dil", "r8b", "r9b", "r10b", "r11b", "r12b", "r13b", "r14b", "r15b"],
    ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di", "r8w", "r9w", "r10w", "r11w", "r12w", "r13w", "r14w", "r15w"],
    ["eax", "ecx", "edx", "ebx", "esp", "ebp", "esi", "edi", "r8d", "r9d", "r10d", "r11d", "r12d", "r13d", "r14d", "r15d"],
    ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"],
];
const HIGH_BYTES: [&str; 4] = ["ah", "ch", "dh", "bh"];

/// The low bits of a general register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Register {
    pub number: u8,
    pub bits: u32,
}

impl Register {
    pub fn parse(text: &str) -> Option<Self> {
        let name = text.strip_prefix('%')?;
        NAMES.iter().enumerate().rev().find_map(|(size, names)| {
            let number = names.iter().position(|known| *known == name)? as u8;
            Some(Self {
                number,
                bits: 8 << size,
            })
        })
    }

    pub fn whole(number: u8) -> Self {
        Self { number, bits: 64 }
    }

    pub fn set(self) -> RegisterSet {
        1 << self.number
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "%{}",
            NAMES[self.bits.ilog2() as usize - 3][usize::from(self.number)]
        )
    }
}

/// The general registers that an operand names, in whole or in part.
pub(super) fn registers_in(operand: &str) -> RegisterSet {
    operand.match_indices('%').fold(0, |set, (at, _)| {
        let length = operand[at + 1..]
            .bytes()
            .take_while(u8::is_ascii_alphanumeric)
            .count();
        let name = &operand[at..=at + length];
        let high = HIGH_BYTES.iter().position(|high| *high == &name[1..]);
        set | Register::parse(name).map_or(0, Register::set) | high.map_or(0, |number| 1 << number)
    })
}

/// The sum `hole + displacement + base + index * scale`, of whole registers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Address {
    pub hole: Option<Value>,
    pub displacement: i64,
    pub base: Option<u8>,
    pub index: Option<(u8, u8)>,
}

impl Address {
    fn parse(text: &str) -> Option<Self> {
        let (displacement, registers) = text.strip_suffix(')')?.split_once('(')?;
        let mut parts = registers.split(',');
        let mut register = || match parts.next() {
            None | Some("") => Some(None),
            Some(name) => Register::parse(name)
                .filter(|register| register.bits == 64)
                .map(|register| Some(register.number)),
        };
        let (base, index) = (register()?, register()?);
        let scale = parts.next().map_or(Some(1), |scale| scale.parse().ok())?;
        Some(Self {
            hole: None,
            displacement: if displacement.is_empty() {
                0
            } else {
                displacement.parse::<i32>().ok()?.into()
            },
            base,
            index: index.map(|index| (index, scale)),
        })
    }

    /// Each register with its scale.
    pub fn terms(&self) -> impl Iterator<Item = (u8, u8)> + use<> {
        self.base
            .map(|base| (base, 1))
            .into_iter()
            .chain(self.index)
    }

    pub fn registers(&self) -> RegisterSet {
        self.terms()
            .fold(0, |set, (register, _)| set | 1 << register)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    /// An immediate.
    Hole(Value),
    Memory(Address),
    /// Anything else, as it was written.
    Other(String),
}

impl Operand {
    pub fn is_high_byte(&self) -> bool {
        matches!(self, Self::Other(text) if text.strip_prefix('%').is_some_and(|name| HIGH_BYTES.contains(&name)))
    }
}

/// An instruction whose sites, if it has any, are values.
#[derive(Clone, Debug)]
pub(super) struct Operation {
    pub mnemonic: String,
    pub operands: Vec<Operand>,
}

impl Operation {
    pub fn new(mnemonic: &str, operands: impl Into<Vec<Operand>>) -> Self {
        Self {
            mnemonic: mnemonic.to_owned(),
            operands: operands.into(),
        }
    }

    pub fn parse(instruction: &Instruction) -> Self {
        let hole_in = |field| {
            instruction.sites.iter().find_map(|site| match site.target {
                SiteTarget::Value(value) if site.field == field => Some((value, site.addend)),
                _ => None,
            })
        };
        let operands = instruction.operands.iter().map(|text| {
            if let Some(register) = Register::parse(text) {
                Operand::Register(register)
            } else if let Some(mut address) = Address::parse(text) {
                if let Some((value, addend)) = hole_in(Field::Displacement) {
                    (address.hole, address.displacement) = (Some(value), addend);
                }
                Operand::Memory(address)
            } else if let Some((value, _)) =
                hole_in(Field::Immediate).filter(|_| text.starts_with('$'))
            {
                Operand::Hole(value)
            } else {
                Operand::Other(text.clone())
            }
        });
        Self::new(&instruction.mnemonic, operands.collect::<Vec<_>>())
    }

    /// The mnemonic without its size suffix, and the size in bits.
    pub fn sized(&self) -> Option<(&str, u32)> {
        let (name, suffix) = self
            .mnemonic
            .split_at_checked(self.mnemonic.len().checked_sub(1)?)?;
        Some((name, 8 << "bwlq".find(suffix)?))
    }
}

impl From<Operation> for Instruction {
    fn from(operation: Operation) -> Self {
        let mut sites = Vec::new();
        // The assembler picks the shortest encoding that holds the placeholder.
        let mut placeholder = |field, value: Value, addend, widest: u32| {
            sites.push(Site {
                field,
                target: SiteTarget::Value(value),
                addend,
            });
            let bits = if value.fits_signed(addend, 8) {
                8
            } else {
                widest
            };
            0x7f7f_7f7f_7f7f_7f7f_u64 >> (64 - bits)
        };
        let immediate_bits = match operation.sized() {
            Some(("movabs", _)) => 64,
            Some(("shl" | "shr" | "sar" | "rol" | "ror", _)) => 8,
            Some((_, bits)) => bits.min(32),
            None => 32,
        };
        let operands = operation.operands.into_iter().map(|operand| match operand {
            Operand::Register(register) => register.to_string(),
            Operand::Hole(value) => format!(
                "${}",
                placeholder(Field::Immediate, value, 0, immediate_bits)
            ),
            Operand::Memory(address) => {
                let displacement = address.hole.map_or(address.displacement, |value| {
                    placeholder(Field::Displacement, value, address.displacement, 32) as i64
                });
                let base = address.base.map(|base| Register::whole(base).to_string());
                let index = address
                    .index
                    .map(|(index, scale)| format!(",{},{scale}", Register::whole(index)));
                format!(
                    "{displacement}({}{})",
                    base.unwrap_or_default(),
                    index.unwrap_or_default()
                )
            }
            Operand::Other(text) => text,
        });
        Self {
            mnemonic: operation.mnemonic,
            operands: operands.collect(),
            sites,
            origin: None,
        }
    }
}

/// The register and the value of an [`Instruction::LOAD_HOLE`], unless it loads a label.
///
/// A 64-bit register gets the value extended by its sign. A 32-bit one gets the low half of that.
pub(super) fn loaded_hole(instruction: &Instruction) -> Option<(Register, Value)> {
    match (
        &*instruction.mnemonic,
        &instruction.operands[..],
        &instruction.sites[..],
    ) {
        (
            Instruction::LOAD_HOLE,
            [register],
            [
                Site {
                    target: SiteTarget::Value(value),
                    ..
                },
            ],
        ) => Some((Register::parse(register)?, *value)),
        _ => None,
    }
}

pub(super) fn hole_load(register: Register, value: Value) -> Instruction {
    let load = Instruction::parse(&format!("{} {register}", Instruction::LOAD_HOLE));
    load.with_site(Field::Immediate, SiteTarget::Value(value))
}
