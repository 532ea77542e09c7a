//! Patches: the places in a stencil or blob that are filled at emit time.

/// One field to fill. The field is zero in the stored bytes.
///
/// It receives `target + addend`, less the address of `offset` if the encoding is pc-relative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
pub struct Patch {
    /// The part that holds the field; `Hot` in a blob.
    pub part: Part,
    /// Where the field's word starts in its part.
    pub offset: u32,
    /// How the quantity is stored.
    pub encoding: Encoding,
    /// What the field refers to.
    pub target: Target,
    /// Added to the target. It must fit 32 signed bits unless the target is a value.
    pub addend: i64,
}

/// A part of a stencil.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
pub enum Part {
    /// The bytes copied in line.
    Hot,
    /// The bytes placed out of line, once for each use.
    Cold,
}

/// What a patch refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
pub enum Target {
    /// A value operand. It has [encodings of its own](Encoding::is_for_values).
    Value(u8),
    /// A label operand.
    Label(u8),
    /// The start of this copy's hot part.
    Hot,
    /// The start of this copy's cold part.
    Cold,
    /// The start of one of the library's blobs.
    Blob(u32),
    /// An import. Only branches, calls and `Abs64` reach one at any distance.
    Import(u32),
    /// A pooled 8-byte word that holds an import's address.
    ImportSlot(u32),
}

/// How a quantity is stored in code or data.
///
/// A *tail* branch is conditional, is the hot part's last instruction, and is the only path to
/// the end of the hot part. The assembler may invert or shorten it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
pub enum Encoding {
    /// Some bits of a value. It truncates: the value was checked against its type.
    Bits {
        /// The size of the little-endian word that holds the field, from 1 to 8.
        bytes: u8,
        /// The lowest bit taken from the value.
        from: u8,
        /// Where that bit goes in the word.
        to: u8,
        /// How many bits are taken.
        width: u8,
    },
    /// A 64-bit address.
    Abs64,
    /// A 32-bit distance, in data or a `rip`-relative operand.
    Rel32,
    /// A 64-bit distance.
    Rel64,
    /// The displacement of a `jmp`, `jcc` or `call`. It may go through a veneer.
    X86Branch32,
    /// The displacement of a six-byte tail `jcc`.
    X86TailJcc32,
    /// `b` or `bl`.
    A64Branch26,
    /// `b.cond`, `cbz` or `cbnz`.
    A64Branch19,
    /// A tail `b.cond`, `cbz` or `cbnz`.
    A64TailBranch19,
    /// `tbz` or `tbnz`.
    A64Branch14,
    /// A tail `tbz` or `tbnz`.
    A64TailBranch14,
    /// `adr`. It reaches 1 MiB, which is sure to be enough only for `Hot` and `Cold`.
    A64Adr21,
    /// `adrp`.
    A64Page21,
    /// The low 12 bits of an address, in the `add`, load or store that follows an `adrp`.
    A64Low12 {
        /// The base-2 logarithm of the size of the access; 0 for `add`.
        shift: u8,
    },
    /// A four-byte conditional branch.
    RvBranch12,
    /// A four-byte tail conditional branch.
    RvTailBranch12,
    /// `jal`.
    RvJal20,
    /// `auipc` and the four-byte I-type instruction after it.
    RvPair32,
    /// An `auipc` on its own.
    RvHigh20,
    /// The I-type partner of an `RvHigh20` in the same part. It is relative to its own address,
    /// so its addend is that of the `auipc`, plus its own offset, less the offset of the `auipc`.
    RvLow12,
    /// As `RvLow12`, for an S-type instruction.
    RvStoreLow12,
    /// A value from -4095 to 4095 in an `add`, `sub`, `cmp` or `cmn`, which turns into its opposite
    /// if the value is negative.
    A64SignedAdd12,
    /// The low 16 bits of a value in a `movz`, which turns into a `movn` if the value is negative.
    A64SignedMove16,
    /// A value as the count of an `lsl`, modulo the register's width. It replaces the stored count.
    A64ShiftLeft,
}

/// The size of a stored patch.
pub(crate) const PATCH_SIZE: usize = 24;

impl Encoding {
    // The codes that the assembler tests without decoding.
    pub(crate) const X86_BRANCH: u8 = 4;
    pub(crate) const X86_TAIL_JCC: u8 = 5;

    /// The encoding with this code in a library file.
    #[inline]
    pub(crate) fn decode(code: u8, [bytes, from, to, width]: [u8; 4]) -> Option<Self> {
        Some(match code {
            0 => Self::Bits {
                bytes,
                from,
                to,
                width,
            },
            1 => Self::Abs64,
            2 => Self::Rel32,
            3 => Self::Rel64,
            Self::X86_BRANCH => Self::X86Branch32,
            Self::X86_TAIL_JCC => Self::X86TailJcc32,
            6 => Self::A64Branch26,
            7 => Self::A64Branch19,
            8 => Self::A64TailBranch19,
            9 => Self::A64Branch14,
            10 => Self::A64TailBranch14,
            11 => Self::A64Adr21,
            12 => Self::A64Page21,
            13 => Self::A64Low12 { shift: from },
            14 => Self::RvBranch12,
            15 => Self::RvTailBranch12,
            16 => Self::RvJal20,
            17 => Self::RvPair32,
            18 => Self::RvHigh20,
            19 => Self::RvLow12,
            20 => Self::RvStoreLow12,
            21 => Self::A64SignedAdd12,
            22 => Self::A64SignedMove16,
            23 => Self::A64ShiftLeft,
            _ => return None,
        })
    }

    pub(crate) fn encode(self) -> (u8, [u8; 4]) {
        let parameters = match self {
            Self::Bits {
                bytes,
                from,
                to,
                width,
            } => [bytes, from, to, width],
            Self::A64Low12 { shift } => [0, shift, 0, 0],
            _ => [0; 4],
        };
        let code = (0..).find(|&code| Self::decode(code, parameters) == Some(self));
        (code.expect("`decode` lists every encoding"), parameters)
    }
}

impl Patch {
    #[inline]
    pub(crate) fn decode(bytes: &[u8; PATCH_SIZE]) -> Option<Self> {
        let mut fields = super::cursor::Cursor::new(bytes);
        let (addend, offset, index) = (fields.u64() as i64, fields.u32(), fields.u32());
        let [part, target, code, _] = fields.array();
        let target = match target {
            0 => Target::Value(index.try_into().ok()?),
            1 => Target::Label(index.try_into().ok()?),
            2 => Target::Hot,
            3 => Target::Cold,
            4 => Target::Blob(index),
            5 => Target::Import(index),
            6 => Target::ImportSlot(index),
            _ => return None,
        };
        let part = *[Part::Hot, Part::Cold].get(usize::from(part))?;
        let encoding = Encoding::decode(code, fields.array())?;
        Some(Self {
            part,
            offset,
            encoding,
            target,
            addend,
        })
    }

    /// The fields in the order in which they are stored.
    #[cfg(feature = "write")]
    pub(crate) fn fields(&self) -> (i64, u32, u32, [u8; 4], [u8; 4]) {
        let (target, index) = match self.target {
            Target::Value(index) => (0, index.into()),
            Target::Label(index) => (1, index.into()),
            Target::Hot => (2, 0),
            Target::Cold => (3, 0),
            Target::Blob(index) => (4, index),
            Target::Import(index) => (5, index),
            Target::ImportSlot(index) => (6, index),
        };
        let (code, parameters) = self.encoding.encode();
        (
            self.addend,
            self.offset,
            index,
            [self.part as u8, target, code, 0],
            parameters,
        )
    }
}
