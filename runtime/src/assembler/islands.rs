//! Islands: the cold parts and veneers that are set among the code, behind a jump.
//!
//! AArch64 and RISC-V branches have a short reach. A branch to a label gets room for a veneer in
//! an island before that reach runs out; the final write uses it only if it must. A branch between
//! a stencil's hot and cold parts may not clobber a register, so the cold part itself is placed in
//! time.
//!
//! Emitting keeps no account of this. Each checkpoint finds the *slack*, the bytes that may still
//! be added to the code and to the next island, and sets the limit so that even code made wholly
//! of branches cannot use it up before the next checkpoint.

use alloc::vec::Vec;
use core::mem;

use super::section::{Reference, Section, TooLarge};
use crate::Isa;
use crate::format::Encoding::{self, *};
use crate::format::record::{LONG_COPY, label_addend};

/// The number of classes of reach.
pub(super) const REACHES: usize = 3;
/// A four-byte branch may bring a twelve-byte veneer.
const WORST_GROWTH: i64 = 4;
/// Covers the stencil that crosses the limit, its veneer, and an island's jump and padding.
const MARGIN: i64 = LONG_COPY as i64 + 64;

/// The class of a branch whose reach is less than an assembly's size; 0 is the shortest.
#[inline]
pub(super) fn reach_class(encoding: Encoding) -> Option<usize> {
    match encoding {
        A64Branch14 | A64TailBranch14 | RvBranch12 | RvTailBranch12 => Some(0),
        A64Branch19 | A64TailBranch19 | RvJal20 => Some(1),
        A64Branch26 => Some(2),
        _ => None,
    }
}

/// The reach, in bytes, of each class that an instruction set has.
fn reaches(isa: Isa) -> &'static [i64] {
    match isa {
        Isa::X86_64 => &[],
        Isa::Aarch64 => &[1 << 15, 1 << 20, 1 << 27],
        Isa::Riscv64 => &[1 << 12, 1 << 20],
    }
}

/// The cold parts that have no place yet. Their values are patched in; offsets are into `bytes`.
#[derive(Default)]
pub(super) struct Cold {
    pub bytes: Vec<u8>,
    pub align: usize,
    /// The position that they must end before.
    deadline: Option<i64>,
    /// Fields in `bytes` that refer to labels.
    pub references: Vec<Reference>,
    links: Vec<Link>,
}

/// A field that refers to a part of its own stencil.
pub(super) struct Link {
    pub at: u32,
    pub at_cold: bool,
    pub to: i32,
    pub to_cold: bool,
    pub encoding: Encoding,
}

impl Cold {
    /// Appends a cold part and returns its offset.
    pub fn add(&mut self, isa: Isa, bytes: &[u8], align: usize) -> u32 {
        let align = align.max(isa.instruction_align());
        self.align = self.align.max(align);
        let start = self.bytes.len().next_multiple_of(align);
        self.bytes.resize(start, isa.trap());
        self.bytes.extend_from_slice(bytes);
        start as u32
    }

    pub fn clear(&mut self) {
        (self.align, self.deadline) = (0, None);
        self.bytes.clear();
        self.references.clear();
        self.links.clear();
    }
}

impl Section {
    /// Resolves a link of the stencil that starts at `start`, now or when its cold part is placed.
    pub fn link(&mut self, link: Link, start: u32) {
        if !link.at_cold && !link.to_cold {
            return self.refer_to_place(link.at, link.encoding, link.to);
        }
        let class = if link.encoding == A64Adr21 {
            Some(1)
        } else {
            reach_class(link.encoding)
        };
        if let Some(reach) = class.and_then(|class| reaches(self.isa).get(class)) {
            let deadline = i64::from(start) + reach;
            self.cold.deadline = Some(self.cold.deadline.map_or(deadline, |d| d.min(deadline)));
        }
        self.cold.links.push(link);
    }

    /// The most that an island takes for the cold parts and the `classes` shortest classes.
    pub fn island_size(&self, classes: usize) -> usize {
        let branches: usize = self.short[..classes].iter().map(Vec::len).sum();
        let veneers = (branches + self.cold.references.len()) * self.isa.veneer_size();
        self.cold.align + self.cold.bytes.len() + veneers + MARGIN as usize
    }

    /// The slack that one class leaves. If it has no branch, one might be emitted at once.
    fn slack(&self, class: usize) -> i64 {
        let oldest = self.short[class]
            .first()
            .map_or(self.position, |branch| branch.at);
        let age = i64::from(self.position) - i64::from(oldest);
        reaches(self.isa)[class] - age - self.island_size(class + 1) as i64
    }

