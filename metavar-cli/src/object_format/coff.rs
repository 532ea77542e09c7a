//! COFF.

use metavar_runtime::{Isa, format::image::Encoding};
use object::{RelocationFlags, pe};

use super::{
    Dialect,
    RelocationKind::{self, Direct, ThreadLocal},
    Storage,
    field::Field,
};

/// Precedes the name of an import, to name the word that holds its address.
pub(crate) const SLOT_PREFIX: &str = "__imp_";

pub(super) fn dialect(isa: Isa) -> Dialect {
    Dialect {
        comment: if isa == Isa::Aarch64 { "//" } else { "#" },
        symbol_prefix: "",
        private_prefix: ".L",
        storage,
    }
}

fn storage(operands: &[String]) -> Storage {
    match operands {
        [name, ..] if name.starts_with(".tls") => Storage::ThreadLocal,
        [_, flags, ..] if flags.contains('x') => Storage::Code,
        [_, flags, ..] if flags.contains('r') && !flags.contains('w') => Storage::Constant,
        _ => Storage::Mutable,
    }
}

/// Microsoft's C++ mangles the name of a global variable, which other systems leave alone.
pub(super) fn import_name(symbol: &str) -> &str {
    match symbol
        .strip_prefix('?')
        .and_then(|rest| rest.split_once('@'))
    {
        Some((name, rest)) if rest.starts_with("@3") && !name.starts_with('?') => name,
        _ => symbol,
    }
}

/// What a relocation is, and its addend.
pub(super) fn read(
    isa: Isa,
    relocation: &object::Relocation,
    field: &mut Field<'_>,
) -> Option<(RelocationKind, i64)> {
    match (isa, relocation.flags()) {
        (Isa::X86_64, RelocationFlags::Coff { typ }) => x86_64(typ, field),
        (Isa::Aarch64, RelocationFlags::Coff { typ }) => aarch64(typ, field),
        _ => None,
    }
}

fn x86_64(typ: u16, field: &mut Field<'_>) -> Option<(RelocationKind, i64)> {
    Some(match typ {
        pe::IMAGE_REL_AMD64_ADDR64 => (Direct(Encoding::Abs64), field.take::<8>()?),
        // The field counts from its own end.
        pe::IMAGE_REL_AMD64_REL32 => (Direct(field.x86_encoding()), field.take::<4>()? - 4),
        pe::IMAGE_REL_AMD64_SECREL => (ThreadLocal, 0),
        _ => return None,
    })
}

fn aarch64(typ: u16, field: &mut Field<'_>) -> Option<(RelocationKind, i64)> {
    let signed = |value: i64, bits: u32| value << (64 - bits) >> (64 - bits);
    Some(match typ {
        pe::IMAGE_REL_ARM64_ADDR64 => (Direct(Encoding::Abs64), field.take::<8>()?),
        pe::IMAGE_REL_ARM64_BRANCH26 => {
            let words = signed(field.take_bits(0, 26)?, 26);
            (Direct(Encoding::A64Branch26), 4 * words)
        }
        // This addend counts bytes, though the field will count pages.
        pe::IMAGE_REL_ARM64_PAGEBASE_REL21 => {
            let bytes = field.take_bits(5, 19)? << 2 | field.take_bits(29, 2)?;
            (Direct(Encoding::A64Page21), signed(bytes, 21))
        }
        pe::IMAGE_REL_ARM64_PAGEOFFSET_12A | pe::IMAGE_REL_ARM64_PAGEOFFSET_12L => {
            let shift = field.a64_shift()?;
            let units = field.take_bits(10, 12)?;
            (Direct(Encoding::A64Low12 { shift }), units << shift)
        }
        pe::IMAGE_REL_ARM64_SECREL..=pe::IMAGE_REL_ARM64_SECREL_LOW12L => (ThreadLocal, 0),
        _ => return None,
    })
}
