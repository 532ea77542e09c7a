//! ELF.

use metavar_runtime::{Isa, format::image::Encoding};
use object::{RelocationFlags, elf};

use super::{Dialect, RelocationKind, Storage};

pub(super) fn dialect(isa: Isa) -> Dialect {
    Dialect {
        comment: if isa == Isa::Aarch64 { "//" } else { "#" },
        symbol_prefix: "",
        private_prefix: ".L",
        storage,
    }
}

fn storage(operands: &[String]) -> Storage {
    let operand = |index: usize| {
        operands
            .get(index)
            .map_or("", |text| text.trim_matches('"'))
    };
    let (name, flags) = (operand(0), operand(1));
    // A section may be named after its variable, so only the start of its name tells.
    let is_in = |group: &&str| {
        name.strip_prefix(group)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    if flags.contains('T') {
        Storage::ThreadLocal
    } else if flags.contains('x') || name.starts_with(".text") {
        Storage::Code
    } else if [".rodata", ".data.rel.ro", ".ldata.rel.ro"]
        .iter()
        .any(is_in)
        || flags.contains('a') && !flags.contains('w')
    {
        Storage::Constant
    } else {
        Storage::Mutable
    }
}

pub(super) fn kind(isa: Isa, flags: RelocationFlags) -> RelocationKind {
    let known = match (isa, flags) {
        (Isa::X86_64, RelocationFlags::Elf { r_type }) => x86_64(r_type),
        (Isa::Aarch64, RelocationFlags::Elf { r_type }) => aarch64(r_type),
        (Isa::Riscv64, RelocationFlags::Elf { r_type }) => super::riscv::kind(r_type),
        _ => None,
    };
    known.unwrap_or_else(|| RelocationKind::Unknown(format!("{flags:?}")))
}

fn x86_64(r_type: u32) -> Option<RelocationKind> {
    Some(match r_type {
        elf::R_X86_64_64 => RelocationKind::Direct(Encoding::Abs64),
        elf::R_X86_64_PC32 => RelocationKind::Direct(Encoding::Rel32),
        elf::R_X86_64_PC64 => RelocationKind::Direct(Encoding::Rel64),
        elf::R_X86_64_PLT32 => RelocationKind::Direct(Encoding::X86Branch32),
        elf::R_X86_64_GOTPCREL | elf::R_X86_64_GOTPCRELX | elf::R_X86_64_REX_GOTPCRELX => {
            RelocationKind::Slot(Encoding::Rel32)
        }
        elf::R_X86_64_DTPMOD64..=elf::R_X86_64_TPOFF32
        | elf::R_X86_64_GOTPC32_TLSDESC..=elf::R_X86_64_TLSDESC => RelocationKind::ThreadLocal,
        _ => return None,
    })
}

fn aarch64(r_type: u32) -> Option<RelocationKind> {
    use RelocationKind::{Direct, Slot, ThreadLocal};
    let low = |shift| Encoding::A64Low12 { shift };
    Some(match r_type {
        elf::R_AARCH64_ABS64 => Direct(Encoding::Abs64),
        elf::R_AARCH64_PREL32 => Direct(Encoding::Rel32),
        elf::R_AARCH64_PREL64 => Direct(Encoding::Rel64),
        elf::R_AARCH64_CALL26 | elf::R_AARCH64_JUMP26 => Direct(Encoding::A64Branch26),
        elf::R_AARCH64_ADR_PREL_PG_HI21 => Direct(Encoding::A64Page21),
        elf::R_AARCH64_ADD_ABS_LO12_NC | elf::R_AARCH64_LDST8_ABS_LO12_NC => Direct(low(0)),
        elf::R_AARCH64_LDST16_ABS_LO12_NC => Direct(low(1)),
        elf::R_AARCH64_LDST32_ABS_LO12_NC => Direct(low(2)),
        elf::R_AARCH64_LDST64_ABS_LO12_NC => Direct(low(3)),
        elf::R_AARCH64_LDST128_ABS_LO12_NC => Direct(low(4)),
        elf::R_AARCH64_ADR_GOT_PAGE => Slot(Encoding::A64Page21),
        elf::R_AARCH64_LD64_GOT_LO12_NC => Slot(low(3)),
        elf::R_AARCH64_TLSGD_ADR_PREL21..=elf::R_AARCH64_TLSLD_LDST128_DTPREL_LO12_NC => {
            ThreadLocal
        }
        _ => return None,
    })
}
