//! From text to a [`Query`]: parsing, and resolving names and types.
//!
//! The parser's structs are taken apart without `..`, so that a clause which a later version of it
//! learns is a compile error here, and is never ignored.

mod aggregate;
mod dialect;
mod expression;
mod from;
mod interval;
mod names;
mod refusal;
mod select;

use corosensei::stack::DefaultStack;
use sqlparser::ast::{self, Spanned};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use crate::error::{Error, Result, fail};
use crate::expr::Expr;
use crate::query::Relation;
use crate::{Columns, Query, limits};

#[derive(Default)]
struct Binder {
    relations: Vec<Relation>,
    /// The first relation of the join whose `ON` is being bound. It and those after it hide the
    /// columns of those before.
    innermost: usize,
    columns: Columns,
    /// The outputs so far that have an `AS`.
    aliases: Vec<(String, Expr)>,
    /// The keys of `GROUP BY`, while `HAVING` is being bound outside any aggregate.
    having_keys: Option<Vec<Expr>>,
    saw_aggregate: bool,
    depth: u32,
}

impl Query {
    /// Parses and checks one `SELECT` statement. SQL beyond the subset is refused by name.
    pub fn parse(sql: &str) -> Result<Self> {
        let tokens = Tokenizer::new(&dialect::Corrected, sql.trim_start_matches('\u{feff}'))
            .tokenize_with_location()
            .map_err(|error| syntax_error(error.into()))?;
        let counts = |each: &&TokenWithSpan| !matches!(each.token, Token::Whitespace(_));
        let count = tokens.iter().filter(counts).count();
        if count > limits::TOKENS {
            fail!("the query has more than {} tokens", limits::TOKENS);
        }
        // The parser recurses with large frames. `1 + 1 + ...` escapes its limit on nesting, and
        // the tree is printed and dropped by recursion too.
        let bytes = (16 << 20) + count.min(limits::NESTING) * (256 << 10) + count * (8 << 10);
        let stack = DefaultStack::new(bytes)
            .map_err(|error| Error::new(format_args!("no memory for the parser: {error}")))?;
        corosensei::on_stack(stack, || bind(tokens))
    }
}

fn bind(tokens: Vec<TokenWithSpan>) -> Result<Query> {
    for each in &tokens {
        refusal::reserved(&each.token)?;
    }
    let statements = Parser::new(&dialect::Corrected)
        .with_recursion_limit(limits::NESTING)
        .with_tokens_with_locations(tokens)
        .parse_statements()
        .map_err(syntax_error)?;
    match &statements[..] {
        [] => fail!("there is no query"),
        [ast::Statement::Query(query)] => Binder::default().query(query),
        [other] => Err(refusal::statement(other)),
        _ => Err(Error::unsupported("more than one statement")),
    }
}

fn syntax_error(error: ParserError) -> Error {
    match error {
        ParserError::TokenizerError(cause) | ParserError::ParserError(cause) => {
            Error::new(format_args!("syntax: {cause}"))
        }
        ParserError::RecursionLimitExceeded => Error::new(format_args!(
            "the query nests more than {} deep",
            limits::NESTING
        )),
    }
}

/// Places an error at a part of the query.
fn at(part: &impl Spanned) -> impl FnOnce(Error) -> Error {
    move |error| {
        error.or_at(|| {
            let start = part.span().start;
            (start.line > 0).then_some((start.line, start.column))
        })
    }
}
