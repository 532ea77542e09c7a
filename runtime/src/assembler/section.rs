//! A run of code that is built as one piece, and the references that it has yet to resolve.
//!
//! Using a label only notes a reference, and binding one only notes a place. References are
//! resolved in batches, at *checkpoints*, while their code is still in the cache. Those that
//! remain, such as calls to other sections, wait for the final write.

use alloc::vec::Vec;
use core::sync::atomic::{AtomicU32, Ordering};

use super::branches::Peephole;
use super::buffer::Buffer;
use super::islands::{Cold, REACHES, reach_class};
use super::label::{Label, POOLED, UNBOUND};
use crate::format::Encoding;
use crate::format::record::{WINDOW, label_addend};
use crate::{Error, Isa};

/// The most bytes in an assembly: all of it is in reach of a 32-bit displacement.
pub(super) const MAX_SIZE: usize = (1 << 31) - (1 << 16);
/// The distance between checkpoints grows from the first of these to the second.
const STEPS: (usize, usize) = (1 << 10, 1 << 14);
/// The `veneer` of a reference that has none.
pub(super) const NO_VENEER: u32 = u32::MAX;

/// The one way for a section to fail. It has no size, unlike an `Error`.
pub(super) struct TooLarge;

impl From<TooLarge> for Error {
    fn from(TooLarge: TooLarge) -> Self {
        Self::TooLarge
    }
}

/// A field that is to refer to a label.
#[derive(Clone, Copy)]
pub(super) struct Reference {
    pub at: u32,
    pub label: Label,
    pub addend: i32,
    /// The place kept for a veneer, in case this branch falls short.
    pub veneer: u32,
    pub encoding: Encoding,
}

impl Reference {
    #[inline]
    pub fn new(at: u32, encoding: Encoding, label: Label, addend: i32) -> Self {
        Self {
            at,
            label,
            addend,
            veneer: NO_VENEER,
            encoding,
        }
    }
}

/// The commonest reference, in a third of the size: an x86-64 displacement that ends its
/// instruction, to a label of the section's own.
#[derive(Clone, Copy)]
pub(super) struct Displacement {
    pub at: u32,
    pub label: u32,
}

pub(super) struct Section {
    /// The code, then scratch bytes. Its length is the *limit*: an emitter that would pass it must
    /// call `checkpoint`, so one comparison stands for the capacity and for every branch's reach.
    pub code: Buffer,
    pub position: u32,
    /// Tells its labels from all others.
    pub id: u32,
    pub isa: Isa,
    pub align: usize,
    /// The place of each of its labels. Label 0 is its start.
    pub places: Vec<u32>,
    /// The places that it gave to other sections' labels.
    pub exports: Vec<(Label, u32)>,
    /// The first `waiting` had no target at their checkpoints, and are left until it is sealed.
    pub displacements: Vec<Displacement>,
    waiting: usize,
    /// Unresolved branches of limited reach and with no veneer yet, by reach and then by age.
    pub short: [Vec<Reference>; REACHES],
    /// What only the final write can resolve.
    pub deferred: Vec<Reference>,
    pub cold: Cold,
    /// Where the cold parts of each island start.
    #[cfg(feature = "debug")]
    pub islands: Vec<u32>,
    pub peephole: Peephole,
    /// Once it is joined: where each item of its own pool went in the pool of its owner.
    pub pool_items: Vec<u32>,
    /// Once it is laid out: its offset in the assembly.
    pub base: u32,
}

