//! Address space that is given back on drop.

use super::system;
use core::ops::Range;
use std::io;

/// Reserved pages, inaccessible until they are made writable.
#[derive(Debug)]
pub(super) struct Mapping(Range<usize>);

impl Mapping {
    pub(super) fn reserve(length: usize) -> io::Result<Self> {
        let start = system::reserve(length)?;
        Ok(Self(start..start + length))
    }

    pub(super) fn start(&self) -> usize {
        self.0.start
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is one whole reservation, and pages are lent only while it is kept alive.
        unsafe { system::release(self.0.clone()) }
    }
}
