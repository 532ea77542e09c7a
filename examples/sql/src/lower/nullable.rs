//! Expressions that may meet a NULL. They become statements that fill variables.

use metavar_lang::{self as lang, AnyExpr, Body};

use super::expression::{balanced, machine_type};
use super::{Condition, Lowerer};
use crate::expr::{Arithmetic, Expr, Op};
use crate::value::Type;

/// A value that may be NULL. If it is, `value` is zero or false, so a filter, a sum or a group's
/// key can use that as it is.
#[derive(Clone, Copy)]
pub struct Datum<'b> {
    pub value: AnyExpr<'b>,
    /// Present just if the expression is nullable.
    pub null: Option<Condition<'b>>,
}

impl<'b> Datum<'b> {
    pub fn present(value: AnyExpr<'b>) -> Self {
        Self { value, null: None }
    }

    pub fn is_null(self, f: Body<'b>) -> Condition<'b> {
        self.null.unwrap_or_else(|| f.constant(false))
    }

    /// Assigns to variables or places.
    pub fn set(self, to: Self) {
        self.value.set(to.value);
        match (self.null, to.null) {
            (Some(place), Some(null)) => place.set(null),
            (Some(place), None) => place.set(false),
            (None, _) => {}
        }
    }
}

impl<'b> Lowerer<'_, 'b> {
    /// Whether a condition is true, and not false or NULL.
    pub(super) fn holds(&self, condition: &Expr) -> Condition<'b> {
        self.value(condition).value.typed()
    }

    /// May add statements, which must run before the result is used.
    pub(super) fn value(&self, expr: &Expr) -> Datum<'b> {
        if let Some(&known) = self.known.get(expr) {
            return known;
        }
        match expr.op {
            _ if !expr.meets_null => Datum::present(self.plain(expr)),
            Op::Null => Datum {
                value: self.zero(expr.ty),
                null: Some(self.f.constant(true)),
            },
            Op::Field(field) => self.fields[field],
            Op::IsNull => Datum::present(self.value(&expr.operands[0]).is_null(self.f).erase()),
            Op::And(_) => self.connective(expr, false),
            Op::Or(_) => self.connective(expr, true),
            Op::Case => self.case(expr),
            _ => self.strict(expr),
        }
    }

    fn zero(&self, ty: Type) -> AnyExpr<'b> {
        self.f.any(lang::Value::from_bits(machine_type(ty), 0))
    }

    /// An operation that gives NULL for a NULL.
    fn strict(&self, expr: &Expr) -> Datum<'b> {
        let f = self.f;
        let (mut values, mut nulls) = (Vec::new(), Vec::new());
        for operand in expr.operands.iter() {
            let datum = self.value(operand);
            values.push(datum.value);
            nulls.extend(datum.null);
        }
        if !expr.nullable {
            return Datum::present(self.apply(expr, &values));
        }
        if expr.op == Op::Arithmetic(Arithmetic::Rem) && expr.ty != Type::Double {
            values[1] = f.var_any(values[1]);
            nulls.push(values[1].eq(0i64));
        }
        let null = f.var(balanced(&nulls, &|a, b| a | b));
        let value = f.var_any(self.zero(expr.ty));
        f.if_(!null, || value.set(self.apply(expr, &values)));
        Datum {
            value,
            null: Some(null),
        }
    }

    /// An `AND`, which a false term decides, or an `OR`, which a true one does.
    fn connective(&self, expr: &Expr, decisive: bool) -> Datum<'b> {
        let f = self.f;
        let (decided, mut unknown) = (f.var(false), f.var(false));
        for term in expr.operands.iter() {
            f.if_(!decided, || {
                let term = self.value(term);
                let null = term.is_null(f);
                decided.set(term.value.eq(decisive) & !null);
                unknown |= null;
            });
        }
        let value = if decisive {
            decided
        } else {
            !(decided | unknown)
        };
        Datum {
            value: value.erase(),
            null: expr.nullable.then(|| unknown & !decided),
        }
    }

    fn case(&self, expr: &Expr) -> Datum<'b> {
        let f = self.f;
        let result = Datum {
            value: f.var_any(self.zero(expr.ty)),
            null: expr.nullable.then(|| f.var(false)),
        };
        let undecided = f.var(true);
        let (arms, otherwise) = expr.operands.as_chunks();
        for [condition, then] in arms {
            f.if_(undecided, || {
                f.if_(self.holds(condition), || {
                    result.set(self.value(then));
                    undecided.set(false);
                });
            });
        }
        f.if_(undecided, || result.set(self.value(&otherwise[0])));
        result
    }
}
