//! Loads and stores, and the displacements that each can hold.

use super::{
    hole::Term,
    operand::{Address, Register, float_size_log, registers_in},
};
use crate::assembly::Instruction;

/// A plain load or store, of one register or of a pair.
pub(super) struct Access<'a> {
    /// `ld` or `st`.
    verb: &'a str,
    /// What follows the `r`, `ur` or `p` in its mnemonic.
    suffix: &'a str,
    registers: &'a [String],
    /// The base-2 logarithm of the bytes that each register takes.
    size_log: u32,
    pub address: Address,
}

impl<'a> Access<'a> {
    pub fn parse(instruction: &'a Instruction) -> Option<Self> {
        let (verb, rest) = instruction.mnemonic.split_at_checked(2)?;
        let (address, registers) = instruction.operands.split_last()?;
        let suffix = match (verb, registers.len()) {
            ("ld" | "st", 1) => rest.strip_prefix('r').or(rest.strip_prefix("ur"))?,
            ("ld" | "st", 2) => rest.strip_prefix('p')?,
            _ => return None,
        };
        let size_log = match suffix {
            "b" | "sb" => 0,
            "h" | "sh" => 1,
            "sw" => 2,
            "" if registers[0].starts_with('w') => 2,
            "" if registers[0].starts_with('x') => 3,
            "" => float_size_log(&registers[0])?,
            _ => return None,
        };
        Some(Self {
            verb,
            suffix,
            registers,
            size_log,
            address: Address::parse(address)?,
        })
    }

    fn is_pair(&self) -> bool {
        self.registers.len() == 2
    }

    pub fn stores(&self, register: Register) -> bool {
        self.verb == "st" && registers_in(self.registers) & register.set() != 0
    }

    fn with_address(&self, form: &str, address: &str) -> String {
        let registers = self.registers.join(", ");
        format!(
            "{}{form}{} {registers}, [{address}]",
            self.verb, self.suffix
        )
    }

    pub fn indexed(&self, base: Register, index: Register) -> Option<Instruction> {
        let text = self.with_address("r", &format!("{base}, {index}"));
        (!self.is_pair()).then(|| Instruction::parse(&text))
    }

    /// The access at `base + term + constant`, if one displacement can hold the last two.
    pub fn displaced(&self, base: Register, term: Term, constant: i64) -> Option<Instruction> {
        // What lies below the term's shift is never patched. Every form holds eight such bits.
        let fixed = constant & ((1 << term.shift.min(8)) - 1);
        let term = term.plus(constant - fixed)?;
        let text = |form| self.with_address(form, &format!("{base}, #{fixed}"));
        let size = self.size_log;
        let is_aligned = term.zeros().min(fixed.trailing_zeros()) >= size;
        if self.is_pair() {
            (is_aligned && term.fits_signed(size + 7))
                .then(|| term.bits_in(&text("p"), size, 15, 7))
        } else if is_aligned && term.fits_unsigned(size + 12) {
            Some(term.bits_in(&text("r"), size, 10, 12))
        } else {
            term.fits_signed(9)
                .then(|| term.bits_in(&text("ur"), 0, 12, 9))
        }
    }

    /// Adds the upper half of a 24-bit `term` to `base` in `spare`, and displaces by the lower.
    pub fn displaced_through(
        &self,
        spare: Register,
        base: Register,
        term: Term,
    ) -> Option<Vec<Instruction>> {
        let size = self.size_log;
        (!self.is_pair() && term.fits_unsigned(24) && term.zeros() >= size).then(|| {
            vec![
                term.bits_in(&format!("add {spare}, {base}, #0, lsl #12"), 12, 10, 12),
                term.bits_in(
                    &self.with_address("r", &spare.to_string()),
                    size,
                    10,
                    12 - size,
                ),
            ]
        })
    }
}
