//! Renames the registers of an instruction.

use super::{
    effects,
    operand::{RCX, Register, registers_in},
};
use crate::{assembly::Instruction, rename::Renaming};

pub(super) fn rename(instruction: &Instruction, renaming: &Renaming) -> Option<Instruction> {
    let name = instruction.mnemonic.as_str();
    let first = instruction.operands.first().map_or("", String::as_str);
    let counts_by_rcx = first == "%cl"
        && ["sh", "sa", "ro"]
            .iter()
            .any(|shift| name.starts_with(shift));
    let needs_xmm0 = name.contains("blendv") || name.starts_with("sha256rnds");
    // Only `rax` can be loaded from a 64-bit address.
    let needs_rax = name.starts_with("movabs") && !first.starts_with('$');
    let needed =
        effects::unnamed(instruction) | u64::from(counts_by_rcx) << RCX | u64::from(needs_rax);
    if needed == !0 || renaming.moves_any(needed) || needs_xmm0 && renaming.float[0] != 0 {
        return None;
    }
    let mut renamed = instruction.clone();
    for operand in &mut renamed.operands {
        let mut pieces = operand.split('%');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (register, rest) =
                piece.split_at(piece.bytes().take_while(u8::is_ascii_alphanumeric).count());
            text += &rename_register(&format!("%{register}"), renaming)?;
            text += rest;
        }
        *operand = text;
    }
    Some(renamed)
}

fn rename_register(name: &str, renaming: &Renaming) -> Option<String> {
    if let Some(register) = Register::parse(name) {
        let number = renaming.integer[usize::from(register.number)];
        return Some(Register { number, ..register }.to_string());
    }
    match name.split_at_checked(4) {
        Some((bank @ ("%xmm" | "%ymm" | "%zmm"), number)) => Some(format!(
            "{bank}{}",
            renaming.float.get(number.parse::<usize>().ok()?)?
        )),
        // `%ah` and its like cannot stand beside most registers.
        _ => (registers_in(name) == 0).then(|| name.to_owned()),
    }
}
