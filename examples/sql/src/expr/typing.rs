//! SQL's operators: the types that they take and give, and the folding of constants.

use super::{Arithmetic, Expr, Op, Test};
use crate::date::{self, Date};
use crate::decimal::{Decimal, unit_count};
use crate::error::{Result, fail};
use crate::limits;
use crate::value::Type;

pub use metavar_lang::Comparison;

fn mirrored(comparison: Comparison) -> Comparison {
    use Comparison::*;
    match comparison {
        Eq | Ne => comparison,
        Lt => Gt,
        Le => Ge,
        Gt => Lt,
        Ge => Le,
    }
}

/// A double if it has an exponent, and otherwise exact.
pub fn number_literal(text: &str) -> Result<Expr> {
    let digits = text.trim().replace('_', "");
    match (Decimal::parse(&digits), digits.parse::<f64>()) {
        (Some(Decimal { units, scale }), _) => {
            Ok(Expr::leaf(Op::Word(units), Type::Decimal(scale)))
        }
        (None, Ok(double)) if digits.contains(char::is_alphabetic) => Ok(Expr::double(double)),
        (None, Ok(_)) => {
            fail!("overflow: the digits of {text} do not fit 64 bits; {text}e0 is a double")
        }
        (None, Err(_)) => fail!("'{text}' is not a number"),
    }
}

pub fn date_literal(text: &str) -> Result<Expr> {
    match Date::parse(text.trim()) {
        Some(date) => Ok(Expr::leaf(Op::Word(date.days()), Type::Date)),
        None => fail!("'{text}' is not a date; write YYYY-MM-DD"),
    }
}

/// The type that values of both convert to.
fn shared_type(a: Type, b: Type) -> Option<Type> {
    match (a, b) {
        (Type::Null, ty) | (ty, Type::Null) => Some(ty),
        (Type::Decimal(a), Type::Decimal(b)) => Some(Type::Decimal(a.max(b))),
        _ if a.is_number() && b.is_number() => Some(Type::Double),
        _ => (a == b).then_some(a),
    }
}

impl Expr {
    /// Checks that this is a boolean, as `user` needs.
    pub fn condition(self, user: &str) -> Result<Self> {
        match self.ty {
            Type::Boolean | Type::Null => self.convert(Type::Boolean),
            ty => fail!("{user} needs a boolean, but is given {ty}"),
        }
    }

    /// Gives a type to a bare NULL.
    pub fn or_typed(self, ty: Type) -> Self {
        if self.ty == Type::Null {
            Self::null(ty)
        } else {
            self
        }
    }

    /// Converts to a type that [`shared_type`] gave.
    pub fn convert(self, to: Type) -> Result<Self> {
        Ok(match (self.ty, to) {
            (from, to) if from == to => self,
            (Type::Null, _) => Self::null(to),
            (Type::Decimal(from), Type::Decimal(scale)) => {
                let Some(factor) = 10i64.checked_pow((scale - from).into()) else {
                    fail!("overflow: a decimal of {from} places does not fit 64 bits with {scale}");
                };
                Self::exact(Arithmetic::Mul, to, self, Self::integer(factor))
            }
            (Type::Decimal(scale), Type::Double) => match self.word() {
                Some(units) => Self::double(units as f64 / unit_count(scale)),
                None => Self::new(Op::ToDouble, to, [self]),
            },
            (from, to) => fail!("{from} cannot be converted to {to}"),
        })
    }

    /// Reads a string literal as the date or number that it meets.
    pub fn read_as(self, ty: Type) -> Result<Self> {
        let Op::Text(text) = &self.op else {
            return Ok(self);
        };
        match ty {
            Type::Date => date_literal(text),
            Type::Double => number_literal(text),
            Type::Decimal(scale) => match number_literal(text)?
                .decimal()
                .and_then(|number| number.units_at(scale))
            {
                Some(units) => Ok(Self::leaf(Op::Word(units), ty)),
                None => fail!("'{text}' is not {ty} of at most {scale} places; remove the quotes"),
            },
            _ => Ok(self),
        }
    }

    /// Arithmetic on words. An overflow of constants is left to run time, which may not reach it.
    fn exact(op: Arithmetic, ty: Type, a: Self, b: Self) -> Self {
        let folded = a.word().zip(b.word()).and_then(|(a, b)| match op {
            Arithmetic::Add => a.checked_add(b),
            Arithmetic::Sub => a.checked_sub(b),
            Arithmetic::Mul => a.checked_mul(b),
            Arithmetic::Div | Arithmetic::Rem => a.checked_rem(b),
        });
        match folded {
            Some(word) => Self::leaf(Op::Word(word), ty),
            None => Self::new(Op::Arithmetic(op), ty, [a, b]),
        }
    }

