//! Mach-O.

use metavar_runtime::{Isa, format::image::Encoding};
use object::{RelocationFlags, macho};

use super::{
    Dialect,
    RelocationKind::{self, Direct, Slot, ThreadLocal},
    Storage,
    field::Field,
};

pub(super) fn dialect(isa: Isa) -> Dialect {
    Dialect {
        comment: if isa == Isa::Aarch64 { ";" } else { "#" },
        symbol_prefix: "_",
        private_prefix: "L",
        storage,
    }
}

fn storage(operands: &[String]) -> Storage {
    let operands: Vec<_> = operands.iter().map(String::as_str).collect();
    match operands[..] {
        [_, _, kind, ..] if kind.starts_with("thread_local") => Storage::ThreadLocal,
        [_, _, _, attributes, ..] if attributes.contains("instructions") => Storage::Code,
        ["__TEXT", "__text", ..] => Storage::Code,
        ["__TEXT" | "__DATA_CONST", ..] | ["__DATA", "__const", ..] => Storage::Constant,
        _ => Storage::Mutable,
    }
}

/// What a relocation is, and its addend.
pub(super) fn read(
    isa: Isa,
    relocation: &object::Relocation,
    field: &mut Field<'_>,
) -> Option<(RelocationKind, i64)> {
    let RelocationFlags::MachO {
        r_type, r_length, ..
    } = relocation.flags()
    else {
        return None;
    };
    match (isa, r_type, 1 << r_length) {
        (_, macho::GENERIC_RELOC_VANILLA, 8) => Some((Direct(Encoding::Abs64), field.take::<8>()?)),
        // The field counts from its own end, whatever follows it in the instruction.
        (Isa::X86_64, _, 4) => Some((x86_64(r_type)?, field.take::<4>()? - 4)),
        // An instruction's addend is a relocation of its own, which `object` has merged in.
        (Isa::Aarch64, _, 4) => Some((aarch64(r_type, field)?, relocation.addend())),
        _ => None,
    }
}

fn x86_64(r_type: u8) -> Option<RelocationKind> {
    Some(match r_type {
        macho::X86_64_RELOC_SIGNED
        | macho::X86_64_RELOC_SIGNED_1
        | macho::X86_64_RELOC_SIGNED_2
        | macho::X86_64_RELOC_SIGNED_4 => Direct(Encoding::Rel32),
        macho::X86_64_RELOC_BRANCH => Direct(Encoding::X86Branch32),
        macho::X86_64_RELOC_GOT | macho::X86_64_RELOC_GOT_LOAD => Slot(Encoding::Rel32),
        macho::X86_64_RELOC_TLV => ThreadLocal,
        _ => return None,
    })
}

fn aarch64(r_type: u8, field: &Field<'_>) -> Option<RelocationKind> {
    let low_bits = Encoding::A64Low12 {
        shift: field.a64_shift()?,
    };
    Some(match r_type {
        macho::ARM64_RELOC_BRANCH26 => Direct(Encoding::A64Branch26),
        macho::ARM64_RELOC_PAGE21 => Direct(Encoding::A64Page21),
        macho::ARM64_RELOC_PAGEOFF12 => Direct(low_bits),
        macho::ARM64_RELOC_GOT_LOAD_PAGE21 => Slot(Encoding::A64Page21),
        macho::ARM64_RELOC_GOT_LOAD_PAGEOFF12 => Slot(low_bits),
        macho::ARM64_RELOC_TLVP_LOAD_PAGE21 | macho::ARM64_RELOC_TLVP_LOAD_PAGEOFF12 => ThreadLocal,
        _ => return None,
    })
}
