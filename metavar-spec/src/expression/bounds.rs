//! Interval arithmetic: what an expression can be while its metavars vary. It lets the search rule
//! out a long run of values at once.
//!
//! Every function answers `None` if evaluation might fail, or if it knows no bound.

use super::{Binary, Node, Step, Unary};

/// The least and the greatest value.
type Bounds = (i128, i128);

const FALSE: Bounds = (0, 0);
const TRUE: Bounds = (1, 1);
const EITHER: Bounds = (0, 1);

impl Node {
    pub(super) fn bounds(&self, span: &impl Fn(usize) -> (i64, i64)) -> Option<Bounds> {
        match self {
            Self::Constant(value) => Some((*value, *value)),
            Self::Slot(index) => {
                let (low, high) = span(*index);
                Some((low.into(), high.into()))
            }
            Self::Unary(operator, operand) => operator.bounds(operand.bounds(span)?),
            Self::Chain(first, steps) => steps
                .iter()
                .try_fold(first.bounds(span)?, |left, step| step.bounds(left, span)),
            Self::Choice(arms, otherwise) => {
                let mut reached = (i128::MAX, i128::MIN);
                for (condition, value) in arms {
                    match condition.bounds(span)? {
                        FALSE => {}
                        TRUE => return Some(hull(reached, value.bounds(span)?)),
                        _ => reached = hull(reached, value.bounds(span)?),
                    }
                }
                Some(hull(reached, otherwise.bounds(span)?))
            }
        }
    }
}

impl Step {
    fn bounds(&self, left: Bounds, span: &impl Fn(usize) -> (i64, i64)) -> Option<Bounds> {
        match self {
            Self::And(_) if left == FALSE => Some(FALSE),
            Self::Or(_) if left == TRUE => Some(TRUE),
            Self::And(right) => Some(both(left, right.bounds(span)?)),
            Self::Or(right) => Some(either(left, right.bounds(span)?)),
            Self::In(items) => items.iter().try_fold(FALSE, |found, item| {
                Some(either(found, equal(left, item.bounds(span)?)))
            }),
            Self::Binary(operator, right) => operator.bounds(left, right.bounds(span)?),
        }
    }
}

impl Unary {
    fn bounds(self, (low, high): Bounds) -> Option<Bounds> {
        match self {
            Self::SizeOf if low != high => Some((1, 8)),
            Self::IsFloat | Self::IsSigned if low != high => Some(EITHER),
            // The others are decreasing.
            _ => Some((self.apply(high).ok()?, self.apply(low).ok()?)),
        }
    }
}

impl Binary {
    fn bounds(self, left: Bounds, right: Bounds) -> Option<Bounds> {
        if left.0 == left.1 && right.0 == right.1 {
            return self.apply(left.0, right.0).ok().map(|value| (value, value));
        }
        match self {
            Self::Equal => Some(equal(left, right)),
            Self::NotEqual => Unary::Not.bounds(equal(left, right)),
            Self::Divide | Self::Remainder if right.0 <= 0 && 0 <= right.1 => None,
            Self::Remainder => remainder(left, right),
            Self::BitAnd | Self::BitXor | Self::BitOr if left.0 < 0 || right.0 < 0 => None,
            Self::BitAnd => Some((0, left.1.min(right.1))),
            Self::BitXor => Some((0, ones_covering(left.1 | right.1))),
            Self::BitOr => Some((left.0.max(right.0), ones_covering(left.1 | right.1))),
            // The others are monotonic in each operand, so their extremes lie at the corners.
            _ => {
                let edge = |x| {
                    let (a, b) = (self.apply(x, right.0).ok()?, self.apply(x, right.1).ok()?);
                    Some((a.min(b), a.max(b)))
                };
                Some(hull(edge(left.0)?, edge(left.1)?))
            }
        }
    }
}

/// `right` excludes zero.
fn remainder(left: Bounds, right: Bounds) -> Option<Bounds> {
    if left.0 >= 0 && right.0 == right.1 && left.0 / right.0 == left.1 / right.0 {
        return Some((left.0 % right.0, left.1 % right.0));
    }
    let greatest = right.0.checked_abs()?.max(right.1.checked_abs()?) - 1;
    Some((left.0.clamp(-greatest, 0), left.1.clamp(0, greatest)))
}

fn ones_covering(value: i128) -> i128 {
    i128::MAX >> (value.leading_zeros() - 1)
}

fn equal(a: Bounds, b: Bounds) -> Bounds {
    if a.1 < b.0 || b.1 < a.0 {
        FALSE
    } else if a.0 == a.1 && a == b {
        TRUE
    } else {
        EITHER
    }
}

fn both(a: Bounds, b: Bounds) -> Bounds {
    (a.0.min(b.0), a.1.min(b.1))
}

fn either(a: Bounds, b: Bounds) -> Bounds {
    (a.0.max(b.0), a.1.max(b.1))
}

fn hull(a: Bounds, b: Bounds) -> Bounds {
    (a.0.min(b.0), a.1.max(b.1))
}
