//! Puts a hole in a register, without the help of another.
//!
//! ```text
//! 12 bits       32 bits, signed     32 bits, unsigned    64 bits
//! li  a0, k     lui   a0, high      lui   a0, high       lui   a0, high
//!               addiw a0, a0, low   addiw a0, a0, low    addiw a0, a0, low
//!                                   slli  a0, a0, 32     slli  a0, a0, 11    three times,
//!                                   srli  a0, a0, 32     ori   a0, a0, next  the last with 10
//! ```

use metavar_runtime::format::image::{Encoding, Scalar};

use crate::{
    assembly::{Field, Instruction, SiteTarget},
    interface::Value,
};

/// Whether the body sees only the low half of the register.
pub(super) fn is_narrow(value: Value) -> bool {
    !matches!(value.scalar, Scalar::I64 | Scalar::U64 | Scalar::F64)
}

/// The placeholders are too large for any compressed form.
pub(super) fn load(load: &Instruction) -> Vec<Instruction> {
    let (register, target) = (&load.operands[0], &load.sites[0].target);
    let update = |mnemonic, constant: u8| {
        Instruction::parse(&format!("{mnemonic} {register}, {register}, {constant}"))
    };
    let &SiteTarget::Value(value) = target else {
        let high = Instruction::parse(&format!("auipc {register}, 0"));
        return vec![
            high.with_site(Field::Encoded(Encoding::RvPair32), target.clone()),
            update("addi", 0x7f),
        ];
    };
    let piece = |instruction: Instruction, from, to, width| {
        let bits = Encoding::Bits {
            bytes: 4,
            from,
            to,
            width,
        };
        instruction.with_site(Field::Encoded(bits), target.clone())
    };
    let word = |from: u8| {
        let mut high = piece(
            Instruction::parse(&format!("lui {register}, 0x7f")),
            from + 12,
            12,
            20,
        );
        // The low piece is signed, so the high one rounds to nearest.
        high.sites[0].addend = 0x800 << from;
        vec![high, piece(update("addiw", 0x7f), from, 20, 12)]
    };
    if value.fits_signed(0, 12) {
        vec![piece(
            Instruction::parse(&format!("addi {register}, zero, 0x7f")),
            0,
            20,
            12,
        )]
    } else if is_narrow(value) || value.fits_signed(0, 32) {
        word(0)
    } else if value.fits_unsigned(0, 32) {
        [word(0), vec![update("slli", 32), update("srli", 32)]].concat()
    } else {
        // With its sign bit clear, an immediate has eleven bits.
        let rest = [(21, 11), (10, 11), (0, 10)].into_iter();
        let rest = rest.flat_map(|(from, width)| {
            [
                update("slli", width),
                piece(update("ori", 0x7f), from, 20, width),
            ]
        });
        word(32).into_iter().chain(rest).collect()
    }
}
