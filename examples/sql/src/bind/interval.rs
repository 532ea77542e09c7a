//! Intervals. They are not values: one is taken apart into months and days, and added to a date.

use sqlparser::ast::{self, BinaryOperator, UnaryOperator};

use super::{Binder, at, refusal};
use crate::error::{Error, Result, fail};
use crate::expr::{Arithmetic, Expr, Op};
use crate::value::Type;

/// Two integers.
struct Interval {
    months: Expr,
    days: Expr,
}

impl Interval {
    fn of(months: i64, days: i64) -> Self {
        Self {
            months: Expr::integer(months),
            days: Expr::integer(days),
        }
    }

    fn unit(name: &str) -> Result<Self> {
        let lowercase = name.to_ascii_lowercase();
        Ok(match lowercase.strip_suffix('s').unwrap_or(&lowercase) {
            "century" | "centurie" => Self::of(1200, 0),
            "decade" => Self::of(120, 0),
            "year" => Self::of(12, 0),
            "quarter" => Self::of(3, 0),
            "month" | "mon" => Self::of(1, 0),
            "week" => Self::of(0, 7),
            "day" => Self::of(0, 1),
            _ => return Err(refusal::quoting("the INTERVAL unit", &name)),
        })
    }

    /// Reads pairs of a count and a unit, as in `1 year -2 days`.
    fn parse(text: &str) -> Result<Self> {
        let malformed = || {
            Error::new(format_args!(
                "'{text}' is not an INTERVAL; write whole numbers with units, as in '1 year 2 days'"
            ))
        };
        let words: Vec<_> = text.split_whitespace().collect();
        if words.is_empty() || !words.len().is_multiple_of(2) {
            return Err(malformed());
        }
        words.chunks(2).try_fold(Self::of(0, 0), |sum, pair| {
            let count = pair[0].parse::<i32>().map_err(|_| malformed())?;
            sum.plus(Self::unit(pair[1])?.times(Expr::integer(count.into()))?)
        })
    }

    fn times(self, factor: Expr) -> Result<Self> {
        let factor = factor.or_typed(Type::INTEGER);
        if factor.ty != Type::INTEGER {
            fail!("an INTERVAL counts by integers, but is given {}", factor.ty);
        }
        let scaled = |count: Expr| match count.word() {
            Some(0) if !factor.nullable => Ok(count),
            _ => Expr::arithmetic(Arithmetic::Mul, factor.clone(), count),
        };
        Ok(Self {
            months: scaled(self.months)?,
            days: scaled(self.days)?,
        })
    }

    fn negated(self) -> Result<Self> {
        self.times(Expr::integer(-1))
    }

    fn plus(self, other: Self) -> Result<Self> {
        Ok(Self {
            months: Expr::arithmetic(Arithmetic::Add, self.months, other.months)?,
            days: Expr::arithmetic(Arithmetic::Add, self.days, other.days)?,
        })
    }
}

fn is_interval(expr: &ast::Expr) -> bool {
    match expr {
        ast::Expr::Interval(_) => true,
        ast::Expr::Nested(inner) | ast::Expr::UnaryOp { expr: inner, .. } => is_interval(inner),
        ast::Expr::BinaryOp { left, op, right } => match op {
            BinaryOperator::Plus | BinaryOperator::Minus => is_interval(right) && is_interval(left),
            BinaryOperator::Multiply => is_interval(right) || is_interval(left),
            _ => false,
        },
        _ => false,
    }
}

impl Binder {
    /// The sum or difference, if it is of a date and an interval. Months are added before days.
    pub(super) fn shifted_date(
        &mut self,
        op: Arithmetic,
        left: &ast::Expr,
        right: &ast::Expr,
    ) -> Result<Option<Expr>> {
        let (date, interval) = match op {
            Arithmetic::Add if is_interval(right) => (left, self.interval(right)?),
            Arithmetic::Add if is_interval(left) => (right, self.interval(left)?),
            Arithmetic::Sub if is_interval(right) => (left, self.interval(right)?.negated()?),
            _ => return Ok(None),
        };
        let date = self
            .expression(date)?
            .read_as(Type::Date)?
            .or_typed(Type::Date);
        if date.ty != Type::Date {
            fail!(
                "`{}` does not apply to {} and an INTERVAL",
                op.symbol(),
                date.ty
            );
        }
        let date = date.add_months(interval.months)?;
        match interval.days.word() {
            Some(0) => Ok(Some(date)),
            _ => Expr::arithmetic(Arithmetic::Add, date, interval.days).map(Some),
        }
    }

    fn interval(&mut self, whole: &ast::Expr) -> Result<Interval> {
        match whole {
            ast::Expr::Interval(literal) => self.interval_literal(literal).map_err(at(whole)),
            ast::Expr::Nested(inner) => self.interval(inner),
            ast::Expr::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            } => self.interval(expr)?.negated(),
            ast::Expr::BinaryOp { left, op, right } => match op {
                BinaryOperator::Plus => self.interval(left)?.plus(self.interval(right)?),
                BinaryOperator::Minus => {
                    self.interval(left)?.plus(self.interval(right)?.negated()?)
                }
                _ if is_interval(right) => self.interval(right)?.times(self.expression(left)?),
                _ => self.interval(left)?.times(self.expression(right)?),
            },
            _ => Err(refusal::expression(whole)),
        }
    }

    fn interval_literal(&mut self, literal: &ast::Interval) -> Result<Interval> {
        let ast::Interval {
            value,
            leading_field,
            leading_precision: _,
            last_field: None,
            fractional_seconds_precision: None,
        } = literal
        else {
            return Err(refusal::quoting("the interval", literal));
        };
        let count = self.expression(value)?;
        match (&count.op, leading_field) {
            (_, Some(unit)) => {
                Interval::unit(&unit.to_string())?.times(count.read_as(Type::INTEGER)?)
            }
            (Op::Text(text), None) => Interval::parse(text),
            (_, None) => fail!("the INTERVAL needs a unit, such as DAY"),
        }
    }
}
