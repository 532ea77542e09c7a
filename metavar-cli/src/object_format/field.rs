//! The field that a relocation lies on. Mach-O and COFF keep addends there.

use metavar_runtime::format::image::Encoding;

/// The bytes of a section, and a place in them.
pub(super) struct Field<'a> {
    pub section: &'a mut [u8],
    pub offset: usize,
}

impl Field<'_> {
    /// Reads a signed number of `N` bytes, and leaves zero.
    pub fn take<const N: usize>(&mut self) -> Option<i64> {
        let bytes = self.section.get_mut(self.offset..)?.first_chunk_mut()?;
        let mut word = [0; 8];
        word[8 - N..].copy_from_slice(&std::mem::replace(bytes, [0; N]));
        Some(i64::from_le_bytes(word) >> (64 - 8 * N))
    }

    /// Reads `width` bits of a four-byte instruction, from bit `from`, and leaves zero.
    pub fn take_bits(&mut self, from: u32, width: u32) -> Option<i64> {
        let bytes = self.section.get_mut(self.offset..)?.first_chunk_mut()?;
        let (word, mask) = (u32::from_le_bytes(*bytes), (1 << width) - 1);
        *bytes = (word & !(mask << from)).to_le_bytes();
        Some((word >> from & mask).into())
    }

    /// The base-2 logarithm of the unit in which an AArch64 `add`, load or store counts its offset.
    pub fn a64_shift(&self) -> Option<u8> {
        const VECTOR_OF_16_BYTES: u32 = 1 << 26 | 1 << 23;
        let word = u32::from_le_bytes(*self.section.get(self.offset..)?.first_chunk()?);
        let is_load_or_store = word & 0x3b00_0000 == 0x3900_0000;
        Some(match is_load_or_store {
            false => 0,
            true if word & VECTOR_OF_16_BYTES == VECTOR_OF_16_BYTES => 4,
            true => (word >> 30) as u8,
        })
    }

    /// Tells an x86-64 branch from an operand. Only the latter follows a ModR/M byte for `rip`.
    pub fn x86_encoding(&self) -> Encoding {
        match self.section.get(..self.offset) {
            Some([.., 0xe8 | 0xe9] | [.., 0x0f, 0x80..=0x8f]) => Encoding::X86Branch32,
            _ => Encoding::Rel32,
        }
    }
}
