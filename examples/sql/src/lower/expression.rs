//! Expressions that meet no NULL, each of which becomes one expression of the language.

use std::collections::HashSet;

use metavar_lang::{self as lang, AnyExpr};

use super::{Condition, Lowerer};
use crate::date::{self, Date};
use crate::decimal::unit_count;
use crate::error::Result;
use crate::expr::{Arithmetic, DatePart, Evaluation, Expr, Op, Test};
use crate::like::Pattern;
use crate::run::Texts;
use crate::value::{Type, compare_doubles};

pub fn machine_type(ty: Type) -> lang::Type {
    match ty {
        Type::Boolean => lang::Type::Bool,
        Type::Double => lang::Type::F64,
        Type::Null | Type::Decimal(_) | Type::Date | Type::Text => lang::Type::I64,
    }
}

/// Joins one or more terms in order, into a tree that stays shallow however many they are.
pub fn balanced<'b>(
    terms: &[Condition<'b>],
    join: &impl Fn(Condition<'b>, Condition<'b>) -> Condition<'b>,
) -> Condition<'b> {
    if let [only] = terms {
        return *only;
    }
    // Leaning left, a short chain needs no more registers than one term and the result.
    let cut = if terms.len() <= 8 {
        terms.len() - 1
    } else {
        terms.len() / 2
    };
    join(balanced(&terms[..cut], join), balanced(&terms[cut..], join))
}

