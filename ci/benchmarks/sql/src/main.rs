//! TPC-H on each back end of `metavar-lang`, beside DuckDB.
//!
//! `ci/bench sql [SCALE]` measures, and `ci/bench sql answers` checks the published answers.

mod answers;
#[path = "../../../../examples/sql/tests/sql/duckdb.rs"]
mod duckdb;
mod measure;
mod plot;
#[path = "../../../../examples/sql/tests/sql/tpch_queries.rs"]
mod tpch_queries;

use metavar_sql::{Columns, Database, Query};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    match std::env::args().nth(1).as_deref() {
        Some("answers") => answers::check(),
        Some(scale) => measure::report(
            scale
                .parse()
                .map_err(|_| "usage: ci/bench sql [SCALE | answers]")?,
        ),
        None => measure::report(0.3),
    }
}

/// One database for all the queries.
fn generate(scale: f64, queries: &[String]) -> Result<Database> {
    let mut columns = Columns::default();
    for sql in queries {
        columns = columns | Query::parse(sql)?.columns();
    }
    Ok(Database::generate(scale, columns, |_, _| {})?)
}
