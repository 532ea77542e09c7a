//! The corners of SQL, which `semantics.sql` lists.

use metavar_lang::Backend;

use crate::{TINY, TINY_DATABASE, ask_duckdb, assert_answers, run};

#[test]
fn corner_cases_agree_with_duckdb() {
    let lines = include_str!("semantics.sql").lines();
    let queries = lines.filter(|line| !line.is_empty() && !line.starts_with("--"));
    let mut queries: Vec<_> = queries.map(str::to_owned).collect();
    queries.extend(large_queries());
    let answers = ask_duckdb(TINY, &queries);
    assert_answers(&TINY_DATABASE, queries.iter().zip(&answers));
}

#[test]
fn a_comparison_whose_outcome_is_known_still_reports_an_overflow() {
    for test in [
        "> 1000000000000000",
        "= 1000000000000000",
        "< -1000000000000000",
        "= 0.00001",
    ] {
        let sql = format!("select 4000000000.00 * 4000000000.00 {test}");
        for backend in Backend::available() {
            let error = run(&TINY_DATABASE, &sql, backend).unwrap_err().to_string();
            assert!(error.contains("overflow"), "{sql}: {error}");
        }
    }
}

fn large_queries() -> [String; 4] {
    let list = |count: usize, separator, item: &dyn Fn(usize) -> String| {
        (1..=count).map(item).collect::<Vec<_>>().join(separator)
    };
    [
        format!(
            "select count(*) from orders where o_orderkey in ({})",
            list(2000, ", ", &|n| (n * 3).to_string())
        ),
        format!(
            "select n_name from nation where {}",
            list(500, " and ", &|n| format!("n_nationkey <> {}", n * 2))
        ),
        format!(
            "select {} from region",
            list(400, " + ", &|_| "r_regionkey".into())
        ),
        format!(
            "select case n_nationkey {} end from nation",
            list(300, " ", &|n| format!("when {n} then 'x{n}'"))
        ),
    ]
}

#[test]
fn like_agrees_with_duckdb_on_random_patterns() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut word = |pieces: &[&str]| -> String {
        (0..random.usize(..6))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect()
    };
    let mut test = || {
        let text = word(&["a", "a", "b", "é", "%"]);
        let pattern = word(&["a", "b", "é", "%", "%", "%", "_", "_", "!%"]);
        let escape = if pattern.contains('!') {
            " escape '!'"
        } else {
            ""
        };
        // With ESCAPE, DuckDB's `_` takes a byte and not a character.
        let test = format!("'{text}' like '{pattern}'{escape}");
        if escape.is_empty() {
            test
        } else {
            test.replace('é', "c")
        }
    };
    let mut query = || {
        format!(
            "select {}",
            (0..20).map(|_| test()).collect::<Vec<_>>().join(", ")
        )
    };
    let queries: Vec<_> = (0..100).map(|_| query()).collect();
    let answers = ask_duckdb(TINY, &queries);
    assert_answers(&TINY_DATABASE, queries.iter().zip(&answers));
}

/// The answers are counted by hand, as DuckDB 1.5.5 gets some long chains wrong.
#[test]
fn a_long_chain_of_joins_finds_each_run_of_consecutive_keys() {
    for length in [9, 10, 14, 25] {
        let tables: String = (1..length)
            .map(|n| {
                format!(
                    " join nation n{n} on n{n}.n_nationkey = n{}.n_nationkey + 1",
                    n - 1
                )
            })
            .collect();
        let sql = format!("select count(*) from nation n0{tables}");
        for backend in Backend::available() {
            let rows = run(&TINY_DATABASE, &sql, backend).unwrap();
            assert_eq!(rows.get(0, 0).to_string(), (26 - length).to_string());
        }
    }
}
