//! The order of a filter's conditions, and which of them share a branch.
//!
//! Conditions that reject the most rows for their cost come first. A branch that goes either way
//! at random costs more than several comparisons, so cheap conditions are evaluated together until
//! few rows pass them all.

use super::Catalog;
use super::conditions::conjuncts;
use super::estimate::{cost, is_cheap};
use crate::expr::{Evaluation, Expr, Op};

/// A branch that fewer rows than this pass is predicted well enough.
const RARE: f64 = 0.03;

/// An `IN` list of more constants than this is searched.
const SHORT_LIST: usize = 8;

pub struct Filter {
    stages: Vec<Stage>,
}

/// Conditions that share a branch.
struct Stage {
    terms: Vec<Expr>,
    selectivity: f64,
    is_cheap: bool,
}

impl Stage {
    fn takes_more(&self) -> bool {
        self.is_cheap && self.selectivity > RARE
    }

    fn condition(self) -> Expr {
        Expr::connect(Op::And(Evaluation::Eager), self.terms)
    }
}

impl Filter {
    pub fn new(catalog: Catalog, conditions: Vec<Expr>) -> Self {
        let rank = |term: Expr| {
            let selectivity = catalog.selectivity(&term);
            ((1.0 - selectivity) / cost(&term), selectivity, term)
        };
        let mut ranked: Vec<_> = conditions.into_iter().map(rank).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));

        let mut stages: Vec<Stage> = Vec::new();
        for (_, selectivity, term) in ranked {
            let is_cheap = is_cheap(&term);
            let term = if is_cheap {
                eager(&term)
            } else {
                arranged(catalog, &term)
            };
            match stages.last_mut() {
                Some(stage) if is_cheap && stage.takes_more() => {
                    stage.terms.push(term);
                    stage.selectivity *= selectivity;
                }
                _ => stages.push(Stage {
                    terms: vec![term],
                    selectivity,
                    is_cheap,
                }),
            }
        }
        Self { stages }
    }

    /// Removes the last stage, if it would gain from sharing a branch with what follows.
    pub fn take_unpredictable(&mut self) -> Option<Expr> {
        self.stages
            .pop_if(|stage| stage.takes_more())
            .map(Stage::condition)
    }

    /// The whole condition, if there is any.
    pub fn finish(self) -> Option<Expr> {
        let stages: Vec<_> = self.stages.into_iter().map(Stage::condition).collect();
        (!stages.is_empty()).then(|| Expr::and(stages))
    }
}

/// A cheap condition, without branches.
fn eager(condition: &Expr) -> Expr {
    let op = match condition.op {
        Op::And(_) => Op::And(Evaluation::Eager),
        Op::Or(_) => Op::Or(Evaluation::Eager),
        Op::Not => Op::Not,
        _ => return condition.clone(),
    };
    Expr::predicate(op, condition.operands.iter().map(eager).collect::<Vec<_>>())
}

/// Any condition, with its parts put in order.
fn arranged(catalog: Catalog, condition: &Expr) -> Expr {
    let parts = condition
        .operands
        .iter()
        .map(|part| arranged(catalog, part));
    match condition.op {
        _ if is_cheap(condition) => eager(condition),
        Op::And(_) => Filter::new(catalog, conjuncts(&condition.operands))
            .finish()
            .unwrap_or(Expr::boolean(true)),
        Op::Or(_) => long_list(&condition.operands).unwrap_or_else(|| Expr::or(parts.collect())),
        Op::Not => condition.with_operands(parts.collect()),
        _ => condition.clone(),
    }
}

/// The search that does for many terms that each equate one expression with a constant.
fn long_list(terms: &[Expr]) -> Option<Expr> {
    let value = terms.get(SHORT_LIST)?.operands.first()?;
    let mut operands = vec![value.clone()];
    for term in terms {
        match (&term.op, term.equality()) {
            _ if term.operands.first() != Some(value) => return None,
            (&Op::Within(low, high), _) if low == high => {
                operands.push(Expr::leaf(Op::Word(low), value.ty))
            }
            (_, Some((_, constant))) if matches!(constant.op, Op::Text(_)) => {
                operands.push(constant.clone())
            }
            _ => return None,
        }
    }
    Some(Expr::predicate(Op::OneOf, operands))
}
