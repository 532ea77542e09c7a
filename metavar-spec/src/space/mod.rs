//! Finds the variants of a generator without visiting the whole product of its domains.
//!
//! The search binds metavars in declaration order, depth first. A filter is split into its `&&`
//! terms, and each is tested as soon as its metavars are bound. Interval arithmetic prunes sooner
//! still: it refutes a term for all values of the unbound metavars, or for a long run of values.
//!
//! The order of terms never matters. One false term drops an assignment, so a term that cannot be
//! evaluated is an error only where no other is false.

mod assignment;
mod sieve;
mod walk;

use std::sync::Arc;

pub use assignment::Assignment;
pub(crate) use assignment::Closure;
use sieve::{Probe, Sieve};
pub use walk::Variants;
pub(crate) use walk::Walk;

use crate::expression::{Formula, VarSet};
use crate::limits::{MAX_STEPS, MAX_VARIANTS};
use crate::{Domain, Var};

/// A metavar that has more viable values than this keeps its declared domain.
const MAX_NARROWED_LEN: usize = 1 << 16;

/// Refuting a term early pays only if it spares this many assignments.
const WORTH_REFUTING: u64 = 64;

/// One condition that every variant meets.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    Formula(Formula),
    /// A closure, and the metavars that it may read.
    Closure(Closure, VarSet),
}

impl Term {
    fn vars(&self) -> VarSet {
        match self {
            Self::Formula(formula) => formula.vars,
            Self::Closure(_, vars) => *vars,
        }
    }
}

/// How many metavars must be bound before all of `vars` are.
pub(crate) fn depth_of(vars: VarSet) -> usize {
    (VarSet::BITS - vars.leading_zeros()) as usize
}

/// The steps that the search may still take.
pub(crate) struct Budget(i64);

impl Budget {
    pub const LIMITED: Self = Self(MAX_STEPS as i64);
    const UNLIMITED: Self = Self(i64::MAX);

    pub fn spend(&mut self, steps: u64) {
        self.0 -= steps as i64;
    }

    pub fn earn(&mut self, steps: u64) {
        self.0 += steps as i64;
    }

    fn is_spent(&self) -> bool {
        self.0 < 0
    }
}

/// Why a search stopped short.
#[derive(Debug)]
pub(crate) enum Halt {
    OutOfSteps,
    /// The narrowed product of the domains does not fit a key.
    KeyOverflow,
    /// A term could not be evaluated for the assignment with this key.
    Fault(crate::Error, u64),
}

/// A generator's filter, scheduled.
#[derive(Clone, Debug)]
pub(crate) struct Space {
    terms: Vec<Term>,
    /// What closures see besides metavars.
    constants: Arc<[(String, i64)]>,
    /// The least and the greatest code of each metavar.
    spans: Vec<(i64, i64)>,
    /// One for each metavar.
    sieves: Vec<Sieve>,
}

/// The number of assignments, if a key can hold it.
pub(crate) fn product(vars: &[Var]) -> Option<u64> {
    // A length of `u64::MAX` may stand for 2^64.
    vars.iter()
        .try_fold(1u64, |product, var| product.checked_mul(var.domain.len()))
        .filter(|&product| product < u64::MAX)
}

fn span_of(domain: &Domain) -> (i64, i64) {
    if let Domain::Range { first, last } = *domain {
        return (first, last);
    }
    let codes = (0..domain.len()).map(|position| domain.code(position));
    codes.fold((i64::MAX, i64::MIN), |(low, high), code| {
        (low.min(code), high.max(code))
    })
}

impl Space {
    /// Schedules `terms`, narrowing the domains of `vars` if their product is huge. A domain may
    /// be left empty.
    pub fn new(
        vars: &mut [Var],
        terms: Vec<Term>,
        constants: Arc<[(String, i64)]>,
        budget: &mut Budget,
    ) -> Result<Self, Halt> {
        let spans = vars.iter().map(|var| span_of(&var.domain)).collect();
        let mut space = Self {
            terms,
            constants,
            spans,
            sieves: Vec::new(),
        };
        // Narrowing one domain can narrow another, as in `a == b && b < 4`.
        let mut has_narrowed = true;
        while has_narrowed && product(vars).is_none_or(|product| product > MAX_VARIANTS) {
            has_narrowed = false;
            for index in 0..vars.len() {
                if let Some(domain) = space.narrow(vars, index, budget)? {
                    vars[index].domain = domain;
                    if vars[index].domain.is_empty() {
                        return Ok(space);
                    }
                    space.spans[index] = span_of(&vars[index].domain);
                    has_narrowed = true;
                }
            }
        }
        let mut below = product(vars).ok_or(Halt::KeyOverflow)?;
        for (index, var) in vars.iter().enumerate() {
            below /= var.domain.len();
            space.sieves.push(Sieve::new(
                &space.terms,
                vars,
                index,
                index,
                below >= WORTH_REFUTING,
            ));
        }
        Ok(space)
    }

    /// The values of an integer metavar that some variant may have, if they are at most half.
    fn narrow(
        &self,
        vars: &[Var],
        index: usize,
        budget: &mut Budget,
    ) -> Result<Option<Domain>, Halt> {
        let domain = &vars[index].domain;
        if !matches!(domain, Domain::Range { .. } | Domain::List(_)) {
            return Ok(None);
        }
        let sieve = Sieve::new(&self.terms, vars, index, 0, true);
        let mut probe = Probe::new(self, vars);
        let mut kept = Vec::new();
        let mut from = 0;
        while let Some(position) = probe.next_viable(&sieve, from, budget)? {
            kept.push(domain.code(position));
            if kept.len() > MAX_NARROWED_LEN || kept.len() as u64 > domain.len() / 2 {
                return Ok(None);
            }
            from = position + 1;
        }
        let is_run = kept
            .windows(2)
            .all(|pair| pair[0].checked_add(1) == Some(pair[1]));
        Ok(Some(match (kept.first(), kept.last()) {
            (Some(&first), Some(&last)) if is_run => Domain::Range { first, last },
            _ => Domain::List(kept),
        }))
    }
}
