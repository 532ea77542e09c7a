//! A variant under test, and an input for it.

use std::ops::Range;

use metavar_runtime::Stencil;
use metavar_spec::{ExitKind, Generator, HoleKind, Plan, Variant};

use super::trial::SUPPLY;

/// A variant, as the spec describes it and as the library holds it.
pub(super) struct Subject<'a> {
    pub plan: &'a Plan,
    pub generator: &'a Generator,
    pub variant: Variant,
    pub stencil: Stencil<'a>,
    /// Its place among the references of its batch.
    pub position: usize,
}

/// All that a trial depends on.
#[derive(Clone, Debug)]
pub(super) struct Input {
    /// The integer registers, the floats, the holes, and the words that loads find in turn.
    pub slots: Vec<u64>,
    /// Addresses and words. Once the search has settled them, they replace the supply.
    pub memory: Option<Vec<[u64; 2]>>,
    pub layout: Layout,
}

/// How the stencil is joined to its surroundings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Layout {
    /// Whether the first exit is sent past another's label, which may invert a closing branch.
    pub goes_elsewhere: bool,
    /// Whether a callee returns, or else ends the trial.
    pub callee_returns: bool,
    /// Whether a label hole is a jump table, or else code.
    pub has_tables: bool,
}

impl Subject<'_> {
    /// The slots of the pinned registers and then the other integers.
    pub fn integers(&self) -> Range<usize> {
        0..self.plan.registers.pinned.len() + self.plan.registers.int as usize
    }

    pub fn floats(&self) -> Range<usize> {
        after(self.integers(), self.plan.registers.float as usize)
    }

    pub fn holes(&self) -> Range<usize> {
        after(self.floats(), self.generator.holes.len())
    }

    pub fn supply(&self) -> Range<usize> {
        after(self.holes(), SUPPLY)
    }

    /// The slot and kind of each hole.
    pub fn hole_kinds(&self) -> impl Iterator<Item = (usize, &HoleKind)> {
        self.holes()
            .zip(self.generator.holes.iter().map(|hole| &hole.kind))
    }

    pub fn has_labels(&self) -> bool {
        self.hole_kinds().any(|(_, kind)| *kind == HoleKind::Label)
    }

    /// The slots of the function holes.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let kinds = self.hole_kinds();
        kinds
            .filter(|(_, kind)| matches!(kind, HoleKind::Function { .. }))
            .map(|(slot, _)| slot)
    }

    pub fn has_exit(&self, kind: ExitKind) -> bool {
        self.generator.exits.iter().any(|exit| exit.kind == kind)
    }

    pub fn falls_through(&self) -> bool {
        self.generator
            .exits
            .first()
            .is_some_and(|exit| exit.kind == ExitKind::Jump)
    }

    /// The position and kind of each exit that an emit gives a label.
    pub fn labelled_exits(&self) -> impl Iterator<Item = (usize, ExitKind)> {
        let kinds = self
            .generator
            .exits
            .iter()
            .map(|exit| exit.kind)
            .enumerate();
        kinds.filter(|&(index, kind)| kind == ExitKind::Call || kind == ExitKind::Jump && index > 0)
    }
}

fn after(range: Range<usize>, length: usize) -> Range<usize> {
    range.end..range.end + length
}
