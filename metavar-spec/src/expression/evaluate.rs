//! The value of an expression, given every metavar that it reads.

use super::{Binary, Codes, Node, Step, Unary};
use crate::Scalar;

#[derive(Clone, Copy, Debug)]
pub(super) enum Fault {
    DivisionByZero,
    NegativeShift,
    Overflow,
}

impl Fault {
    pub fn message(self) -> &'static str {
        match self {
            Self::DivisionByZero => "division by zero",
            Self::NegativeShift => "shift by a negative count",
            Self::Overflow => "arithmetic overflows 128 bits",
        }
    }
}

impl Node {
    /// Most operands are leaves, which this answers without a call.
    #[inline]
    pub(super) fn evaluate(&self, codes: &Codes) -> Result<i128, Fault> {
        match self {
            Self::Constant(value) => Ok(*value),
            Self::Slot(index) => Ok(codes[*index].into()),
            Self::Unary(operator, operand) => operator.evaluate(operand, codes),
            Self::Chain(first, steps) => evaluate_chain(first, steps, codes),
            Self::Choice(arms, otherwise) => evaluate_choice(arms, otherwise, codes),
        }
    }
}

#[inline(never)]
fn evaluate_chain(first: &Node, steps: &[Step], codes: &Codes) -> Result<i128, Fault> {
    let mut value = first.evaluate(codes)?;
    for step in steps {
        value = match step {
            Step::And(_) if value == 0 => 0,
            Step::Or(_) if value != 0 => 1,
            Step::And(right) | Step::Or(right) => right.evaluate(codes)?,
            Step::In(items) => contains(items, value, codes)?.into(),
            Step::Binary(operator, right) => operator.apply(value, right.evaluate(codes)?)?,
        };
    }
    Ok(value)
}

#[inline(never)]
fn evaluate_choice(arms: &[(Node, Node)], otherwise: &Node, codes: &Codes) -> Result<i128, Fault> {
    for (condition, value) in arms {
        if condition.evaluate(codes)? != 0 {
            return value.evaluate(codes);
        }
    }
    otherwise.evaluate(codes)
}

fn contains(items: &[Node], value: i128, codes: &Codes) -> Result<bool, Fault> {
    for item in items {
        if item.evaluate(codes)? == value {
            return Ok(true);
        }
    }
    Ok(false)
}

impl Unary {
    #[inline(never)]
    fn evaluate(self, operand: &Node, codes: &Codes) -> Result<i128, Fault> {
        self.apply(operand.evaluate(codes)?)
    }

    pub(super) fn apply(self, value: i128) -> Result<i128, Fault> {
        let scalar = || Scalar::ALL[value as usize];
        Ok(match self {
            Self::Not => (value == 0).into(),
            Self::Negate => value.checked_neg().ok_or(Fault::Overflow)?,
            Self::Complement => !value,
            Self::SizeOf => scalar().size().into(),
            Self::IsFloat => scalar().is_float().into(),
            Self::IsSigned => scalar().is_signed().into(),
        })
    }
}

impl Binary {
    #[inline]
    pub(super) fn apply(self, left: i128, right: i128) -> Result<i128, Fault> {
        let value = match self {
            Self::Divide | Self::Remainder if right == 0 => return Err(Fault::DivisionByZero),
            Self::ShiftLeft | Self::ShiftRight if right < 0 => return Err(Fault::NegativeShift),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Remainder => Some(left.wrapping_rem(right)),
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::ShiftLeft if right >= 127 => (left == 0).then_some(0),
            Self::ShiftLeft => left.checked_mul(1 << right),
            Self::ShiftRight => Some(left >> right.min(127)),
            Self::Less => Some((left < right).into()),
            Self::LessOrEqual => Some((left <= right).into()),
            Self::Greater => Some((left > right).into()),
            Self::GreaterOrEqual => Some((left >= right).into()),
            Self::Equal => Some((left == right).into()),
            Self::NotEqual => Some((left != right).into()),
            Self::BitAnd => Some(left & right),
            Self::BitXor => Some(left ^ right),
            Self::BitOr => Some(left | right),
        };
        value.ok_or(Fault::Overflow)
    }
}
