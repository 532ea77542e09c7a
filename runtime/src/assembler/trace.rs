//! Remembers which stencil went where, for debuggers and listings.
//!
//! While it records, the assembler names no library as current. That sends every stencil down the
//! general path, so the fast one has no test for recording.

use alloc::{string::String, vec::Vec};
use core::ops::Range;

use super::pool::Item;
use super::{Assembler, Label, Linker};
use crate::format::Part;
use crate::{Blob, Error, Stencil};

#[derive(Default)]
pub(super) struct Trace<'a> {
    pub uses: Vec<Use<'a>>,
    pub names: Vec<(Label, String)>,
}

/// One emit of a stencil.
pub(crate) struct Use<'a> {
    pub stencil: Stencil<'a>,
    pub values: Vec<u64>,
    section: u32,
    hot: u32,
    /// The island of its section that its cold part is in, and its offset there.
    cold: (usize, u32),
}

/// Bytes of a finished assembly that were copied from a library.
pub(crate) struct Span<'s, 'a> {
    pub range: Range<usize>,
    pub source: Source<'s, 'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Source<'s, 'a> {
    /// With the offset of the hot part of the same emit.
    Stencil(&'s Use<'a>, Part, usize),
    Blob(Blob<'a>),
}

impl<'a> Assembler<'a> {
    /// Records what is emitted, by this assembler and by the forks made of it from now on.
    ///
    /// Its code is then made known to the unwinder and to debuggers for as long as it is
    /// installed. Emitting is slower. Call this first: earlier stencils stay unknown.
    pub fn record_debug_info(&mut self) {
        self.trace.get_or_insert_default();
        self.current = None;
    }

    /// Names the function that starts at `label` and ends at the next name. It does nothing unless
    /// the assembler [records](Self::record_debug_info).
    pub fn name(&mut self, label: Label, name: impl Into<String>) -> Result<(), Error> {
        self.check_label(label)?;
        if let Some(trace) = &mut self.trace {
            trace.names.push((label, name.into()));
        }
        Ok(())
    }

    pub(super) fn note_use(&mut self, stencil: Stencil<'a>, values: &[u64], hot: u32, cold: u32) {
        if let Some(trace) = &mut self.trace {
            let (section, cold) = (self.own.id, (self.own.islands.len(), cold));
            trace.uses.push(Use {
                stencil,
                values: values.to_vec(),
                section,
                hot,
                cold,
            });
        }
    }

    pub(super) fn absorb_trace(&mut self, fork: Option<Trace<'a>>) {
        if let (Some(trace), Some(fork)) = (&mut self.trace, fork) {
            trace.uses.extend(fork.uses);
            trace.names.extend(fork.names);
        }
    }
}

impl<'a> Linker<'_, 'a> {
    pub(crate) fn is_recorded(&self) -> bool {
        self.assembler.trace.is_some()
    }

    /// The named offsets, in order. A name whose label was never bound names nothing.
    pub(crate) fn names(&self) -> Vec<(usize, &str)> {
        let names = self.assembler.trace.iter().flat_map(|trace| &trace.names);
        let mut names: Vec<_> = names
            .filter_map(|(label, name)| Some((self.offset(*label).ok()?, name.as_str())))
            .collect();
        names.sort_by_key(|&(offset, _)| offset);
        names
    }

    /// In order, and none empty.
    pub(crate) fn spans(&self) -> Vec<Span<'_, 'a>> {
        let assembler = &*self.assembler;
        let mut sections: Vec<_> = assembler.sections().collect();
        sections.sort_by_key(|section| section.id);
        let mut spans = Vec::new();
        let mut add = |start: u32, length: usize, source| {
            let start = start as usize;
            spans.extend((length > 0).then_some(Span {
                range: start..start + length,
                source,
            }));
        };
        for used in assembler.trace.iter().flat_map(|trace| &trace.uses) {
            let Ok(index) = sections.binary_search_by_key(&used.section, |section| section.id)
            else {
                continue;
            };
            let (section, (island, offset)) = (sections[index], used.cold);
            let hot = section.base + used.hot;
            add(
                hot,
                used.stencil.size(),
                Source::Stencil(used, Part::Hot, hot as usize),
            );
            if let Some(island) = section.islands.get(island) {
                let source = Source::Stencil(used, Part::Cold, hot as usize);
                add(
                    section.base + island + offset,
                    used.stencil.cold().len(),
                    source,
                );
            }
        }
        for (item, &offset) in assembler
            .pool
            .items
            .iter()
            .zip(&assembler.layout.item_offsets)
        {
            if let Item::Blob(blob) = item {
                add(offset, blob.bytes().len(), Source::Blob(*blob));
            }
        }
        spans.sort_by_key(|span| span.range.start);
        // A stencil whose last branch was shortened ends before its size says.
        let mut limit = self.size();
        for span in spans.iter_mut().rev() {
            if matches!(span.source, Source::Stencil(..)) {
                limit = limit.min(self.code_size());
            }
            span.range.end = span.range.end.min(limit);
            limit = span.range.start;
        }
        spans.retain(|span| !span.range.is_empty());
        spans
    }
}
