//! The ELF relocations that clang's position-independent code needs, from each ISA's ABI.

use std::collections::HashMap;

use object::{Architecture, elf::*};

/// A stub jumps to a symbol at any distance. It ends with the address, and so is its GOT entry too.
pub(super) const STUB_SIZE: usize = 24;
pub(super) const STUB_TARGET: usize = 16;

/// A relocation whose symbol has been found.
pub(super) struct Fixup {
    pub kind: u32,
    pub offset: usize,
    pub symbol: u64,
    pub addend: i64,
    /// The symbol, or its stub if it is far.
    pub callee: u64,
    /// Its GOT entry.
    pub slot: u64,
}

/// Bits to be replaced, in a little-endian word of `bytes`.
struct Field {
    bytes: usize,
    mask: u64,
    bits: u64,
}

pub(super) fn stub(isa: Architecture, target: u64) -> Option<[u8; STUB_SIZE]> {
    let code: [u32; 4] = match isa {
        // jmp *10(%rip)
        Architecture::X86_64 => [0x000a_25ff, 0, 0, 0],
        // ldr x16, 16; br x16
        Architecture::Aarch64 => [0x5800_0090, 0xd61f_0200, 0, 0],
        // auipc t1, 0; ld t1, 16(t1); jr t1
        Architecture::Riscv64 => [0x0000_0317, 0x0103_3303, 0x0003_0067, 0],
        _ => return None,
    };
    let mut stub = [0; STUB_SIZE];
    stub[..STUB_TARGET].copy_from_slice(code.map(u32::to_le_bytes).as_flattened());
    stub[STUB_TARGET..].copy_from_slice(&target.to_le_bytes());
    Some(stub)
}

/// Relocates `section`, which lies at `address`.
pub(super) fn apply(
    isa: Architecture,
    fixups: &[Fixup],
    section: &mut [u8],
    address: u64,
) -> Result<(), String> {
    let place = |fixup: &Fixup| address.wrapping_add(fixup.offset as u64);
    // The second half of a RISC-V address names the first, and not the target.
    let first_halves = fixups.iter().filter_map(|fixup| {
        let target = match (isa, fixup.kind) {
            (Architecture::Riscv64, R_RISCV_PCREL_HI20) => fixup.symbol,
            (Architecture::Riscv64, R_RISCV_GOT_HI20) => fixup.slot,
            _ => return None,
        };
        Some((place(fixup), fixup.distance(target, place(fixup))))
    });
    let first_halves = first_halves.collect();
    for fixup in fixups {
        let field = match isa {
            Architecture::X86_64 => x86_64(fixup, place(fixup)),
            Architecture::Aarch64 => aarch64(fixup, place(fixup)),
            _ => riscv64(fixup, place(fixup), &first_halves),
        };
        let site = field.and_then(|field| {
            Some((
                section.get_mut(fixup.offset..)?.get_mut(..field.bytes)?,
                field,
            ))
        });
        let (bytes, field) = site.ok_or_else(|| {
            format!("its relocation of type {} is unknown or out of range; it must be compiled with `-fPIC -fno-jump-tables`", fixup.kind)
        })?;
        for (index, byte) in bytes.iter_mut().enumerate() {
            let (mask, bits) = (field.mask >> (8 * index), field.bits >> (8 * index));
            *byte = *byte & !mask as u8 | (bits & mask) as u8;
        }
    }
    Ok(())
}

impl Fixup {
    fn absolute(&self, target: u64) -> u64 {
        target.wrapping_add_signed(self.addend)
    }

    fn distance(&self, target: u64, place: u64) -> u64 {
        self.absolute(target).wrapping_sub(place)
    }
}

/// `value`, if it is a signed integer of `bits` bits.
fn within(bits: u32, value: u64) -> Option<u64> {
    (value.wrapping_add(1 << (bits - 1)) >> bits == 0).then_some(value)
}

