//! Aggregates, and the rewriting of a grouped query's outputs in terms of a group's fields.

use sqlparser::ast::{self, FunctionArg, FunctionArgExpr};

use super::{Binder, names, refusal};
use crate::data::TABLES;
use crate::decimal::unit_count;
use crate::error::{Result, fail};
use crate::expr::{Aggregate, Arithmetic, Expr, Op};
use crate::query::{Accumulator, Grouping, Relation};
use crate::value::Type;

pub fn without_aggregates(expr: Expr, place: &str) -> Result<Expr> {
    if expr.contains(&|part| matches!(part.op, Op::Aggregate(_))) {
        fail!("an aggregate is not allowed in {place}");
    }
    Ok(expr)
}

impl Binder {
    pub(super) fn aggregate(&mut self, call: &ast::Function) -> Result<Expr> {
        let (function, argument) = read_call(call)?;
        self.saw_aggregate = true;
        let op = Op::Aggregate(function);
        let Some(argument) = argument else {
            return Ok(Expr::leaf(op, Type::INTEGER));
        };
        let having_keys = self.having_keys.take();
        let operand = self.expression(argument)?.or_typed(Type::INTEGER);
        self.having_keys = having_keys;
        let ty = match function {
            Aggregate::Sum | Aggregate::Avg if !operand.ty.is_number() => {
                fail!(
                    "`{}` needs a number, but is given {}",
                    call.name,
                    operand.ty
                )
            }
            Aggregate::Count => Type::INTEGER,
            Aggregate::Avg => Type::Double,
            Aggregate::Sum | Aggregate::Min | Aggregate::Max => operand.ty,
        };
        Ok(Expr::new(
            op,
            ty,
            [without_aggregates(operand, "another aggregate")?],
        ))
    }
}

/// The function and its argument, of which `count(*)` has none.
fn read_call(call: &ast::Function) -> Result<(Aggregate, Option<&ast::Expr>)> {
    let ast::Function {
        name,
        uses_odbc_syntax: _,
        parameters,
        args,
        within_group,
        filter,
        null_treatment,
        over,
    } = call;
    refusal::absent(&[(over.is_some(), "a window function (OVER)")])?;
    let function = match &*names::simple(name)?.to_ascii_lowercase() {
        "count" => Aggregate::Count,
        "sum" => Aggregate::Sum,
        "avg" => Aggregate::Avg,
        "min" => Aggregate::Min,
        "max" => Aggregate::Max,
        _ => return Err(refusal::quoting("the function", name)),
    };
    let ast::FunctionArguments::List(ast::FunctionArgumentList {
        duplicate_treatment,
        args,
        clauses,
    }) = args
    else {
        return Err(refusal::quoting("the call", call));
    };
    refusal::absent(&[
        (
            *duplicate_treatment == Some(ast::DuplicateTreatment::Distinct),
            "DISTINCT in an aggregate",
        ),
        (
            *parameters != ast::FunctionArguments::None,
            "a second list of arguments",
        ),
        (
            !clauses.is_empty(),
            "ORDER BY or another clause in an aggregate",
        ),
        (!within_group.is_empty(), "WITHIN GROUP"),
        (filter.is_some(), "FILTER"),
        (null_treatment.is_some(), "IGNORE NULLS or RESPECT NULLS"),
    ])?;
    match &args[..] {
        [FunctionArg::Unnamed(FunctionArgExpr::Expr(argument))] => Ok((function, Some(argument))),
        [] | [FunctionArg::Unnamed(FunctionArgExpr::Wildcard)] if function == Aggregate::Count => {
            Ok((function, None))
        }
        _ => fail!("`{name}` takes one expression"),
    }
}

pub struct Regrouper<'a> {
    relations: &'a [Relation],
    keys: Vec<Expr>,
    accumulators: Vec<Accumulator>,
}

impl<'a> Regrouper<'a> {
    pub fn new(relations: &'a [Relation], keys: Vec<Expr>) -> Self {
        Self {
            relations,
            keys,
            accumulators: Vec::new(),
        }
    }

    pub fn finish(mut self, having: Option<Expr>) -> Result<Grouping> {
        Ok(Grouping {
            having: having.map(|having| self.over_fields(&having)).transpose()?,
            keys: self.keys,
            accumulators: self.accumulators,
        })
    }

    pub fn over_fields(&mut self, expr: &Expr) -> Result<Expr> {
        if expr.is_constant() {
            return Ok(expr.clone());
        }
        if let Some(key) = self.keys.iter().position(|key| key == expr) {
            return Ok(Expr::field(key, expr.ty, expr.nullable));
        }
        // `NOT` of a negated key has lost both its `NOT`s.
        let is_negation = |key: &Expr| key.op == Op::Not && key.operands[0] == *expr;
        if let Some(key) = self.keys.iter().position(is_negation) {
            return Ok(Expr::field(key, expr.ty, expr.nullable).negated());
        }
        match expr.op {
            Op::Aggregate(function) => self.aggregate(function, expr.operands.first()),
            Op::Column(id) => {
                let name = TABLES[self.relations[id.relation].table].columns[id.column].name;
                fail!("the column `{name}` must be in GROUP BY or inside an aggregate")
            }
            _ => {
                let operands = expr
                    .operands
                    .iter()
                    .map(|operand| self.over_fields(operand));
                Ok(expr.with_operands(operands.collect::<Result<_>>()?))
            }
        }
    }

    fn field(&mut self, accumulator: Accumulator, ty: Type) -> Expr {
        let found = self
            .accumulators
            .iter()
            .position(|each| *each == accumulator);
        let index = found.unwrap_or_else(|| {
            self.accumulators.push(accumulator);
            self.accumulators.len() - 1
        });
        Expr::field(self.keys.len() + index, ty, false)
    }

    fn count(&mut self, operand: Option<&Expr>) -> Expr {
        let accumulator = match operand {
            Some(operand) if operand.nullable => Accumulator::Count(operand.clone()),
            _ => Accumulator::CountRows,
        };
        self.field(accumulator, Type::INTEGER)
    }

    fn aggregate(&mut self, function: Aggregate, operand: Option<&Expr>) -> Result<Expr> {
        let Some(of) = operand else {
            return Ok(self.count(None));
        };
        let value = match function {
            Aggregate::Count => return Ok(self.count(operand)),
            Aggregate::Sum => self.field(Accumulator::Sum(of.clone()), of.ty),
            Aggregate::Min => self.field(Accumulator::Min(of.clone()), of.ty),
            Aggregate::Max => self.field(Accumulator::Max(of.clone()), of.ty),
            Aggregate::Avg => {
                // Dividing the units just once rounds just once.
                let (ty, scale) = match of.ty {
                    Type::Decimal(scale) => (Type::INTEGER, scale),
                    other => (other, 0),
                };
                let units = self.field(Accumulator::Sum(of.clone()), ty);
                let one = Expr::double(unit_count(scale));
                let divisor = Expr::arithmetic(Arithmetic::Mul, self.count(operand), one)?;
                Expr::arithmetic(Arithmetic::Div, units, divisor)?
            }
        };
        // A group with keys has at least one row.
        if !self.keys.is_empty() && !of.nullable {
            return Ok(value);
        }
        let has_rows = Expr::predicate(Op::Within(1, i64::MAX), [self.count(operand)]);
        Expr::case(vec![(has_rows, value)], Expr::null(Type::Null))
    }
}
