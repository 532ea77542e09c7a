//! The few instructions that the assembler makes itself, for each instruction set.
//!
//! Veneers touch only what the ABI leaves to linkers: `x16` on AArch64, and `t1` on RISC-V.

use crate::Isa;
use crate::format::Encoding::{self, *};

pub(super) const SHORT_BRANCH_SIZE: usize = 2;
pub(super) const X86_JCC_SIZE: usize = 6;
pub(super) const X86_SHORT_JMP: u8 = 0xeb;
/// The size, and the alignment, of the word that holds an import's address.
pub(super) const SLOT_SIZE: usize = 8;

/// The no-ops of each length that Intel and AMD recommend.
const X86_NOPS: [&[u8]; 10] = [
    &[0x90],
    &[0x66, 0x90],
    &[0x0f, 0x1f, 0],
    &[0x0f, 0x1f, 0x40, 0],
    &[0x0f, 0x1f, 0x44, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
    &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
    &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    &[0x66, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
    &[0x66, 0x2e, 0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
];
const A64_NOPS: [&[u8]; 1] = [&0xd503_201f_u32.to_le_bytes()];
/// `c.nop` and `nop`. The first is needed only after other compressed instructions.
const RV_NOPS: [&[u8]; 2] = [&[0x01, 0], &[0x13, 0, 0, 0]];

const A64_BR_X16: u32 = 0xd61f_0200;
const RV_AUIPC_T1: u32 = 0x0000_0317;
const RV_JR_T1: u32 = 0x0003_0067;
const RV_JALR_OPCODE: u8 = 0x67;

impl Isa {
    /// A byte that traps when a run of it is executed.
    pub(super) fn trap(self) -> u8 {
        if self == Self::X86_64 { 0xcc } else { 0 }
    }

    pub(super) fn fill_with_nops(self, padding: &mut [u8]) {
        let nops: &[&[u8]] = match self {
            Self::X86_64 => &X86_NOPS,
            Self::Aarch64 => &A64_NOPS,
            Self::Riscv64 => &RV_NOPS,
        };
        for piece in padding.chunks_mut(nops[nops.len() - 1].len()) {
            match nops.iter().find(|nop| nop.len() == piece.len()) {
                Some(nop) => piece.copy_from_slice(nop),
                None => piece.fill(self.trap()),
            }
        }
    }

    /// A jump that reaches all of an assembly, and its fields. x86-64 needs none.
    fn veneer(self) -> (&'static [u32], &'static [Encoding]) {
        match self {
            Self::X86_64 => (&[], &[]),
            // adrp x16, target; add x16, x16, :lo12:target; br x16
            Self::Aarch64 => (
                &[0x9000_0010, 0x9100_0210, A64_BR_X16],
                &[A64Page21, A64Low12 { shift: 0 }],
            ),
            Self::Riscv64 => (&[RV_AUIPC_T1, RV_JR_T1], &[RvPair32]),
        }
    }

    #[inline]
    pub(super) fn veneer_size(self) -> usize {
        size_of_val(self.veneer().0)
    }

    /// Writes, at the start of `bytes`, a jump to `target` that will run at `address`.
    pub(super) fn write_veneer(self, bytes: &mut [u8], address: u64, target: u64) -> Option<()> {
        let (words, fields) = self.veneer();
        write_words(bytes, words);
        (0..).step_by(4).zip(fields).try_for_each(|(at, field)| {
            field.store(&mut bytes[at..], target, address.wrapping_add(at as u64))
        })
    }

    /// A jump to the address in the slot that follows it.
    pub(super) fn import_veneer(self) -> &'static [u32] {
        match self {
            // jmp *2(%rip); int3; int3
            Self::X86_64 => &[0x0002_25ff, 0xcccc_0000],
            // ldr x16, .+8; br x16
            Self::Aarch64 => &[0x5800_0050, A64_BR_X16],
            // auipc t1, 0; ld t1, 16(t1); jr t1; unimp
            Self::Riscv64 => &[RV_AUIPC_T1, 0x0103_3303, RV_JR_T1, 0],
        }
    }
}

pub(super) fn write_words(bytes: &mut [u8], words: &[u32]) {
    for (bytes, word) in bytes.as_chunks_mut().0.iter_mut().zip(words) {
        *bytes = word.to_le_bytes();
    }
}

/// Whether the field that starts `bytes` only transfers control, so that a veneer can stand in
/// for its target.
pub(super) fn is_branch(encoding: Encoding, bytes: &[u8]) -> bool {
    match encoding {
        X86Branch32 | X86TailJcc32 => true,
        RvPair32 => bytes
            .get(4)
            .is_some_and(|second| second & 0x7f == RV_JALR_OPCODE),
        _ => super::islands::reach_class(encoding).is_some(),
    }
}

/// The opcode of the two-byte form of a six-byte `jcc`.
pub(super) fn x86_short_jcc(jcc: &[u8]) -> Option<u8> {
    if let [0x0f, opcode @ 0x80..=0x8f, _, _, _, _] = jcc {
        Some(opcode - 0x10)
    } else {
        None
    }
}

/// Gives the tail branch that ends `code` the opposite condition, if it has one.
pub(super) fn invert(encoding: Encoding, code: &mut [u8]) -> bool {
    match (encoding, code) {
        (X86TailJcc32, [.., 0x0f, opcode @ 0x80..=0x8f, _, _, _, _]) => *opcode ^= 1,
        // b.cond; conditions 14 and 15 both mean "always"
        (A64TailBranch19, [.., condition, _, _, 0x54]) if *condition & 0xf < 14 => *condition ^= 1,
        // cbz, cbnz, tbz, tbnz
        (A64TailBranch19 | A64TailBranch14, [.., top]) if *top & 0x7c == 0x34 => *top ^= 1,
        (RvTailBranch12, [.., opcode, funct3, _, _]) if *opcode & 0x7f == 0x63 => *funct3 ^= 0x10,
        _ => return false,
    }
    true
}