fn word(mask: u32, bits: u64) -> Field {
    Field {
        bytes: 4,
        mask: mask.into(),
        bits,
    }
}

fn double_word(mask: u64, bits: u64) -> Field {
    Field {
        bytes: 8,
        mask,
        bits,
    }
}

fn x86_64(fixup: &Fixup, place: u64) -> Option<Field> {
    let target = match fixup.kind {
        R_X86_64_64 => return Some(double_word(!0, fixup.absolute(fixup.symbol))),
        R_X86_64_PC32 => fixup.symbol,
        R_X86_64_PLT32 => fixup.callee,
        R_X86_64_GOTPCREL | R_X86_64_GOTPCRELX | R_X86_64_REX_GOTPCRELX => fixup.slot,
        _ => return None,
    };
    Some(word(!0, within(32, fixup.distance(target, place))?))
}

fn aarch64(fixup: &Fixup, place: u64) -> Option<Field> {
    let page = |target| {
        let pages = within(
            33,
            (fixup.absolute(target) & !0xfff).wrapping_sub(place & !0xfff),
        )? >> 12;
        Some(word(
            0x60ff_ffe0,
            (pages & 3) << 29 | (pages >> 2 & 0x7_ffff) << 5,
        ))
    };
    let low =
        |target, scale: u32| word(0x003f_fc00, (fixup.absolute(target) & 0xfff) >> scale << 10);
    Some(match fixup.kind {
        R_AARCH64_ABS64 => double_word(!0, fixup.absolute(fixup.symbol)),
        R_AARCH64_PREL32 => word(!0, within(32, fixup.distance(fixup.symbol, place))?),
        R_AARCH64_CALL26 | R_AARCH64_JUMP26 => word(
            0x03ff_ffff,
            within(28, fixup.distance(fixup.callee, place))? >> 2,
        ),
        R_AARCH64_ADR_PREL_PG_HI21 => page(fixup.symbol)?,
        R_AARCH64_ADR_GOT_PAGE => page(fixup.slot)?,
        R_AARCH64_ADD_ABS_LO12_NC | R_AARCH64_LDST8_ABS_LO12_NC => low(fixup.symbol, 0),
        R_AARCH64_LDST16_ABS_LO12_NC => low(fixup.symbol, 1),
        R_AARCH64_LDST32_ABS_LO12_NC => low(fixup.symbol, 2),
        R_AARCH64_LDST64_ABS_LO12_NC => low(fixup.symbol, 3),
        R_AARCH64_LDST128_ABS_LO12_NC => low(fixup.symbol, 4),
        R_AARCH64_LD64_GOT_LO12_NC => low(fixup.slot, 3),
        _ => return None,
    })
}

fn riscv64(fixup: &Fixup, place: u64, first_halves: &HashMap<u64, u64>) -> Option<Field> {
    // The low half is signed, so the high half is rounded.
    let high = |distance: u64| Some(within(32, distance.wrapping_add(0x800))? & 0xffff_f000);
    let low = || {
        first_halves
            .get(&fixup.symbol)
            .map(|distance| distance & 0xfff)
    };
    Some(match fixup.kind {
        R_RISCV_64 => double_word(!0, fixup.absolute(fixup.symbol)),
        R_RISCV_CALL | R_RISCV_CALL_PLT => {
            let distance = fixup.distance(fixup.callee, place);
            double_word(0xfff0_0000_ffff_f000, high(distance)? | distance << 52)
        }
        R_RISCV_PCREL_HI20 | R_RISCV_GOT_HI20 => {
            word(0xffff_f000, high(*first_halves.get(&place)?)?)
        }
        R_RISCV_PCREL_LO12_I => word(0xfff0_0000, low()? << 20),
        R_RISCV_PCREL_LO12_S => word(0xfe00_0f80, low()? >> 5 << 25 | (low()? & 31) << 7),
        _ => return None,
    })
}
