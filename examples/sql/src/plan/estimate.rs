//! Guesses at how often a condition holds and what it costs, taking columns as uniform and
//! independent.

use super::Catalog;
use crate::expr::{Expr, Op, Test};
use crate::value::Type;

/// The selectivities of conditions that statistics say nothing about.
const EQUALITY: f64 = 0.1;
const OTHER: f64 = 0.4;

/// A call to Rust or a division, in simple instructions.
const SLOW: f64 = 15.0;

impl Catalog<'_> {
    /// The fraction of rows for which a condition is true.
    pub fn selectivity(self, condition: &Expr) -> f64 {
        let operands = &condition.operands[..];
        let each = operands.iter().map(|operand| self.selectivity(operand));
        match condition.op {
            Op::Word(word) => word as f64,
            Op::Null => 0.0,
            Op::And(_) => each.product(),
            Op::Not => 1.0 - each.product::<f64>(),
            Op::Or(_) => 1.0 - each.map(|holds| 1.0 - holds).product::<f64>(),
            Op::Within(low, high) => self.range_selectivity(&operands[0], low, high),
            Op::Compare(Test::Equal) => {
                let columns = operands.iter().filter_map(Expr::column);
                let distinct = columns.map(|id| self.column(id).statistics.distinct).max();
                distinct.map_or(EQUALITY, |distinct| 1.0 / distinct as f64)
            }
            Op::Like(_) => EQUALITY,
            _ => OTHER,
        }
    }

    fn range_selectivity(self, of: &Expr, low: i64, high: i64) -> f64 {
        let Some(id) = of.column() else {
            return if low == high { EQUALITY } else { OTHER };
        };
        let statistics = self.column(id).statistics;
        let (low, high) = (low.max(statistics.min), high.min(statistics.max));
        if low > high {
            return 0.0;
        }
        let words = |low: i64, high| low.abs_diff(high) as f64 + 1.0;
        let fraction = words(low, high) / words(statistics.min, statistics.max);
        fraction.max(1.0 / statistics.distinct as f64)
    }
}

/// Whether the operation itself is an instruction or two that cannot fail.
fn is_simple(expr: &Expr) -> bool {
    match expr.op {
        Op::Word(_) | Op::Text(_) | Op::Column(_) | Op::Field(_) => true,
        Op::Within(..) | Op::Not | Op::And(_) | Op::Or(_) => true,
        Op::Compare(test) => match expr.operands[0].ty {
            Type::Double => false,
            Type::Text => test == Test::Equal,
            _ => true,
        },
        _ => false,
    }
}

/// Whether evaluating it needlessly does no harm, and costs less than a mispredicted branch.
pub fn is_cheap(expr: &Expr) -> bool {
    expr.nodes <= 16 && !expr.meets_null && !expr.contains(&|part| !is_simple(part))
}

/// Roughly its instructions.
pub fn cost(expr: &Expr) -> f64 {
    let own = if is_simple(expr) { 1.0 } else { SLOW };
    own + expr.operands.iter().map(cost).sum::<f64>()
}
