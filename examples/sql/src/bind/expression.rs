//! Scalar expressions. `BETWEEN`, `IN` and a `CASE` with an operand become comparisons.

use sqlparser::ast::{self, BinaryOperator, DateTimeField, UnaryOperator};

use super::{Binder, at, refusal};
use crate::error::{Error, Result, fail};
use crate::expr::{Arithmetic, Comparison, DatePart, Expr, Op, date_literal, number_literal};
use crate::like::Pattern;
use crate::limits;
use crate::value::Type;

impl Binder {
    pub(super) fn expression(&mut self, expr: &ast::Expr) -> Result<Expr> {
        let too_deep = || {
            Error::new(format_args!(
                "an expression is more than {} deep",
                limits::DEPTH
            ))
        };
        if self.depth == limits::DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        let bound = self.unchecked(expr).map_err(at(expr))?;
        self.depth -= 1;
        // Aliases can make it larger than its text.
        if bound.depth > limits::DEPTH {
            return Err(too_deep());
        }
        if bound.nodes > limits::NODES {
            fail!("an expression has more than {} nodes", limits::NODES);
        }
        Ok(bound)
    }

    pub(super) fn condition(&mut self, expr: &ast::Expr, user: &str) -> Result<Expr> {
        self.expression(expr)?.condition(user).map_err(at(expr))
    }

    fn unchecked(&mut self, whole: &ast::Expr) -> Result<Expr> {
        let negated_if =
            |negated: &bool, holds: Expr| if *negated { holds.negated() } else { holds };
        match whole {
            ast::Expr::Identifier(name) => self.unqualified(&name.value),
            ast::Expr::CompoundIdentifier(parts) => match &parts[..] {
                [table, column] => self.qualified(&table.value, &column.value),
                _ => Err(refusal::quoting("the qualified name", whole)),
            },
            ast::Expr::Nested(inner) => self.expression(inner),
            ast::Expr::Value(value) => literal(&value.value),
            ast::Expr::TypedString(typed) => cast(literal(&typed.value.value)?, &typed.data_type),
            ast::Expr::Cast {
                kind: ast::CastKind::Cast | ast::CastKind::DoubleColon,
                expr,
                data_type,
                format: None,
            } => cast(self.expression(expr)?, data_type),
            ast::Expr::UnaryOp { op, expr } => match op {
                UnaryOperator::Not => Ok(self.condition(expr, "NOT")?.negated()),
                UnaryOperator::Minus | UnaryOperator::Plus => self.signed(op, expr),
                _ => Err(refusal::expression(whole)),
            },
            ast::Expr::BinaryOp { left, op, right } => self.binary(whole, left, op, right),
            ast::Expr::IsNull(of) => Ok(Expr::predicate(Op::IsNull, [self.expression(of)?])),
            ast::Expr::IsNotNull(of) => {
                Ok(Expr::predicate(Op::IsNull, [self.expression(of)?]).negated())
            }
            ast::Expr::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let value = self.expression(expr)?;
                let low = Expr::compare(Comparison::Ge, value.clone(), self.expression(low)?)?;
                let high = Expr::compare(Comparison::Le, value, self.expression(high)?)?;
                Ok(negated_if(negated, Expr::and(vec![low, high])))
            }
            ast::Expr::In {
                expr,
                target: ast::InTarget::List(list),
                negated,
                global: false,
            } => {
                let value = self.expression(expr)?;
                let equals =
                    |item| Expr::compare(Comparison::Eq, value.clone(), self.expression(item)?);
                let terms = list.iter().map(equals).collect::<Result<_>>()?;
                Ok(negated_if(negated, Expr::or(terms)))
            }
            ast::Expr::In {
                target: ast::InTarget::Subquery(_),
                ..
            } => Err(Error::unsupported("IN with a subquery")),
            ast::Expr::Like {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            } => Ok(negated_if(
                negated,
                self.like(expr, pattern, escape_char.as_deref())?,
            )),
            ast::Expr::Case {
                case_token: _,
                end_token: _,
                operand,
                conditions,
                else_result,
            } => self.case(operand.as_deref(), conditions, else_result.as_deref()),
            ast::Expr::Extract {
                field,
                syntax: _,
                expr,
            } => extract(field, self.expression(expr)?),
            ast::Expr::Function(call) => self.aggregate(call),
            _ => Err(refusal::expression(whole)),
        }
    }

    fn signed(&mut self, sign: &UnaryOperator, operand: &ast::Expr) -> Result<Expr> {
        // The least integer has no positive counterpart.
        if let ast::Expr::Value(literal) = operand
            && let ast::Value::Number(digits, _) = &literal.value
        {
            return number_literal(&format!("{sign}{digits}"));
        }
        let operand = self.expression(operand)?.or_typed(Type::INTEGER);
        if !operand.ty.is_number() {
            fail!("`{sign}` does not apply to {}", operand.ty);
        }
        match sign {
            UnaryOperator::Minus => Expr::arithmetic(Arithmetic::Mul, operand, Expr::integer(-1)),
            _ => Ok(operand),
        }
    }

    fn binary(
        &mut self,
        whole: &ast::Expr,
        left: &ast::Expr,
        op: &BinaryOperator,
        right: &ast::Expr,
    ) -> Result<Expr> {
        let comparison = match op {
            BinaryOperator::And => return self.chain(whole, op).map(Expr::and),
            BinaryOperator::Or => return self.chain(whole, op).map(Expr::or),
            BinaryOperator::Plus => return self.arithmetic(Arithmetic::Add, left, right),
            BinaryOperator::Minus => return self.arithmetic(Arithmetic::Sub, left, right),
            BinaryOperator::Multiply => return self.arithmetic(Arithmetic::Mul, left, right),
            BinaryOperator::Divide => return self.arithmetic(Arithmetic::Div, left, right),
            BinaryOperator::Modulo => return self.arithmetic(Arithmetic::Rem, left, right),
            BinaryOperator::Eq => Comparison::Eq,
            BinaryOperator::NotEq => Comparison::Ne,
            BinaryOperator::Lt => Comparison::Lt,
            BinaryOperator::LtEq => Comparison::Le,
            BinaryOperator::Gt => Comparison::Gt,
            BinaryOperator::GtEq => Comparison::Ge,
            _ => return Err(refusal::expression(whole)),
        };
        Expr::compare(comparison, self.expression(left)?, self.expression(right)?)
    }

    fn arithmetic(&mut self, op: Arithmetic, left: &ast::Expr, right: &ast::Expr) -> Result<Expr> {
        match self.shifted_date(op, left, right)? {
            Some(date) => Ok(date),
            None => Expr::arithmetic(op, self.expression(left)?, self.expression(right)?),
        }
    }

    /// The terms of `a AND b AND ...`, without recursing on its length.
    fn chain(&mut self, mut rest: &ast::Expr, connective: &BinaryOperator) -> Result<Vec<Expr>> {
        let mut terms = Vec::new();
        while let ast::Expr::BinaryOp { left, op, right } = rest
            && op == connective
        {
            terms.push(&**right);
            rest = left;
        }
        terms.push(rest);
        let name = connective.to_string();
        let bind = |term| self.condition(term, &name);
        terms.into_iter().rev().map(bind).collect()
    }

    fn like(
        &mut self,
        text: &ast::Expr,
        pattern: &ast::Expr,
        escape: Option<&ast::Expr>,
    ) -> Result<Expr> {
        let operands = [self.expression(text)?, self.expression(pattern)?];
        let operands = operands.map(|operand| operand.or_typed(Type::Text));
        if let Some(operand) = operands.iter().find(|operand| operand.ty != Type::Text) {
            fail!("LIKE needs text, but is given {}", operand.ty);
        }
        let escape = match escape
            .map(|escape| self.expression(escape))
            .transpose()?
            .map(|escape| escape.op)
        {
            None => None,
            Some(Op::Text(escape)) if escape.chars().count() <= 1 => escape.chars().next(),
            Some(_) => fail!("ESCAPE must be one character in quotes"),
        };
        if let Op::Text(pattern) = &operands[1].op {
            Pattern::new(pattern, escape)?;
        }
        Ok(Expr::predicate(Op::Like(escape), operands))
    }

    fn case(
        &mut self,
        operand: Option<&ast::Expr>,
        arms: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
    ) -> Result<Expr> {
        let operand = operand
            .map(|operand| self.expression(operand))
            .transpose()?;
        let mut bound = Vec::new();
        for ast::CaseWhen { condition, result } in arms {
            let condition = match &operand {
                Some(operand) => {
                    Expr::compare(Comparison::Eq, operand.clone(), self.expression(condition)?)?
                }
                None => self.condition(condition, "WHEN")?,
            };
            bound.push((condition, self.expression(result)?));
        }
        let otherwise = otherwise
            .map(|result| self.expression(result))
            .transpose()?;
        Expr::case(bound, otherwise.unwrap_or(Expr::null(Type::Null)))
    }
}

