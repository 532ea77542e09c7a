//! Errors. None of them allocates.

use core::fmt::{self, Write};

use crate::ValueType;
use crate::format::{MAX_ALIGN, VERSION};

/// A name held inside an error, in `N` bytes. One that does not fit ends in `…`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Name<const N: usize = 32>([u8; N]);

impl<const N: usize> Name<N> {
    /// Holds as much of `text` as fits.
    #[cold]
    pub fn new(text: impl fmt::Display) -> Self {
        struct Filler<const N: usize>([u8; N], usize);
        impl<const N: usize> Write for Filler<N> {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                let kept = &text[..text.floor_char_boundary(N - self.1)];
                self.0[self.1..][..kept.len()].copy_from_slice(kept.as_bytes());
                self.1 += kept.len();
                if kept.len() == text.len() {
                    Ok(())
                } else {
                    Err(fmt::Error)
                }
            }
        }
        let mut filler = Filler([0; N], 0);
        if write!(filler, "{text}").is_err() {
            filler.1 = Self(filler.0)
                .as_str()
                .floor_char_boundary(N.saturating_sub("…".len()));
            filler.0[filler.1..].fill(0);
            let _ = filler.write_str("…");
        }
        Self(filler.0)
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0)
            .unwrap_or_default()
            .trim_end_matches('\0')
    }
}

impl<const N: usize> fmt::Display for Name<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl<const N: usize> fmt::Debug for Name<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.as_str(), f)
    }
}

/// Why a stencil cannot be selected, emitted or linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text explains its fields")]
pub enum Error {
    /// The generator's filter excluded this assignment of its metavars.
    #[non_exhaustive]
    NoVariant {
        generator: Name,
        assignment: Name<64>,
    },
    /// A value is not in its metavar's domain.
    // Generated bindings build this, so its fields can never change.
    OutsideDomain {
        generator: Name,
        var: Name<24>,
        value: Name<24>,
    },
    /// A value, given as canonical bits, is not one that its hole accepts.
    #[non_exhaustive]
    ValueOutOfRange {
        generator: Name,
        hole: Name<24>,
        value: u64,
        expected: ValueType,
    },
    /// Too few values or labels were given; `operand` is the first hole or exit left without.
    #[non_exhaustive]
    MissingOperand { generator: Name, operand: Name<24> },
    /// The instruction that would run at `from` cannot refer to `to`: too far, or misaligned.
    OutOfReach { from: u64, to: u64 },
    /// The buffer has `available` bytes left.
    BufferFull { needed: usize, available: usize },
    /// The load address is not a multiple of the alignment.
    Misaligned { address: u64, align: usize },
    /// An alignment is not a power of two, or is above 4,096.
    InvalidAlignment { align: usize },
    /// No address was given for an import.
    #[non_exhaustive]
    MissingImport { name: Name<96> },
    /// An import at `address` is used as nearby data, which a veneer cannot stand in for.
    #[non_exhaustive]
    ImportOutOfReach { name: Name<64>, address: u64 },
    /// No address was given for a part, blob or import slot that the stencil refers to.
    #[non_exhaustive]
    MissingSymbol { generator: Name, symbol: Name<64> },
    /// The library's target or register protocol is not that of the code so far.
    #[non_exhaustive]
    IncompatibleLibrary { library: Name, expected: Name },
    /// The label with this number was used but never bound.
    UnboundLabel { label: u32 },
    /// The label with this number already has a place.
    LabelBoundTwice { label: u32 },
    /// A label is from another assembler, from before a reset, or from a fork not yet joined.
    ForeignLabel,
    /// The assembly exceeds 2 GiB.
    TooLarge,
    /// A library that was opened without validation is malformed.
    InvalidLibrary,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::NoVariant {
                generator,
                assignment,
            } => write!(
                f,
                "generator `{generator}` has no variant with {assignment}"
            ),
            Self::OutsideDomain {
                generator,
                var,
                value,
            } => write!(
                f,
                "metavar `{var}` of generator `{generator}` has no value {value}"
            ),
            Self::ValueOutOfRange {
                generator,
                hole,
                value,
                expected,
            } => {
                let value = expected.scalar.show(value);
                write!(
                    f,
                    "hole `{hole}` of `{generator}` cannot hold {value}: it takes {expected}"
                )
            }
            Self::MissingOperand { generator, operand } => {
                write!(f, "stencil `{generator}` was given nothing for `{operand}`")
            }
            Self::OutOfReach { from, to } => {
                write!(f, "the reference at {from:#x} cannot reach {to:#x}")
            }
            Self::BufferFull { needed, available } => write!(
                f,
                "the code needs {needed} bytes, but the buffer has {available} left"
            ),
            Self::Misaligned { address, align } => write!(
                f,
                "the load address {address:#x} is not a multiple of {align}"
            ),
            Self::InvalidAlignment { align } => write!(
                f,
                "alignment {align} is not a power of two up to {MAX_ALIGN}"
            ),
            Self::MissingImport { name } => write!(f, "no address is bound to import `{name}`"),
            Self::ImportOutOfReach { name, address } => write!(
                f,
                "import `{name}` at {address:#x} is too far to be used as data"
            ),
            Self::MissingSymbol { generator, symbol } => {
                write!(f, "`{generator}` needs the address of {symbol}")
            }
            Self::IncompatibleLibrary { library, expected } => write!(
                f,
                "library `{library}` differs from `{expected}` in target or registers"
            ),
            Self::UnboundLabel { label } => write!(f, "label {label} is used but never bound"),
            Self::LabelBoundTwice { label } => write!(f, "label {label} is bound twice"),
            Self::ForeignLabel => f.write_str(
                "a label is from another assembler, from before a reset, or from an unjoined fork",
            ),
            Self::TooLarge => f.write_str("the assembly exceeds 2 GiB"),
            Self::InvalidLibrary => f.write_str("the library is malformed; build it again"),
        }
    }
}

impl core::error::Error for Error {}

/// Why a file cannot be opened as a library.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text explains its fields")]
pub enum OpenError {
    /// The file does not start as a library does.
    NotALibrary,
    /// The file has `found` bytes, and should have at least `expected`.
    #[non_exhaustive]
    Truncated { expected: u64, found: u64 },
    /// The contents do not match the checksum.
    Damaged,
    /// The format version is newer than this runtime's.
    NewerVersion { version: u32 },
    /// The file requires a section that this runtime does not know.
    NewerSection { tag: [u8; 4] },
    /// The target's instruction set is one that this runtime does not know.
    UnknownIsa,
    /// The contents break a rule of the format.
    #[non_exhaustive]
    Malformed { cause: &'static str },
}

impl fmt::Display for OpenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const UPGRADE: &str = "it needs a newer MetaVar";
        match *self {
            Self::NotALibrary => f.write_str("not a stencil library: the magic number is wrong"),
            Self::Truncated { expected, found } => write!(
                f,
                "the library is truncated: it has {found} bytes of {expected}"
            ),
            Self::Damaged => f.write_str("the library is damaged: its checksum does not match"),
            Self::NewerVersion { version } => write!(
                f,
                "the library has format version {version}, not {VERSION}; {UPGRADE}"
            ),
            Self::NewerSection { tag } => write!(
                f,
                "the library requires section `{}`; {UPGRADE}",
                tag.escape_ascii()
            ),
            Self::UnknownIsa => write!(f, "the library's instruction set is unknown; {UPGRADE}"),
            Self::Malformed { cause } => write!(f, "the library is malformed: {cause}"),
        }
    }
}

impl core::error::Error for OpenError {}