    pub fn arithmetic(op: Arithmetic, a: Self, b: Self) -> Result<Self> {
        use Arithmetic::{Add, Div, Mul, Sub};
        let (a, b) = (a.or_typed(Type::INTEGER), b.or_typed(Type::INTEGER));
        Ok(match (op, a.ty, b.ty) {
            (Add | Sub, Type::Date, Type::INTEGER) | (Add, Type::INTEGER, Type::Date) => {
                Self::exact(op, Type::Date, a, b)
            }
            (Sub, Type::Date, Type::Date) => Self::exact(op, Type::INTEGER, a, b),
            (Mul, Type::Decimal(first), Type::Decimal(second)) => {
                if first + second > limits::SCALE {
                    fail!(
                        "overflow: a product has more than {} decimal places",
                        limits::SCALE
                    );
                }
                Self::exact(op, Type::Decimal(first + second), a, b)
            }
            (_, Type::Decimal(first), Type::Decimal(second)) if op != Div => {
                let ty = Type::Decimal(first.max(second));
                Self::exact(op, ty, a.convert(ty)?, b.convert(ty)?)
            }
            (_, first, second) if first.is_number() && second.is_number() => {
                let ty = Type::Double;
                Self::new(Op::Arithmetic(op), ty, [a.convert(ty)?, b.convert(ty)?])
            }
            (_, first, second) => fail!("`{}` does not apply to {first} and {second}", op.symbol()),
        })
    }

    pub fn add_months(self, months: Self) -> Result<Self> {
        Ok(match (self.word(), months.word()) {
            (_, Some(0)) => self,
            (Some(days), Some(months)) => {
                Self::leaf(Op::Word(date::add_months(days, months)?), Type::Date)
            }
            _ => Self::new(Op::AddMonths, Type::Date, [self, months]),
        })
    }

    pub fn compare(comparison: Comparison, a: Self, b: Self) -> Result<Self> {
        let (first, second) = (a.ty, b.ty);
        let (a, b) = (a.read_as(second)?, b.read_as(first)?);
        let Some(ty) = shared_type(a.ty, b.ty) else {
            fail!("{first} cannot be compared with {second}");
        };
        // With one spelling for `a = b` and `b = a`, the planner sees that they are the same.
        let swap = match (a.column(), b.column()) {
            (Some(a), Some(b)) => a > b,
            _ => a.is_constant() && !b.is_constant(),
        };
        let (comparison, a, b) = if swap {
            (mirrored(comparison), b, a)
        } else {
            (comparison, a, b)
        };
        let holds = match (a.ty, b.decimal(), b.word()) {
            (Type::Decimal(scale), Some(bound), _) => a.bounded(comparison, bound.bounds_at(scale)),
            (Type::Date, _, Some(days)) => a.bounded(comparison, (days.into(), days.into())),
            _ => {
                let (a, b) = (a.convert(ty)?, b.convert(ty)?);
                let (test, operands) = match comparison {
                    Comparison::Eq | Comparison::Ne => (Test::Equal, [a, b]),
                    Comparison::Lt => (Test::Less, [a, b]),
                    Comparison::Le => (Test::LessOrEqual, [a, b]),
                    Comparison::Gt => (Test::Less, [b, a]),
                    Comparison::Ge => (Test::LessOrEqual, [b, a]),
                };
                Self::predicate(Op::Compare(test), operands)
            }
        };
        Ok(if comparison == Comparison::Ne {
            holds.negated()
        } else {
            holds
        })
    }

    /// Compares with a constant that lies from `below` to `above`, taking `Ne` as `Eq`. Moving
    /// the constant to this scale saves a multiplication, which could overflow, on every row.
    fn bounded(self, comparison: Comparison, (below, above): (i128, i128)) -> Self {
        let (min, max) = (i128::from(i64::MIN), i128::from(i64::MAX));
        let (low, high) = match comparison {
            Comparison::Eq | Comparison::Ne => (above, below),
            Comparison::Lt => (min, above.saturating_sub(1)),
            Comparison::Le => (min, below),
            Comparison::Gt => (below.saturating_add(1), max),
            Comparison::Ge => (above, max),
        };
        let (low, high) = match (low.max(min), high.min(max)) {
            (low, high) if low <= high => (low as i64, high as i64),
            _ => (1, 0),
        };
        Self::predicate(Op::Within(low, high), [self])
    }

    /// The `CASE` of checked conditions with their results.
    pub fn case(arms: Vec<(Self, Self)>, otherwise: Self) -> Result<Self> {
        let mut results: Vec<_> = arms.iter().map(|arm| &arm.1).chain([&otherwise]).collect();
        // String literals come last, since they can be read as what the others are.
        results.sort_by_key(|result| matches!(result.op, Op::Text(_)));
        let mut ty = Type::Null;
        for result in results {
            match shared_type(ty, result.clone().read_as(ty)?.ty) {
                Some(shared) => ty = shared,
                None => fail!("the results of CASE are {ty} and {}", result.ty),
            }
        }
        let mut operands = Vec::new();
        for (condition, result) in arms {
            operands.extend([condition, result.read_as(ty)?.convert(ty)?]);
        }
        operands.push(otherwise.read_as(ty)?.convert(ty)?);
        Ok(Self::new(Op::Case, ty, operands))
    }
}
