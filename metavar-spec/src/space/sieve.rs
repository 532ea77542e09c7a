//! Finds the next value of one metavar that no term rules out.

use super::{Budget, Halt, Space, Term};
use crate::expression::{Codes, VarSet};
use crate::limits::MAX_METAVARS;
use crate::{Domain, Error, Var};

/// The shortest run worth refuting, and the misses in a row that suggest there is one.
const MIN_RUN: u64 = 16;

// In steps, roughly as measured against one node of a formula.
const CANDIDATE_COST: u64 = 2;
const CLOSURE_COST: u64 = 10;
const INTERVAL_COST_FACTOR: u64 = 3;

/// The terms that bear on one metavar, by their indices.
#[derive(Clone, Debug)]
pub(super) struct Sieve {
    var: usize,
    /// The metavars before this index are bound already.
    bound: usize,
    /// Terms that read no unbound metavar but this one.
    decided: Vec<usize>,
    /// Terms that read this metavar and some that are unbound.
    open: Vec<usize>,
    /// Whether a run of positions is a span of codes.
    is_ascending: bool,
}

impl Sieve {
    pub fn new(
        terms: &[Term],
        vars: &[Var],
        var: usize,
        bound: usize,
        tests_open_terms: bool,
    ) -> Self {
        let own: VarSet = 1 << var;
        let known = own | ((1 << bound) - 1);
        let (decided, mut open): (Vec<_>, Vec<_>) = (0..terms.len())
            .filter(|&term| terms[term].vars() & own != 0)
            .partition(|&term| terms[term].vars() & !known == 0);
        open.retain(|&term| tests_open_terms && matches!(terms[term], Term::Formula(_)));
        let is_ascending = match &vars[var].domain {
            Domain::List(values) => values.is_sorted(),
            Domain::Types(types) => types.is_sorted(),
            Domain::Bool | Domain::Range { .. } | Domain::Enum { .. } => true,
        };
        Self {
            var,
            bound,
            decided,
            open,
            is_ascending,
        }
    }
}

/// A partial assignment under test.
pub(super) struct Probe<'a> {
    pub space: &'a Space,
    pub vars: &'a [Var],
    pub codes: Codes,
    /// Whether a term of the last value found could not be evaluated.
    pub has_fault: bool,
}

impl<'a> Probe<'a> {
    pub fn new(space: &'a Space, vars: &'a [Var]) -> Self {
        Self {
            space,
            vars,
            codes: [0; MAX_METAVARS + 1],
            has_fault: false,
        }
    }

    /// Binds the sieve's metavar to its first viable value from `position` on.
    pub fn next_viable(
        &mut self,
        sieve: &Sieve,
        mut position: u64,
        budget: &mut Budget,
    ) -> Result<Option<u64>, Halt> {
        let domain = &self.vars[sieve.var].domain;
        let len = domain.len();
        let (mut misses, mut patience) = (0, MIN_RUN);
        while position < len {
            if budget.is_spent() {
                return Err(Halt::OutOfSteps);
            }
            budget.spend(CANDIDATE_COST);
            let code = domain.code(position);
            self.codes[sieve.var] = code;
            if self.passes(&sieve.decided, budget)
                && !self.refutes(&sieve.open, sieve, (code, code), budget)
            {
                return Ok(Some(position));
            }
            position += 1;
            misses += 1;
            if misses == patience && sieve.is_ascending {
                let past_run = self.skip_refuted(sieve, position, budget);
                // Try less often where intervals say nothing.
                patience = if past_run == position {
                    patience * 2
                } else {
                    MIN_RUN
                };
                (position, misses) = (past_run, 0);
            }
        }
        Ok(None)
    }

    /// Gallops over values that are surely ruled out.
    fn skip_refuted(&self, sieve: &Sieve, mut position: u64, budget: &mut Budget) -> u64 {
        let domain = &self.vars[sieve.var].domain;
        let mut run = MIN_RUN;
        loop {
            run = run.min(domain.len() - position);
            if run < MIN_RUN || budget.is_spent() {
                return position;
            }
            let span = (domain.code(position), domain.code(position + (run - 1)));
            if self.refutes(&sieve.decided, sieve, span, budget)
                || self.refutes(&sieve.open, sieve, span, budget)
            {
                position += run;
                run = run.saturating_mul(2);
            } else {
                run /= 2;
            }
        }
    }

    /// Whether none of `terms` is false.
    pub fn passes(&mut self, terms: &[usize], budget: &mut Budget) -> bool {
        self.has_fault = false;
        for &term in terms {
            let (cost, verdict) = match &self.space.terms[term] {
                Term::Formula(formula) => (formula.cost, formula.holds(&self.codes)),
                Term::Closure(closure, visible) => {
                    (CLOSURE_COST, closure.call(self, *visible).ok())
                }
            };
            budget.spend(cost);
            match verdict {
                Some(true) => {}
                Some(false) => return false,
                None => self.has_fault = true,
            }
        }
        true
    }

    /// Whether one of `terms` is false for every value of the sieve's metavar in `span`.
    fn refutes(
        &self,
        terms: &[usize],
        sieve: &Sieve,
        span: (i64, i64),
        budget: &mut Budget,
    ) -> bool {
        let span_of = |var| match var {
            _ if var == sieve.var => span,
            _ if var < sieve.bound => (self.codes[var], self.codes[var]),
            _ => self.space.spans[var],
        };
        terms.iter().any(|&term| match &self.space.terms[term] {
            Term::Formula(formula) => {
                budget.spend(formula.cost * INTERVAL_COST_FACTOR);
                formula.is_refuted(&span_of)
            }
            Term::Closure(..) => false,
        })
    }

    /// The first term that cannot be evaluated for a whole assignment.
    pub fn first_fault(&self) -> Option<Error> {
        self.space.terms.iter().find_map(|term| match term {
            Term::Formula(formula) => formula.evaluate(&self.codes).err(),
            Term::Closure(closure, visible) => closure.call(self, *visible).err(),
        })
    }
}
