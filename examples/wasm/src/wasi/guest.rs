//! Checked access to the calling guest's memory.

use std::{ffi::OsStr, ops::Range, os::unix::ffi::OsStrExt, path::Path};

use super::{Outcome, errno::Errno};

/// POSIX lets a transfer stop short, and systems stop at this many buffers.
const MAX_BUFFERS: u32 = 1024;

pub struct GuestMemory<'a>(pub &'a mut [u8]);

impl GuestMemory<'_> {
    pub fn range(&self, address: u32, size: usize) -> Outcome<Range<usize>> {
        let range = address as usize..address as usize + size;
        if range.end <= self.0.len() {
            Ok(range)
        } else {
            Err(Errno::FAULT)
        }
    }

    pub fn bytes(&self, address: u32, size: usize) -> Outcome<&[u8]> {
        Ok(&self.0[self.range(address, size)?])
    }

    pub fn bytes_mut(&mut self, address: u32, size: usize) -> Outcome<&mut [u8]> {
        self.range(address, size).map(|range| &mut self.0[range])
    }

    pub fn path(&self, address: u32, size: u32) -> Outcome<&Path> {
        Ok(Path::new(OsStr::from_bytes(
            self.bytes(address, size as usize)?,
        )))
    }

    pub fn write(&mut self, address: u32, bytes: &[u8]) -> Outcome {
        self.bytes_mut(address, bytes.len())?.copy_from_slice(bytes);
        Ok(())
    }

    pub fn write_size(&mut self, address: u32, size: usize) -> Outcome {
        self.write(
            address,
            &u32::try_from(size)
                .map_err(|_| Errno::OVERFLOW)?
                .to_le_bytes(),
        )
    }

    /// Writes a structure each of whose fields, with its padding, takes eight bytes.
    pub fn write_words<const N: usize>(&mut self, address: u32, words: [u64; N]) -> Outcome {
        self.write(address, words.map(u64::to_le_bytes).as_flattened())
    }

    /// The buffers that an array of `iovec`s names.
    pub fn buffers(&self, address: u32, count: u32) -> Outcome<Vec<Range<usize>>> {
        let (vectors, _) = self
            .bytes(address, 8 * count.min(MAX_BUFFERS) as usize)?
            .as_chunks();
        let buffer = |vector: u64| self.range(vector as u32, (vector >> 32) as usize);
        vectors
            .iter()
            .copied()
            .map(u64::from_le_bytes)
            .map(buffer)
            .collect()
    }
}
