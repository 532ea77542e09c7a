//! Tests of the query compiler. DuckDB is the oracle for every query that has an answer.

mod command;
mod duckdb;
mod generated;
mod plans;
mod refusals;
mod semantics;
mod tpch;
mod tpch_queries;

use std::sync::LazyLock;

use metavar_lang::Backend;
use metavar_sql::{Columns, Database, Error, Query, Rows};
use serde_json::Value as Json;

/// About 6,000 line items.
const TINY: f64 = 0.001;

static TINY_DATABASE: LazyLock<Database> = LazyLock::new(|| generate(TINY));

fn generate(scale: f64) -> Database {
    Database::generate(scale, Columns::ALL, |_, _| {}).unwrap()
}

fn run(database: &Database, sql: &str, backend: Backend) -> Result<Rows, Error> {
    let query = Query::parse(sql)?;
    query.plan(database)?.lower()?.compile(backend)?.run()
}

fn ask_duckdb(scale: f64, queries: &[String]) -> Vec<Json> {
    let directory = tempfile::tempdir().unwrap();
    duckdb::write_tables(directory.path(), scale);
    duckdb::ask(directory.path(), queries, 1)
}

/// Fails with every query to which some back end gives another answer than DuckDB's.
fn assert_answers<'a>(
    database: &Database,
    cases: impl IntoIterator<Item = (&'a String, &'a Json)>,
) {
    let mut failures = Vec::new();
    for (sql, answer) in cases {
        failures.extend(Backend::available().into_iter().find_map(|backend| {
            let difference = match run(database, sql, backend) {
                Ok(rows) => duckdb::difference(sql, &rows, answer)?,
                Err(error) => error.to_string(),
            };
            Some(format!("{sql}\n    {backend}: {difference}\n"))
        }));
    }
    assert!(failures.is_empty(), "\n{}", failures.concat());
}
