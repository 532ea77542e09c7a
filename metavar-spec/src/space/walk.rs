//! The depth-first search, as an iterator that holds one assignment.

use std::iter::FusedIterator;

use super::sieve::Probe;
use super::{Budget, Halt};
use crate::expression::{Codes, VarSet};
use crate::{Generator, Variant};

pub(crate) struct Walk<'a> {
    probe: Probe<'a>,
    /// For each metavar, the position after its current one.
    cursors: Vec<u64>,
    /// The metavars at which a term could not be evaluated.
    faults: VarSet,
    /// Whether a term that reads no metavar could not be evaluated.
    has_constant_fault: bool,
    state: State,
    /// How many leading metavars the last variant shares with the one before it, if there was one.
    pub shared_depth: Option<usize>,
}

enum State {
    Fresh,
    AtVariant,
    Finished,
}

impl<'a> Walk<'a> {
    pub fn new(generator: &'a Generator) -> Self {
        Self {
            probe: Probe::new(&generator.space, &generator.vars),
            cursors: vec![0; generator.vars.len()],
            faults: 0,
            has_constant_fault: false,
            state: State::Fresh,
            shared_depth: None,
        }
    }

    /// The values of the last variant.
    pub fn codes(&mut self) -> &mut Codes {
        &mut self.probe.codes
    }

    pub fn next(&mut self, budget: &mut Budget) -> Result<Option<Variant>, Halt> {
        let space = self.probe.space;
        let count = self.cursors.len();
        let mut depth = match std::mem::replace(&mut self.state, State::Finished) {
            State::Fresh if self.passes_constant_terms(budget) => 0,
            State::AtVariant if count > 0 => {
                self.shared_depth = Some(count - 1);
                count - 1
            }
            _ => return Ok(None),
        };
        while depth < count {
            if let Some(position) =
                self.probe
                    .next_viable(&space.sieves[depth], self.cursors[depth], budget)?
            {
                self.cursors[depth] = position + 1;
                self.faults =
                    self.faults & !(1 << depth) | VarSet::from(self.probe.has_fault) << depth;
                depth += 1;
            } else if depth == 0 {
                return Ok(None);
            } else {
                self.cursors[depth] = 0;
                depth -= 1;
                self.shared_depth = self.shared_depth.map(|shared| shared.min(depth));
            }
        }
        let digits = self.probe.vars.iter().zip(&self.cursors);
        let key = digits.fold(0, |key, (var, cursor)| {
            key * var.domain.len() + (cursor - 1)
        });
        if (self.faults != 0 || self.has_constant_fault)
            && let Some(error) = self.probe.first_fault()
        {
            return Err(Halt::Fault(error, key));
        }
        self.state = State::AtVariant;
        Ok(Some(Variant(key)))
    }

    fn passes_constant_terms(&mut self, budget: &mut Budget) -> bool {
        let terms = &self.probe.space.terms;
        let constant: Vec<_> = (0..terms.len())
            .filter(|&term| terms[term].vars() == 0)
            .collect();
        let passes = self.probe.passes(&constant, budget);
        self.has_constant_fault = self.probe.has_fault;
        passes
    }
}

/// The variants of a [`Generator`], in ascending order of key.
///
/// It panics if a closure among the filters answers otherwise than it did when the spec was
/// resolved, and so changes their number.
pub struct Variants<'a> {
    walk: Walk<'a>,
    remaining: u64,
}

impl<'a> Variants<'a> {
    pub(crate) fn new(generator: &'a Generator) -> Self {
        Self {
            walk: Walk::new(generator),
            remaining: generator.variant_count(),
        }
    }
}

impl Iterator for Variants<'_> {
    type Item = Variant;

    fn next(&mut self) -> Option<Variant> {
        // Resolving has shown that the search ends.
        let mut budget = Budget::UNLIMITED;
        match self.walk.next(&mut budget) {
            Ok(None) if self.remaining == 0 => None,
            Ok(Some(variant)) if self.remaining > 0 => {
                self.remaining -= 1;
                Some(variant)
            }
            _ => panic!("a filter's closure must give the same answer each time"),
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining as usize, Some(self.remaining as usize))
    }
}

impl ExactSizeIterator for Variants<'_> {}

impl FusedIterator for Variants<'_> {}
