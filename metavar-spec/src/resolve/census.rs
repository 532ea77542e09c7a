//! Counts a library's variants within its limits, and proves each one's holes and live sets valid.

use std::sync::Arc;

use crate::expression::{Codes, Formula};
use crate::limits::{MAX_STEPS, MAX_VARIANTS, STEPS_PER_VARIANT};
use crate::rules::{BankRule, HoleRule};
use crate::source::Text;
use crate::space::{Budget, Halt, Space, Term, Walk, depth_of, product};
use crate::{Error, Generator, Hole, HoleKind, Var, Variant};

const SHRINK: &str = "shrink its domains, filter it, or make a metavar a hole";

pub(super) struct Census {
    budget: Budget,
    /// The variants of the generators counted so far.
    total: u64,
}

impl Census {
    pub fn new() -> Self {
        Self {
            budget: Budget::LIMITED,
            total: 0,
        }
    }

    pub fn space(
        &mut self,
        name: &Text,
        vars: &mut [Var],
        terms: Vec<Term>,
        constants: Arc<[(String, i64)]>,
    ) -> Result<Space, Error> {
        if let Some(var) = vars.iter().find(|var| var.domain.is_empty()) {
            return Err(no_variants(name).note(format!("the domain of `{}` is empty", var.name)));
        }
        if terms.is_empty() && product(vars).is_none_or(|count| count > MAX_VARIANTS - self.total) {
            return Err(self.too_many(name).note(domain_sizes(vars)));
        }
        let space = Space::new(vars, terms, constants, &mut self.budget)
            .map_err(|halt| gave_up(name, vars, &halt))?;
        if let Some(var) = vars.iter().find(|var| var.domain.is_empty()) {
            return Err(no_variants(name).note(format!(
                "its filter rules out every value of `{}`",
                var.name
            )));
        }
        Ok(space)
    }

    pub fn count(&mut self, name: &Text, generator: &Generator) -> Result<u64, Error> {
        let checks = checks(generator);
        let mut walk = Walk::new(generator);
        let mut count = 0;
        loop {
            let variant = match walk.next(&mut self.budget) {
                Ok(Some(variant)) => variant,
                Ok(None) if count == 0 => {
                    return Err(no_variants(name)
                        .note("its filter rules out every assignment of its metavars"));
                }
                Ok(None) => break,
                Err(Halt::Fault(error, key)) => {
                    return Err(in_variant(error, generator, Variant(key)));
                }
                Err(halt) => return Err(gave_up(name, &generator.vars, &halt)),
            };
            count += 1;
            if self.total + count > MAX_VARIANTS {
                return Err(self.too_many(name).note(domain_sizes(&generator.vars)));
            }
            self.budget.earn(STEPS_PER_VARIANT);
            // A check need not be repeated while the metavars that it reads stay the same.
            let shared_depth = walk.shared_depth;
            for check in checks
                .iter()
                .take_while(|check| Some(check.depth) > shared_depth)
            {
                self.budget.spend(check.cost);
                check
                    .subject
                    .check(walk.codes())
                    .map_err(|error| in_variant(error, generator, variant))?;
            }
        }
        self.total += count;
        Ok(count)
    }

    fn too_many(&self, name: &Text) -> Error {
        let error = name
            .error(format!(
                "stencil `{name}` takes the library past the limit of {MAX_VARIANTS} variants"
            ))
            .help(SHRINK);
        match self.total {
            0 => error,
            total => error.note(format!("the stencils before it have {total}")),
        }
    }
}

enum Subject<'a> {
    Hole(&'a Hole, &'a HoleRule),
    Bank(&'a BankRule),
}

impl Subject<'_> {
    fn check(&self, codes: &mut Codes) -> Result<(), Error> {
        match self {
            Self::Hole(hole, rule) => rule.range(hole, codes).map(drop),
            Self::Bank(rule) => rule.mask(codes).map(drop),
        }
    }
}

struct Check<'a> {
    subject: Subject<'a>,
    /// It reads only this many leading metavars.
    depth: usize,
    cost: u64,
}

/// All that could fail for some variant, deepest first.
fn checks(generator: &Generator) -> Vec<Check<'_>> {
    let holes = generator
        .holes
        .iter()
        .zip(&generator.hole_rules)
        .map(|(hole, rule)| {
            let typed_by = if let HoleKind::Metavar(index) = hole.kind {
                1 << index
            } else {
                0
            };
            let cost = rule.formulas().map(|formula| formula.cost).sum();
            Check {
                subject: Subject::Hole(hole, rule),
                depth: depth(rule.formulas()).max(depth_of(typed_by)),
                cost,
            }
        });
    let banks = generator
        .live_rules
        .iter()
        .flat_map(|rule| [&rule.int, &rule.float]);
    let banks = banks.map(|rule| Check {
        subject: Subject::Bank(rule),
        depth: depth(rule.formulas()),
        cost: rule.cost(),
    });
    let mut checks: Vec<_> = holes.chain(banks).filter(|check| check.cost > 0).collect();
    checks.sort_by_key(|check| std::cmp::Reverse(check.depth));
    checks
}

fn depth<'a>(formulas: impl IntoIterator<Item = &'a Formula>) -> usize {
    depth_of(
        formulas
            .into_iter()
            .fold(0, |vars, formula| vars | formula.vars),
    )
}

fn no_variants(name: &Text) -> Error {
    name.error(format!("stencil `{name}` has no variants"))
}

fn gave_up(name: &Text, vars: &[Var], halt: &Halt) -> Error {
    let cause = match halt {
        Halt::KeyOverflow => "its domains multiply past the limit of 2^64 assignments".into(),
        _ => format!("the search for its variants passes the limit of {MAX_STEPS} steps"),
    };
    name.error(format!("stencil `{name}` is too large: {cause}"))
        .note(domain_sizes(vars))
        .help("shrink its domains, or split its filter into `&&` terms that each name few metavars")
}

fn domain_sizes(vars: &[Var]) -> String {
    let sizes: Vec<_> = vars
        .iter()
        .map(|var| format!("{} ({})", var.domain.len(), var.name))
        .collect();
    format!(
        "its domains multiply as {}",
        if sizes.is_empty() {
            "1".into()
        } else {
            sizes.join(" x ")
        }
    )
}

fn in_variant(error: Error, generator: &Generator, variant: Variant) -> Error {
    let name = &generator.name;
    error.prefixed(&match generator.describe(variant).as_str() {
        "" => format!("stencil `{name}`: "),
        values => format!("stencil `{name}` ({values}): "),
    })
}
