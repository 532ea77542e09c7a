//! The life of one piece of code's pages: writable, then executable, then free.

use super::{heap::Heap, mapping::Mapping, system};
use core::{ops::Range, ptr, slice};
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const HUGE_PAGE: usize = 2 << 20;
/// Follows the code in its last page: `int3` on x86-64, and an illegal instruction elsewhere.
const TRAP: u8 = if cfg!(target_arch = "x86_64") {
    0xcc
} else {
    0
};

/// Asks for huge pages wherever a whole one fits in `buffer`.
pub(crate) fn prefer_huge_pages_within<T>(buffer: &[T]) {
    let Range { start, end } = buffer.as_ptr_range();
    let pages =
        start.expose_provenance().next_multiple_of(HUGE_PAGE)..end.addr() / HUGE_PAGE * HUGE_PAGE;
    if !pages.is_empty() {
        system::prefer_huge_pages(pages);
    }
}

/// Copies `from`, giving up each of its huge pages in turn, which the system can then use for `to`.
pub(super) fn transfer(from: &mut [u8], to: &mut [u8]) {
    let head = from.as_ptr().align_offset(HUGE_PAGE).min(from.len());
    to[..head].copy_from_slice(&from[..head]);
    for (from, to) in from[head..]
        .chunks_mut(HUGE_PAGE)
        .zip(to[head..].chunks_mut(HUGE_PAGE))
    {
        to.copy_from_slice(from);
        if from.len() == HUGE_PAGE {
            let start = from.as_mut_ptr().expose_provenance();
            // SAFETY: the pages are whole and borrowed mutably, and any bytes are valid in them.
            unsafe { system::discard(start..start + HUGE_PAGE) };
        }
    }
}

/// Pages that nothing else uses.
#[derive(Debug)]
pub(super) struct Pages {
    range: Range<usize>,
    owner: Owner,
}

#[derive(Debug)]
enum Owner {
    Heap(Arc<Mutex<Heap>>),
    Itself { _mapping: Mapping },
}

impl Pages {
    /// Has `fill` write `length` bytes where they will run, and makes them executable. No lock is
    /// held meanwhile.
    pub(super) fn executable<E: From<io::Error>>(
        heap: &Arc<Mutex<Heap>>,
        length: usize,
        fill: impl FnOnce(&mut [u8]) -> Result<(), E>,
    ) -> Result<Self, E> {
        let page = system::page_size();
        let used = (length.max(1).checked_next_multiple_of(page))
            .filter(|&used| used < isize::MAX as usize / 2)
            .ok_or(io::Error::from(io::ErrorKind::OutOfMemory))?;
        let pages = if used < Heap::LIMIT {
            let range = lock(heap).allocate(used)?;
            Self {
                range,
                owner: Owner::Heap(Arc::clone(heap)),
            }
        } else {
            Self::huge(used)?
        };

        let start = ptr::with_exposed_provenance_mut::<u8>(pages.start());
        system::with_write_access(|| {
            // SAFETY: the pages are mapped, initialised, writable and ours alone, and `fill`
            // cannot keep the slice.
            let bytes = unsafe { slice::from_raw_parts_mut(start, used) };
            let (code, rest) = bytes.split_at_mut(length);
            rest.fill(TRAP);
            fill(code)
        })?;
        // SAFETY: the pages are ours, and the only reference to them has ended.
        unsafe { system::make_executable(pages.range.clone(), length) }?;
        Ok(pages)
    }

    /// A mapping of its own, cut on huge-page boundaries so that no protection change splits one.
    fn huge(length: usize) -> io::Result<Self> {
        let length = length.next_multiple_of(HUGE_PAGE);
        let mapping = Mapping::reserve(length + HUGE_PAGE)?;
        let start = mapping.start().next_multiple_of(HUGE_PAGE);
        let range = start..start + length;
        system::prefer_huge_pages(range.clone());
        // SAFETY: the range lies in a mapping that nothing else knows of.
        unsafe { system::make_writable(range.clone()) }?;
        Ok(Self {
            range,
            owner: Owner::Itself { _mapping: mapping },
        })
    }

    pub(super) fn start(&self) -> usize {
        self.range.start
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        if let Owner::Heap(heap) = &self.owner {
            // SAFETY: this heap lent the range, and whoever runs code must keep its pages alive.
            unsafe { lock(heap).free(self.range.clone()) }
        }
    }
}

/// No caller's code runs under the lock, so a panic elsewhere leaves the heap whole.
fn lock(heap: &Mutex<Heap>) -> MutexGuard<'_, Heap> {
    heap.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests;