    fn cold_slack(&self) -> i64 {
        let end = i64::from(self.position) + self.island_size(0) as i64;
        self.cold
            .deadline
            .map_or(i64::MAX, |deadline| deadline - end)
    }

    /// Places an island if one could not wait for `needed` more bytes. Returns how many bytes may
    /// be emitted before the next call.
    pub fn keep_branches_in_reach(&mut self, needed: usize) -> usize {
        let (reaches, needed) = (reaches(self.isa), needed as i64);
        let mut due = (self.cold_slack() < needed + MARGIN).then_some(0);
        for (class, reach) in reaches.iter().enumerate() {
            // The second threshold is the higher, so that a list is not searched again too soon.
            if self.slack(class) < needed + reach / 8 {
                self.resolve_short(class);
                if self.slack(class) < needed + reach / 4 {
                    due = Some(class + 1);
                }
            }
        }
        if let Some(classes) = due {
            self.place_island(classes);
        }
        let slack = (0..reaches.len())
            .map(|class| self.slack(class))
            .fold(self.cold_slack(), i64::min);
        usize::try_from(slack.max(0) / WORST_GROWTH).unwrap_or(usize::MAX)
    }

    pub fn flush_cold(&mut self) -> Result<(), TooLarge> {
        if !self.cold.bytes.is_empty() {
            self.check_size(0)?;
            self.place_island(0);
            // The island's jump was not counted in the limit.
            if !reaches(self.isa).is_empty() {
                self.code.truncate(self.position as usize);
            }
        }
        Ok(())
    }

    /// Readies the section for an assembly of at most `size` bytes.
    pub fn seal(&mut self, size: usize) {
        let classes = reaches(self.isa)
            .iter()
            .filter(|&&reach| reach <= size as i64)
            .count();
        self.place_island(classes);
        self.settle_displacements();
        (0..REACHES).for_each(|class| self.resolve_short(class));
        self.peephole.forget_branches();
        self.code.truncate(self.position as usize);
    }

    /// Places the cold parts, then veneers for the `classes` shortest classes, shortest first.
    fn place_island(&mut self, classes: usize) {
        (0..classes).for_each(|class| self.resolve_short(class));
        if self.cold.bytes.is_empty() && self.short[..classes].iter().all(Vec::is_empty) {
            return;
        }
        let (jump, encoding) = self.isa.jump();
        let jump_field = self.is_reachable().then(|| {
            self.append(jump);
            self.position - encoding.size() as u32
        });
        self.place_cold();
        (0..classes).for_each(|class| self.place_veneers(class));
        match jump_field {
            Some(at) => {
                let past = i64::from(self.position) + i64::from(label_addend(encoding));
                self.refer_to_place(at, encoding, past as i32);
            }
            None => self.end_flow(),
        }
        self.peephole.forget_branches();
    }

    fn place_cold(&mut self) {
        let mut cold = mem::take(&mut self.cold);
        self.pad_with_traps(cold.align.max(1));
        let base = self.position;
        #[cfg(feature = "debug")]
        self.islands.push(base);
        self.append(&cold.bytes);
        self.pad_with_traps(self.isa.instruction_align());
        for link in &cold.links {
            let at = link.at + if link.at_cold { base } else { 0 };
            let to = link
                .to
                .wrapping_add_unsigned(if link.to_cold { base } else { 0 });
            self.refer_to_place(at, link.encoding, to);
        }
        for reference in &cold.references {
            self.refer(Reference {
                at: base + reference.at,
                ..*reference
            });
        }
        cold.clear();
        self.cold = cold;
    }

    pub fn pad_with_traps(&mut self, align: usize) {
        let (trap, padding) = (self.isa.trap(), self.padding(align));
        self.grow(padding).fill(trap);
        self.align = self.align.max(align);
    }

    /// Keeps room for one veneer to each target of a class's branches.
    fn place_veneers(&mut self, class: usize) {
        self.resolve_short(class);
        let mut branches = mem::take(&mut self.short[class]);
        let target = |branch: &Reference| (branch.label, branch.addend);
        // Stable, and blind to sections' numbers, so that the same calls give the same bytes.
        branches.sort_by_key(|branch| (branch.label.index, branch.addend));
        for sharing in branches.chunk_by(|a, b| target(a) == target(b)) {
            let (veneer, trap) = (self.position, self.isa.trap());
            self.grow(self.isa.veneer_size()).fill(trap);
            self.deferred
                .extend(sharing.iter().map(|branch| Reference { veneer, ..*branch }));
        }
        branches.clear();
        self.short[class] = branches;
    }
}