fn literal(value: &ast::Value) -> Result<Expr> {
    match value {
        ast::Value::Number(digits, false) => number_literal(digits),
        ast::Value::SingleQuotedString(text) => Ok(Expr::leaf(Op::Text(text.clone()), Type::Text)),
        ast::Value::Boolean(value) => Ok(Expr::boolean(*value)),
        ast::Value::Null => Ok(Expr::null(Type::Null)),
        other => Err(refusal::quoting("the literal", other)),
    }
}

fn cast(value: Expr, to: &ast::DataType) -> Result<Expr> {
    match (to, &value.op) {
        (ast::DataType::Date, Op::Text(text)) => date_literal(text),
        (ast::DataType::Date, _) if matches!(value.ty, Type::Date | Type::Null) => {
            value.convert(Type::Date)
        }
        (ast::DataType::Double(_) | ast::DataType::DoublePrecision, _) => {
            value.read_as(Type::Double)?.convert(Type::Double)
        }
        _ => Err(Error::unsupported(format_args!(
            "CAST of {} to {to}",
            value.ty
        ))),
    }
}

fn extract(field: &DateTimeField, date: Expr) -> Result<Expr> {
    let part = match field {
        DateTimeField::Year => DatePart::Year,
        DateTimeField::Month => DatePart::Month,
        DateTimeField::Day => DatePart::Day,
        other => return Err(refusal::quoting("EXTRACT of", other)),
    };
    match date.or_typed(Type::Date) {
        date if date.ty == Type::Date => Ok(Expr::new(Op::Extract(part), Type::INTEGER, [date])),
        other => fail!("EXTRACT needs a date, but is given {}", other.ty),
    }
}