impl<'a, 'b> Lowerer<'a, 'b> {
    pub(super) fn row(&self, relation: usize) -> AnyExpr<'b> {
        self.rows[relation].expect("a plan uses a relation only once it is joined")
    }

    /// Computes now, into variables, the parts that `exprs` are sure to need more than once.
    pub(super) fn share(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        let (mut seen, mut repeated) = (HashSet::new(), Vec::new());
        let mut pending: Vec<_> = exprs.into_iter().collect();
        while let Some(expr) = pending.pop() {
            if !seen.insert(expr) {
                repeated.push(expr);
            } else if !matches!(expr.op, Op::Case | Op::And(_) | Op::Or(_)) {
                pending.extend(expr.operands.iter());
            }
        }
        repeated.sort_by_key(|expr| expr.nodes);
        for expr in repeated {
            let is_free = expr.is_constant() || matches!(expr.op, Op::Field(_));
            if !is_free && !self.known.contains_key(expr) {
                let mut datum = self.value(expr);
                datum.value = self.f.var_any(datum.value);
                self.known.insert(expr, datum);
            }
        }
    }

    pub(super) fn plain(&self, expr: &Expr) -> AnyExpr<'b> {
        if let Some(known) = self.known.get(expr) {
            return known.value;
        }
        let operands: Vec<_> = expr
            .operands
            .iter()
            .map(|operand| self.plain(operand))
            .collect();
        self.apply(expr, &operands)
    }

    /// The expression's own operation, on operands that are not NULL.
    pub(super) fn apply(&self, expr: &Expr, operands: &[AnyExpr<'b>]) -> AnyExpr<'b> {
        let (f, builder) = (self.f, self.f.builder());
        let conditions = || {
            operands
                .iter()
                .map(|term| term.typed())
                .collect::<Vec<Condition>>()
        };
        match expr.op {
            Op::Word(word) => f.any(lang::Value::from_bits(machine_type(expr.ty), word as u64)),
            Op::Text(ref text) => f.any(self.texts.borrow_mut().intern(text)),
            Op::Column(id) => {
                let (cells, ty) = self.catalog.column(id).array();
                f.any(cells)
                    .at(self.row(id.relation), ty)
                    .cast(lang::Type::I64)
            }
            Op::Field(field) => self.fields[field].value,
            Op::IsNull => f.any(false),
            Op::Null | Op::Aggregate(_) => {
                unreachable!("{:?} is not applied", expr.op)
            }
            Op::Arithmetic(op) => self.arithmetic(op, expr.ty, operands[0], operands[1]),
            Op::ToDouble => match (operands[0].cast(lang::Type::F64), expr.operands[0].ty) {
                (units, Type::Decimal(scale @ 1..)) => units / unit_count(scale),
                (whole, _) => whole,
            },
            Op::AddMonths => f.call_any(
                builder.host("add_months", date::add_months).erase(),
                operands,
            ),
            Op::Extract(part) => {
                let extract = move |days: i64| {
                    Date::from_days(days).map(|date| match part {
                        DatePart::Year => date.year,
                        DatePart::Month => date.month,
                        DatePart::Day => date.day,
                    })
                };
                f.call_any(builder.host("extract", extract).erase(), operands)
            }
            Op::Compare(test) => self
                .comparison(test, &expr.operands, operands[0], operands[1])
                .erase(),
            Op::Within(low, high) => self.within(operands[0], low, high).erase(),
            Op::OneOf => self.one_of(operands[0], &expr.operands[1..]),
            Op::Like(escape) => self.like(&expr.operands[1], escape, operands[0], operands[1]),
            Op::Not => !operands[0],
            Op::And(Evaluation::Lazy) => balanced(&conditions(), &|a, b| a.and(b)).erase(),
            Op::And(Evaluation::Eager) => balanced(&conditions(), &|a, b| a & b).erase(),
            Op::Or(Evaluation::Lazy) => balanced(&conditions(), &|a, b| a.or(b)).erase(),
            Op::Or(Evaluation::Eager) => balanced(&conditions(), &|a, b| a | b).erase(),
            Op::Case => {
                let (arms, otherwise) = operands.as_chunks();
                arms.iter()
                    .rfold(otherwise[0], |otherwise, &[condition, result]| {
                        condition.typed::<bool>().select_any(result, otherwise)
                    })
            }
        }
    }

    pub(super) fn arithmetic(
        &self,
        op: Arithmetic,
        ty: Type,
        a: AnyExpr<'b>,
        b: AnyExpr<'b>,
    ) -> AnyExpr<'b> {
        let [add, subtract, multiply] = self.checked;
        let function = match (op, ty) {
            (Arithmetic::Add, Type::Double) => return a + b,
            (Arithmetic::Sub, Type::Double) => return a - b,
            (Arithmetic::Mul, Type::Double) => return a * b,
            (Arithmetic::Div, _) => return a / b,
            (Arithmetic::Rem, Type::Double) => self
                .f
                .builder()
                .host("remainder", |a: f64, b: f64| a % b)
                .erase(),
            (Arithmetic::Rem, _) => return a % b,
            (Arithmetic::Add, _) => add.erase(),
            (Arithmetic::Sub, _) => subtract.erase(),
            (Arithmetic::Mul, _) => multiply.erase(),
        };
        self.f.call_any(function, &[a, b])
    }

    /// A double needs no call to be compared with a constant that is not NaN.
    fn comparison(
        &self,
        test: Test,
        sides: &[Expr],
        a: AnyExpr<'b>,
        b: AnyExpr<'b>,
    ) -> Condition<'b> {
        let is_ordinary = |side: &Expr| {
            side.ty == Type::Double
                && side
                    .word()
                    .is_some_and(|bits| !f64::from_bits(bits as u64).is_nan())
        };
        match (is_ordinary(&sides[0]), is_ordinary(&sides[1]), test) {
            (_, true, _) | (true, _, Test::Equal) => by_machine(test, a, b),
            (true, _, Test::Less) => !b.le(a),
            (true, _, Test::LessOrEqual) => !b.lt(a),
            (false, false, _) => self.compare(test, sides[0].ty, a, b),
        }
    }

    pub(super) fn compare(
        &self,
        test: Test,
        ty: Type,
        a: AnyExpr<'b>,
        b: AnyExpr<'b>,
    ) -> Condition<'b> {
        let (f, builder) = (self.f, self.f.builder());
        let ordering = match ty {
            Type::Double => {
                let compare = |a: f64, b: f64| compare_doubles(a, b) as i64;
                f.call_any(builder.host("compare_doubles", compare).erase(), &[a, b])
            }
            Type::Text if test != Test::Equal => {
                let compare = |texts: &Texts, a: i64, b: i64| texts.compare(a, b) as i64;
                let texts = self.parameters.texts.erase();
                f.call_any(
                    builder.host("compare_texts", compare).erase(),
                    &[texts, a, b],
                )
            }
            _ => return by_machine(test, a, b),
        };
        by_machine(test, ordering, f.any(0i64))
    }

    fn within(&self, value: AnyExpr<'b>, low: i64, high: i64) -> Condition<'b> {
        match (low, high) {
            // Never true, but the value may overflow, which must be an error.
            _ if low > high => value.lt(i64::MIN),
            _ if low == high => value.eq(low),
            (i64::MIN, _) => value.le(high),
            (_, i64::MAX) => value.ge(low),
            // What is below the range wraps around to above it.
            _ => (value - low).cast(lang::Type::U64).le(high.abs_diff(low)),
        }
    }

    fn one_of(&self, value: AnyExpr<'b>, constants: &[Expr]) -> AnyExpr<'b> {
        let word = |constant: &Expr| match &constant.op {
            Op::Text(text) => Some(self.texts.borrow_mut().intern(text)),
            _ => constant.word(),
        };
        let words: hashbrown::HashSet<_> = constants.iter().filter_map(word).collect();
        let contains = self
            .f
            .builder()
            .host("one_of", move |word: i64| words.contains(&word));
        self.f.call_any(contains.erase(), &[value])
    }

    fn like(
        &self,
        source: &Expr,
        escape: Option<char>,
        text: AnyExpr<'b>,
        pattern: AnyExpr<'b>,
    ) -> AnyExpr<'b> {
        let (f, texts) = (self.f, self.parameters.texts.erase());
        if let Op::Text(constant) = &source.op
            && let Ok(pattern) = Pattern::new(constant, escape)
        {
            let like = move |texts: &Texts, text: i64| pattern.matches(texts.get(text));
            return f.call_any(f.builder().host("like", like).erase(), &[texts, text]);
        }
        let like = move |texts: &Texts, text: i64, pattern: i64| -> Result<bool> {
            Ok(Pattern::new(texts.get(pattern), escape)?.matches(texts.get(text)))
        };
        f.call_any(
            f.builder().host("like", like).erase(),
            &[texts, text, pattern],
        )
    }
}

fn by_machine<'b>(test: Test, a: AnyExpr<'b>, b: AnyExpr<'b>) -> Condition<'b> {
    match test {
        Test::Equal => a.eq(b),
        Test::Less => a.lt(b),
        Test::LessOrEqual => a.le(b),
    }
}
