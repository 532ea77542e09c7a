//! Whole pages for small and medium code, at about one system call each.
//!
//! Pages are cut from a *window*: a stretch of a chunk that was made writable and faulted in all at
//! once. Freeing makes no system call: the pages join the free runs, merged with their neighbours,
//! and keep their protection until a later window covers them.
//!
//! ```text
//! | code | free | code | code |   window   |    free    | gap |
//! | r-x  | r-x  | r-x  | r-x  |    rw-     | --- or r-x | --- |
//! ```

use super::{mapping::Mapping, runs::Runs, system};
use core::{mem, ops::Range};
use std::{collections::BTreeMap, io};

/// The bytes of a chunk that are handed out.
const CHUNK: usize = 4 << 20;
/// Windows double up to this size, so a pool that is used once touches only what it needs.
const WIDEST_WINDOW: usize = 256 << 10;

#[derive(Debug, Default)]
pub(super) struct Heap {
    chunks: BTreeMap<usize, Mapping>,
    free: Runs,
    window: Range<usize>,
    next_window_length: usize,
}

impl Heap {
    /// Requests must be shorter than this.
    pub(super) const LIMIT: usize = CHUNK / 4;

    /// Lends `length` bytes, a multiple of the page size, that are writable.
    pub(super) fn allocate(&mut self, length: usize) -> io::Result<Range<usize>> {
        if self.window.len() < length {
            self.open_window(length)?;
        }
        let start = self.window.start;
        self.window.start += length;
        Ok(start..start + length)
    }

    /// Takes pages back, whatever their protection. Keeps one empty chunk and unmaps any other.
    ///
    /// # Safety
    ///
    /// This heap lent `pages`, and nothing uses them any longer.
    pub(super) unsafe fn free(&mut self, pages: Range<usize>) {
        let run = self.free.insert(pages);
        if run.len() == CHUNK && self.free.at_least(CHUNK).count() > 1 {
            self.chunks.remove(&run.start);
            self.free.remove(run);
        }
    }

    #[cold]
    fn open_window(&mut self, needed: usize) -> io::Result<()> {
        let rest = mem::take(&mut self.window);
        if !rest.is_empty() {
            // SAFETY: the rest of the window was never lent.
            unsafe { self.free(rest) };
        }
        let wanted = needed.max(self.next_window_length);
        let window = loop {
            match self.free.take(needed, wanted) {
                Some(window) => break window,
                None => self.add_chunk()?,
            }
        };
        // SAFETY: the pages were free, so no code in them runs.
        if let Err(error) = unsafe { system::make_writable(window.clone()) } {
            self.free.insert(window);
            return Err(error);
        }
        system::fault_in(window.clone());
        self.window = window;
        self.next_window_length = (2 * wanted).min(WIDEST_WINDOW);
        Ok(())
    }

    fn add_chunk(&mut self) -> io::Result<()> {
        // The extra page keeps runs from merging across chunks, which are unmapped one by one.
        let chunk = Mapping::reserve(CHUNK + system::page_size())?;
        self.free.insert(chunk.start()..chunk.start() + CHUNK);
        self.chunks.insert(chunk.start(), chunk);
        Ok(())
    }

    #[cfg(test)]
    pub(super) fn chunk_count(&self) -> usize {
        self.chunks.len()
    }
}
