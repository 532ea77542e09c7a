//! Instruction sets.

use crate::format::Encoding;

pub(crate) const X86_JMP: u8 = 0xe9;

/// The instruction set of a library's code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Isa {
    /// x86-64.
    X86_64,
    /// AArch64.
    Aarch64,
    /// 64-bit RISC-V.
    Riscv64,
}

impl Isa {
    pub(crate) const fn of_target(triple: &str) -> Option<Self> {
        match triple.as_bytes() {
            [b'x', b'8', b'6', b'_', b'6', b'4', ..] => Some(Self::X86_64),
            [b'a', b'a', b'r', b'c', b'h', b'6', b'4', b'-', ..] => Some(Self::Aarch64),
            [b'r', b'i', b's', b'c', b'v', b'6', b'4', ..] => Some(Self::Riscv64),
            _ => None,
        }
    }

    /// The alignment of an instruction.
    pub const fn instruction_align(self) -> usize {
        match self {
            Self::X86_64 => 1,
            Self::Aarch64 => 4,
            Self::Riscv64 => 2,
        }
    }

    /// The size of the jump that [`Patcher::jump`](crate::Patcher::jump) writes.
    pub const fn jump_size(self) -> usize {
        self.jump().0.len()
    }

    /// A jump whose last four bytes are a field with this encoding.
    #[inline]
    pub(crate) const fn jump(self) -> (&'static [u8], Encoding) {
        match self {
            Self::X86_64 => (&[X86_JMP, 0, 0, 0, 0], Encoding::X86Branch32),
            Self::Aarch64 => (&[0, 0, 0, 0x14], Encoding::A64Branch26),
            Self::Riscv64 => (&[0x6f, 0, 0, 0], Encoding::RvJal20),
        }
    }
}
