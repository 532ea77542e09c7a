//! Labels, and their offsets in finished code.

use alloc::vec::Vec;

use crate::Error;

/// The place of a label that is not bound.
pub(super) const UNBOUND: u32 = u32::MAX;
/// Marks the index of a label that names an item of the pool.
pub(super) const POOLED: u32 = 1 << 31;

/// A place in code, a constant or a jump table.
///
/// It is valid in the assembler that made it and in that one's forks, until a reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label {
    pub(super) section: u32,
    pub(super) index: u32,
}

impl Label {
    pub(super) fn bound_twice(self) -> Error {
        Error::LabelBoundTwice {
            label: self.index & !POOLED,
        }
    }
}

/// Where each label of an assembly lies, measured from its start.
#[derive(Clone, Debug, Default)]
pub struct LabelOffsets {
    /// Sorted by section.
    spans: Vec<Span>,
    offsets: Vec<u32>,
}

/// One section's share of the offsets: its labels, then its pool items.
#[derive(Clone, Copy, Debug)]
struct Span {
    section: u32,
    labels: usize,
    items: usize,
    end: usize,
}

impl LabelOffsets {
    /// The offset of `label`, if it belongs to this assembly and is bound.
    #[inline]
    pub fn get(&self, label: Label) -> Option<usize> {
        self.offset(label).ok()
    }

    #[inline]
    pub(super) fn offset(&self, label: Label) -> Result<usize, Error> {
        match self.offsets[self.position(label).ok_or(Error::ForeignLabel)?] {
            UNBOUND => Err(Error::UnboundLabel { label: label.index }),
            offset => Ok(offset as usize),
        }
    }

    #[inline]
    fn position(&self, label: Label) -> Option<usize> {
        let span = self
            .spans
            .binary_search_by_key(&label.section, |span| span.section);
        let span = self.spans[span.ok()?];
        let pooled = label.index & POOLED != 0;
        let mut range = if pooled {
            span.items..span.end
        } else {
            span.labels..span.items
        };
        range.nth((label.index & !POOLED) as usize)
    }

    pub(super) fn clear(&mut self) {
        self.spans.clear();
        self.offsets.clear();
    }

    /// Adds a section that starts at `base`. Call `sort` after the last.
    pub(super) fn add(
        &mut self,
        section: u32,
        base: u32,
        places: &[u32],
        item_offsets: impl Iterator<Item = u32>,
    ) {
        let labels = self.offsets.len();
        self.offsets
            .reserve(places.len() + item_offsets.size_hint().0);
        self.offsets
            .extend(places.iter().map(|place| place.saturating_add(base)));
        let items = self.offsets.len();
        self.offsets.extend(item_offsets);
        self.spans.push(Span {
            section,
            labels,
            items,
            end: self.offsets.len(),
        });
    }

    pub(super) fn sort(&mut self) -> Result<(), Error> {
        self.spans.sort_unstable_by_key(|span| span.section);
        // Sections can share a number only if 2^32 others were made between them.
        let distinct = self.spans.is_sorted_by(|a, b| a.section < b.section);
        if distinct {
            Ok(())
        } else {
            Err(Error::ForeignLabel)
        }
    }

    /// Binds a label that one section made and another placed.
    pub(super) fn bind(&mut self, label: Label, offset: u32) -> Result<(), Error> {
        let position = self.position(label).ok_or(Error::ForeignLabel)?;
        let before = core::mem::replace(&mut self.offsets[position], offset);
        if before == UNBOUND {
            Ok(())
        } else {
            Err(label.bound_twice())
        }
    }
}
