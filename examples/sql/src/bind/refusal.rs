//! The names by which SQL beyond the subset is refused.

use std::fmt::Display;

use sqlparser::ast;
use sqlparser::tokenizer::Token;

use super::names;
use crate::error::{Error, Result};

/// Refuses the first of some constructs that is present.
pub fn absent(constructs: &[(bool, &str)]) -> Result<()> {
    match constructs.iter().find(|(present, _)| *present) {
        Some((_, name)) => Err(Error::unsupported(name)),
        None => Ok(()),
    }
}

/// Refuses a construct by quoting its beginning.
pub fn quoting(kind: &str, construct: &impl Display) -> Error {
    let mut text = construct.to_string();
    if let Some((cut, _)) = text.char_indices().nth(60) {
        text.replace_range(cut.., "...");
    }
    Error::unsupported(format_args!("{kind} `{}`", text.trim()))
}

/// Refuses the words of DuckDB's that the parser would misread, mostly as aliases.
pub fn reserved(token: &Token) -> Result<()> {
    let is = |name| matches!(token, Token::Word(word) if word.quote_style.is_none() && names::same(&word.value, name));
    absent(&[
        (is("isnull"), "ISNULL"),
        (is("positional"), "POSITIONAL JOIN"),
        (is("asof"), "ASOF JOIN"),
    ])
}

pub fn statement(statement: &impl Display) -> Error {
    let text = statement.to_string();
    let keyword = text.split(' ').next().unwrap_or_default();
    Error::new(format_args!("{keyword} is not supported; only SELECT is"))
}

pub fn expression(expr: &ast::Expr) -> Error {
    use ast::Expr::*;
    Error::unsupported(match expr {
        Subquery(_) => "a subquery",
        Exists { .. } => "EXISTS with a subquery",
        AnyOp { .. } => "ANY with a subquery or an array",
        AllOp { .. } => "ALL with a subquery or an array",
        ILike { .. } => "ILIKE",
        SimilarTo { .. } => "SIMILAR TO",
        IsDistinctFrom(..) | IsNotDistinctFrom(..) => "IS DISTINCT FROM",
        Substring { .. } => "the function SUBSTRING",
        Collate { .. } => "COLLATE",
        GroupingSets(_) => "GROUPING SETS",
        Cube(_) => "CUBE",
        Rollup(_) => "ROLLUP",
        Tuple(_) => "a row of values in parentheses",
        Interval(_) => "an INTERVAL that is not added to or subtracted from a date",
        BinaryOp { op, .. } => return quoting("the operator", op),
        UnaryOp { op, .. } => return quoting("the operator", op),
        other => return quoting("the expression", other),
    })
}

pub fn join(join: &ast::Join) -> Error {
    use ast::JoinOperator::*;
    Error::unsupported(match join.join_operator {
        Left(_) | LeftOuter(_) => "LEFT JOIN (an outer join)",
        Right(_) | RightOuter(_) => "RIGHT JOIN (an outer join)",
        FullOuter(_) => "FULL JOIN (an outer join)",
        _ => return quoting("the join", join),
    })
}
