//! Rewrites conditions into many small ones, each of which can be tested early.

use std::collections::{HashMap, HashSet};

use super::estimate::is_cheap;
use super::members;
use crate::expr::{Expr, Op};

/// Conditions that all hold just when the given ones do. No two are the same, and the bounds on
/// one expression are one range.
pub fn conjuncts(conditions: &[Expr]) -> Vec<Expr> {
    let mut terms = Vec::new();
    for condition in conditions {
        split(condition, &mut terms);
    }
    let mut merged: Vec<Expr> = Vec::new();
    let (mut seen, mut ranges) = (HashSet::new(), HashMap::new());
    for term in terms.iter().filter(|&term| seen.insert(term)) {
        let position = match term.op {
            Op::Within(..) => *ranges.entry(&term.operands[0]).or_insert(merged.len()),
            _ => merged.len(),
        };
        match (
            merged.get_mut(position).map(|first| &mut first.op),
            &term.op,
        ) {
            (Some(Op::Within(low, high)), &Op::Within(from, to)) => {
                (*low, *high) = (from.max(*low), to.min(*high));
            }
            _ => merged.push(term.clone()),
        }
    }
    merged
}

/// `(a AND b) OR (a AND c)` is `a` and `b OR c`, also with NULLs. Often `a` is a join's key.
fn split(condition: &Expr, terms: &mut Vec<Expr>) {
    match condition.op {
        Op::Word(1) => {}
        Op::And(_) => condition
            .operands
            .iter()
            .for_each(|term| split(term, terms)),
        Op::Or(_) => {
            let mut branches: Vec<_> = condition.operands.chunks(1).map(conjuncts).collect();
            let mut shared = branches[0].clone();
            shared.retain(|term| branches.iter().all(|branch| branch.contains(term)));
            for branch in &mut branches {
                branch.retain(|term| !shared.contains(term));
            }
            terms.append(&mut shared);
            if branches.iter().all(|branch| !branch.is_empty()) {
                terms.push(Expr::or(branches.into_iter().map(Expr::and).collect()));
            }
        }
        _ => terms.push(condition.clone()),
    }
}

/// Conditions on single relations that follow from an `OR` on several: `(a1 AND b1) OR (a2 AND
/// b2)` gives `a1 OR a2`. Only cheap terms are taken, which also cannot fail.
pub fn implied(condition: &Expr) -> Vec<Expr> {
    if !matches!(condition.op, Op::Or(_)) {
        return Vec::new();
    }
    let branches: Vec<_> = condition.operands.chunks(1).map(conjuncts).collect();
    let on_relation = |relation: usize| {
        let weakened = branches.iter().map(|terms| {
            let is_own = |term: &&Expr| term.relations == 1 << relation && is_cheap(term);
            let own: Vec<_> = terms.iter().filter(is_own).cloned().collect();
            (!own.is_empty()).then(|| Expr::and(own))
        });
        weakened.collect::<Option<_>>().map(Expr::or)
    };
    members(condition.relations)
        .filter_map(on_relation)
        .collect()
}
