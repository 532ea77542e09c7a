//! RISC-V's relocations in ELF. The low half of an address names its `auipc`, not its target.

use metavar_runtime::format::image::Encoding;
use object::{
    Architecture, Object as _, ObjectSymbol as _, RelocationFlags, RelocationTarget, elf,
};

use super::{
    Relocation,
    RelocationKind::{self, Direct, Slot, ThreadLocal},
    Symbol,
};

pub(super) fn kind(r_type: u32) -> Option<RelocationKind> {
    Some(match r_type {
        elf::R_RISCV_64 => Direct(Encoding::Abs64),
        elf::R_RISCV_32_PCREL => Direct(Encoding::Rel32),
        elf::R_RISCV_CALL | elf::R_RISCV_CALL_PLT => Direct(Encoding::RvPair32),
        elf::R_RISCV_PCREL_HI20 => Direct(Encoding::RvHigh20),
        elf::R_RISCV_GOT_HI20 => Slot(Encoding::RvHigh20),
        elf::R_RISCV_PCREL_LO12_I => Direct(Encoding::RvLow12),
        elf::R_RISCV_PCREL_LO12_S => Direct(Encoding::RvStoreLow12),
        elf::R_RISCV_TLS_GOT_HI20
        | elf::R_RISCV_TLS_GD_HI20
        | elf::R_RISCV_TLSDESC_HI20
        | elf::R_RISCV_TPREL_HI20 => ThreadLocal,
        _ => return None,
    })
}

/// Clang 19 leaves a distance across a branch to the linker, as a term to add and one to subtract.
pub(super) fn term(file: &object::File<'_>, relocation: &object::Relocation) -> Option<isize> {
    let (Architecture::Riscv64, RelocationFlags::Elf { r_type }, RelocationTarget::Symbol(index)) =
        (file.architecture(), relocation.flags(), relocation.target())
    else {
        return None;
    };
    let symbol = file.symbol_by_index(index).ok()?;
    let place = symbol.address() as isize + relocation.addend() as isize;
    match r_type {
        elf::R_RISCV_ADD32 => Some(place),
        elf::R_RISCV_SUB32 => Some(-place),
        _ => None,
    }
}

/// Makes each low half refer to what its high half does. `relocations` are in order.
pub(super) fn pair_halves(relocations: &mut [Relocation]) -> Result<(), &'static str> {
    for index in 0..relocations.len() {
        let low = &relocations[index];
        let Direct(encoding @ (Encoding::RvLow12 | Encoding::RvStoreLow12)) = low.kind else {
            continue;
        };
        let high = match low.symbol {
            Symbol::At(anchor) if low.addend == 0 => relocations
                .binary_search_by_key(&anchor, |high| high.offset)
                .ok(),
            _ => None,
        };
        let high = &relocations[high.ok_or("a `%pcrel_lo` has no `auipc`")?];
        relocations[index] = Relocation {
            offset: low.offset,
            kind: match &high.kind {
                Direct(_) => Direct(encoding),
                Slot(_) => Slot(encoding),
                refused => refused.clone(),
            },
            symbol: high.symbol.clone(),
            addend: high.addend + low.offset as i64 - high.offset as i64,
        };
    }
    Ok(())
}
