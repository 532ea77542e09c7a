//! The one definition of the library file; `docs/format.md` gives its bytes.
//!
//! The file is bincode with fixed-width little-endian integers. Its tables are byte strings
//! inside that, so the reader borrows them in place and opening a library copies nothing.

pub(crate) mod cursor;
#[cfg(any(feature = "debug", feature = "write"))]
pub mod debug;
mod field;
#[cfg(feature = "write")]
pub mod image;
mod patch;
pub(crate) mod record;
pub(crate) mod shape;
#[cfg(feature = "write")]
mod writer;

pub use patch::{Encoding, Part, Patch, Target};
#[cfg(feature = "write")]
pub use writer::{WriteError, Writer};

/// The first bytes of a library. Transfers that mangle text or drop the top bit spoil them.
pub const MAGIC: [u8; 8] = *b"\x89MVAR\r\n\x1a";
/// The version of the format that this crate reads and writes.
pub const VERSION: u32 = 1;
/// The size of the magic, version, length and checksum, with which the file starts.
pub const HEADER_SIZE: usize = 28;
/// The greatest alignment of anything in an assembly. Memory mapped anywhere has it.
pub const MAX_ALIGN: usize = 4096;

/// The required sections: head, protocol, generators, classes, records, shapes, value types,
/// blobs, imports and sources.
pub(crate) const TAGS: [[u8; 4]; 10] = [
    *b"HEAD", *b"PROT", *b"GENS", *b"CLAS", *b"RECS", *b"SHAP", *b"TYPE", *b"BLOB", *b"IMPS",
    *b"SRCS",
];

/// In a dense selection table, a key that the filter excluded.
pub(crate) const NO_VARIANT: u32 = u32::MAX;

pub(crate) fn checksum(body: &[u8]) -> u64 {
    twox_hash::XxHash64::oneshot(0, body)
}

/// Makes the length and checksum in a file's header agree with its body.
pub fn seal(file: &mut [u8]) {
    let length = file.len() as u64;
    if let Some((header, body)) = file.split_at_mut_checked(HEADER_SIZE) {
        header[12..20].copy_from_slice(&length.to_le_bytes());
        header[20..].copy_from_slice(&checksum(body).to_le_bytes());
    }
}
