//! The bytes of a section.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};

/// Like a `Vec<u8>`, but bytes that it gives up and takes again are not cleared in between.
#[derive(Default)]
pub(super) struct Buffer {
    bytes: Vec<u8>,
    /// Never more than that of `bytes`.
    len: usize,
}

impl Buffer {
    /// The bytes that it gains may hold anything.
    pub fn resize(&mut self, len: usize) {
        if len > self.bytes.len() {
            self.bytes.resize(len, 0);
        }
        self.len = len;
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Only a hint, so it cannot fail.
    pub fn reserve(&mut self, more: usize) {
        let lacking = (self.len + more).saturating_sub(self.bytes.len());
        if self.bytes.try_reserve(lacking).is_ok() {
            #[cfg(feature = "std")]
            crate::memory::prefer_huge_pages_within(self.bytes.spare_capacity_mut());
        }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: only `resize` raises `len`, and it first makes `bytes` as long.
        unsafe { self.bytes.get_unchecked(..self.len) }
    }
}

impl DerefMut for Buffer {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as for `deref`.
        unsafe { self.bytes.get_unchecked_mut(..self.len) }
    }
}
