//! Renames the registers of an instruction.

use super::effects;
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
    let count = if instruction.mnemonic.starts_with("adr") {
        1
    } else {
        usize::MAX
    };
    for operand in renamed.operands.iter_mut().take(count) {
        // A symbol may be spelt like a register. It follows `:lo12:`, or comes before `@PAGEOFF`.
        let symbol = match operand.find('@') {
            Some(at) => operand[..at].rfind(' ').unwrap_or(0),
            None => operand.find(':').unwrap_or(operand.len()),
        };
        let (registers, rest) = operand.split_at(symbol);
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
