//! The benchmark's queries and tables. `ci/bench sql answers` checks scale 1.

use metavar_sql::{Columns, Database};

use crate::{TINY, TINY_DATABASE, ask_duckdb, assert_answers, duckdb, generate, tpch_queries};

#[test]
fn the_eight_queries_agree_with_duckdb() {
    // The least round scale at which Q19 finds a row.
    let scale = 0.01;
    let (_, queries) = tpch_queries::all();
    let answers = ask_duckdb(scale, &queries);
    for answer in &answers {
        assert!(!answer["rows"][0][0].is_null(), "{answer}");
    }
    assert_answers(&generate(scale), queries.iter().zip(&answers));
}

#[test]
fn every_field_is_generated_and_read_as_duckdb_reads_it() {
    let tables = "region nation supplier customer part partsupp orders lineitem".split(' ');
    let queries: Vec<_> = tables
        .map(|table| format!("select * from {table}"))
        .collect();
    let directory = tempfile::tempdir().unwrap();
    duckdb::write_tables(directory.path(), TINY);
    let answers = duckdb::ask(directory.path(), &queries, 1);
    let read = Database::read(directory.path(), Columns::ALL, |_, _| {}).unwrap();
    for database in [&read, &TINY_DATABASE] {
        assert_answers(database, queries.iter().zip(&answers));
    }
}