fn fresh_id() -> u32 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Section {
    pub fn new(isa: Isa) -> Self {
        Self {
            code: Buffer::default(),
            position: 0,
            id: fresh_id(),
            isa,
            align: isa.instruction_align(),
            places: alloc::vec![0],
            exports: Vec::new(),
            displacements: Vec::new(),
            waiting: 0,
            short: Default::default(),
            deferred: Vec::new(),
            cold: Cold::default(),
            #[cfg(feature = "debug")]
            islands: Vec::new(),
            peephole: Peephole::default(),
            pool_items: Vec::new(),
            base: 0,
        }
    }

    pub fn reset(&mut self) {
        (self.position, self.id, self.align) = (0, fresh_id(), self.isa.instruction_align());
        // Where islands fall depends on the limit, and the same calls must give the same bytes.
        self.code
            .resize(if self.isa == Isa::X86_64 { STEPS.1 } else { 0 });
        self.places.truncate(1);
        self.exports.clear();
        self.displacements.clear();
        self.waiting = 0;
        self.short.iter_mut().for_each(Vec::clear);
        self.deferred.clear();
        self.cold.clear();
        #[cfg(feature = "debug")]
        self.islands.clear();
        self.peephole.reset();
    }

    #[inline]
    pub fn label(&mut self) -> Label {
        let index = self.places.len() as u32;
        assert!(index < POOLED, "more than 2^31 labels");
        self.places.push(UNBOUND);
        Label {
            section: self.id,
            index,
        }
    }

    pub fn pool_label(&self, item: u32) -> Label {
        Label {
            section: self.id,
            index: POOLED | item,
        }
    }

    /// The place of `label`, if this section made it and has bound it.
    #[inline]
    pub fn place(&self, label: Label) -> Option<u32> {
        place(self.id, &self.places, label)
    }

    /// The bytes from the position on, unless they pass the limit.
    #[inline(always)]
    pub fn window(&mut self) -> Option<&mut [u8; WINDOW]> {
        let start = self.position as usize;
        self.code
            .get_mut(start..start.checked_add(WINDOW)?)?
            .try_into()
            .ok()
    }

    /// Makes room for `size` bytes in line, and for `burden` more that they may add to an island.
    #[inline]
    pub fn reserve(&mut self, size: usize, burden: usize) -> Result<(), TooLarge> {
        let needed = size.saturating_add(burden);
        if needed.saturating_add(self.position as usize + WINDOW) > self.code.len() {
            self.checkpoint(needed)?;
        }
        self.code.truncate(self.code.len() - burden);
        Ok(())
    }

    /// Resolves what it can, places an island if one is due, and moves the limit on.
    #[cold]
    fn checkpoint(&mut self, needed: usize) -> Result<(), TooLarge> {
        self.check_size(needed)?;
        self.peephole.forget_jump();
        // The peepholes may yet take back the last branch and the last jump.
        self.resolve_displacements(2);
        let allowed = self.keep_branches_in_reach(needed);
        let position = self.position as usize;
        let step = position.clamp(STEPS.0, STEPS.1).min(allowed).max(needed);
        // One byte short, so that nothing more is emitted if `needed` takes all that is allowed.
        self.code.resize(position + step + WINDOW - 1);
        Ok(())
    }

    /// Checks that `needed` more bytes, and the island that is owed, leave it within bounds.
    pub fn check_size(&self, needed: usize) -> Result<(), TooLarge> {
        let size = self.position as usize + self.island_size(REACHES);
        if size.saturating_add(needed) <= MAX_SIZE {
            Ok(())
        } else {
            Err(TooLarge)
        }
    }

    /// Appends `bytes`, whatever the limit.
    pub fn append(&mut self, bytes: &[u8]) {
        self.grow(bytes.len()).copy_from_slice(bytes);
    }

    /// Advances by `size` bytes, whatever the limit, and returns them.
    pub fn grow(&mut self, size: usize) -> &mut [u8] {
        let start = self.position as usize;
        if start + size > self.code.len() {
            self.code.resize(start + size);
        }
        self.position += size as u32;
        &mut self.code[start..start + size]
    }

    /// The bytes from the position to the next multiple of `align`.
    pub fn padding(&self, align: usize) -> usize {
        self.position.wrapping_neg() as usize & (align - 1)
    }

    pub fn align(&mut self, align: usize) -> Result<(), TooLarge> {
        self.reserve(align, 0)?;
        let (isa, padding, reachable) = (self.isa, self.padding(align), self.is_reachable());
        isa.fill_with_nops(self.grow(padding));
        if !reachable {
            self.end_flow();
        }
        self.align = self.align.max(align);
        self.peephole.forget_branches();
        Ok(())
    }

    /// Traps control that may arrive at the position, which stays as aligned as it was asked to be.
    pub fn trap_flow(&mut self) -> Result<(), TooLarge> {
        if self.is_reachable() {
            let align = 1 << (self.position | self.align as u32).trailing_zeros();
            self.reserve(align, 0)?;
            let (trap, size) = (self.isa.trap(), self.isa.instruction_align());
            self.grow(size).fill(trap);
            self.pad_with_traps(align);
            self.end_flow();
        }
        Ok(())
    }

    /// Its size in an assembly, where a trap follows it if control may reach its end. The trap is
    /// not part of the code, so that emitting can go on after `finish`.
    pub fn laid_out_size(&self) -> usize {
        self.position as usize + usize::from(self.is_reachable()) * self.isa.instruction_align()
    }

    /// The list for references of this encoding that are not displacements.
    #[inline(always)]
    pub fn list_for(&mut self, encoding: Encoding) -> &mut Vec<Reference> {
        reach_class(encoding).map_or(&mut self.deferred, |class| &mut self.short[class])
    }

    #[inline(always)]
    pub fn refer(&mut self, reference: Reference) {
        use Encoding::{Rel32, X86Branch32, X86TailJcc32};
        let Reference { at, label, .. } = reference;
        if matches!(reference.encoding, Rel32 | X86Branch32 | X86TailJcc32)
            && reference.addend == label_addend(Rel32)
            && self.owns(label)
        {
            let label = label.index;
            self.displacements.push(Displacement { at, label });
        } else {
            self.list_for(reference.encoding).push(reference);
        }
    }

    /// Whether `label` is one of its places.
    #[inline(always)]
    pub fn owns(&self, label: Label) -> bool {
        label.section == self.id && (label.index as usize) < self.places.len()
    }

    /// Notes a displacement to a label that it [owns](Self::owns), unless that would allocate.
    #[inline(always)]
    pub fn displace(&mut self, at: u32, label: Label) -> Option<()> {
        let (list, label) = (&mut self.displacements, label.index);
        (list.len() != list.capacity()).then(|| list.push(Displacement { at, label }))
    }

    /// Makes the field at `at` refer to a place in this section, never through a veneer.
    pub fn refer_to_place(&mut self, at: u32, encoding: Encoding, place: i32) {
        use Encoding::{A64Low12, A64Page21, Abs64};
        let needs_address = matches!(encoding, Abs64 | A64Page21 | A64Low12 { .. });
        if needs_address || !store(&mut self.code, at, encoding, place.into()) {
            let start = Label {
                section: self.id,
                index: 0,
            };
            self.deferred
                .push(Reference::new(at, encoding, start, place));
        }
    }

    /// Resolves the displacements that are not waiting, but for the last `spared`.
    fn resolve_displacements(&mut self, spared: usize) {
        let (list, code) = (&mut self.displacements, &mut *self.code);
        let end = list.len().saturating_sub(spared);
        let first = self.waiting.min(end);
        let mut waiting = first;
        for index in first..end {
            // Which labels are bound is hard to predict, so both kinds take the same steps. A
            // field that gets a wrong distance here gets the right one later.
            let Displacement { at, label } = list[index];
            let place = self.places[label as usize];
            if let Some(field) = code
                .get_mut(at as usize..)
                .and_then(<[u8]>::first_chunk_mut)
            {
                *field = place.wrapping_sub(at + 4).to_le_bytes();
            }
            list[waiting] = list[index];
            waiting += usize::from(place == UNBOUND);
        }
        list.drain(waiting..end);
        self.waiting = waiting;
    }

    /// Resolves every displacement, or leaves it to the final write.
    pub fn settle_displacements(&mut self) {
        self.waiting = 0;
        self.resolve_displacements(0);
        self.waiting = 0;
        let (section, encoding) = (self.id, Encoding::Rel32);
        let reference = |Displacement { at, label: index }| {
            Reference::new(
                at,
                encoding,
                Label { section, index },
                label_addend(encoding),
            )
        };
        self.deferred
            .extend(self.displacements.drain(..).map(reference));
    }

    /// Resolves the short branches of one class whose labels are bound and in reach.
    pub fn resolve_short(&mut self, class: usize) {
        self.short[class].retain(|branch| {
            let target = target(self.id, &self.places, branch);
            !target.is_some_and(|to| store(&mut self.code, branch.at, branch.encoding, to))
        });
    }

    /// Every reference that is not resolved, once it is sealed.
    pub fn unresolved(&self) -> impl Iterator<Item = &Reference> {
        self.deferred.iter().chain(self.short.iter().flatten())
    }
}

#[inline]
fn place(id: u32, places: &[u32], label: Label) -> Option<u32> {
    // Another section's index would pick a place at random, and miss the cache.
    let index = if label.section == id {
        label.index
    } else {
        POOLED
    };
    places
        .get(index as usize)
        .copied()
        .filter(|&place| place != UNBOUND)
}

#[inline]
fn target(id: u32, places: &[u32], reference: &Reference) -> Option<i64> {
    Some(i64::from(place(id, places, reference.label)?) + i64::from(reference.addend))
}

/// Fills a pc-relative field as if the section were at address 0. Returns whether it fits.
#[inline(always)]
fn store(code: &mut [u8], at: u32, encoding: Encoding, target: i64) -> bool {
    let field = code.get_mut(at as usize..);
    field
        .and_then(|field| encoding.store(field, target as u64, at.into()))
        .is_some()
}
