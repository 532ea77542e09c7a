//! A query whose names and types are resolved. It depends on the schema, but on no data.

use crate::Columns;
use crate::data::{ColumnSchema, TABLES};
use crate::expr::{ColumnId, Expr};

/// A checked `SELECT` statement.
#[derive(Clone, Debug)]
pub struct Query {
    pub(crate) relations: Vec<Relation>,
    /// Those of `ON` and `WHERE`, which are alike in inner joins.
    pub(crate) conditions: Vec<Expr>,
    pub(crate) grouping: Option<Grouping>,
    pub(crate) names: Vec<String>,
    /// One for each name, and then those that only `ORDER BY` needs.
    pub(crate) outputs: Vec<Expr>,
    pub(crate) order: Vec<SortKey>,
    pub(crate) offset: usize,
    pub(crate) limit: Option<usize>,
    pub(crate) columns: Columns,
}

/// One use of a table in `FROM`.
#[derive(Clone, Debug)]
pub(crate) struct Relation {
    pub table: usize,
    pub name: String,
}

/// The keys and then the accumulators are a group's *fields*, and are all that `having` and the
/// outputs see.
#[derive(Clone, Debug)]
pub(crate) struct Grouping {
    pub keys: Vec<Expr>,
    pub accumulators: Vec<Accumulator>,
    pub having: Option<Expr>,
}

/// A running value, which skips NULLs and is never NULL itself.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Accumulator {
    CountRows,
    Count(Expr),
    Sum(Expr),
    Min(Expr),
    Max(Expr),
}

impl Accumulator {
    pub fn operand(&self) -> Option<&Expr> {
        match self {
            Self::CountRows => None,
            Self::Count(of) | Self::Sum(of) | Self::Min(of) | Self::Max(of) => Some(of),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SortKey {
    pub output: usize,
    pub descending: bool,
    pub nulls_first: bool,
}

impl Query {
    /// The columns that the query reads, which are all that need be loaded for it.
    pub fn columns(&self) -> Columns {
        self.columns
    }

    /// How many rows, counted from the first, can reach the result.
    pub(crate) fn rows_needed(&self) -> Option<usize> {
        self.limit.map(|limit| limit.saturating_add(self.offset))
    }

    pub(crate) fn schema(&self, id: ColumnId) -> &'static ColumnSchema {
        &TABLES[self.relations[id.relation].table].columns[id.column]
    }
}
