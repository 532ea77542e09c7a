//! Renames the registers of an instruction.

use super::{effects, operand::symbol_start};
use crate::{assembly::Instruction, rename::Renaming};

pub(super) fn rename(instruction: &Instruction, renaming: &Renaming) -> Option<Instruction> {
    // The registers of a list are consecutive.
    let has_list = instruction
        .operands
        .iter()
        .any(|operand| operand.starts_with('{') && operand.contains([',', '-']));
    if effects::of(instruction).writes == !0 || has_list {
        return None;
    }
    let mut renamed = instruction.clone();
    for (index, operand) in renamed.operands.iter_mut().enumerate() {
        let (registers, rest) = operand.split_at(symbol_start(instruction, index));
        let words = registers.split_inclusive([' ', ',', '[', ']', '{', '}']);
        *operand = words
            .map(|word| rename_word(word, renaming).unwrap_or_else(|| word.to_owned()))
            .collect::<String>()
            + rest;
    }
    Some(renamed)
}

/// For a word that begins with a register, such as `x20,` or `v1.2d`.
fn rename_word(word: &str, renaming: &Renaming) -> Option<String> {
    let (bank, rest) = word.split_at_checked(1)?;
    let (digits, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let names = match bank {
        _ if rest.starts_with(|c: char| c.is_alphanumeric() || c == '_') => return None,
        "x" | "w" => &renaming.integer,
        "b" | "h" | "s" | "d" | "q" | "v" | "z" => &renaming.float,
        _ => return None,
    };
    Some(format!(
        "{bank}{}{rest}",
        names.get(digits.parse::<usize>().ok()?)?
    ))
}
