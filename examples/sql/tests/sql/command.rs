//! The command, as a user runs it.

use std::fs;
use std::process::Command;

/// Whether it succeeded, and its standard output and error.
fn metavar_sql(arguments: &[&str]) -> (bool, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_metavar-sql"))
        .args(arguments)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.success(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn on_file(table: &str, contents: &[u8], sql: &str) -> (bool, String, String) {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join(format!("{table}.tbl")), contents).unwrap();
    metavar_sql(&[
        "--data",
        directory.path().to_str().unwrap(),
        "--csv",
        "-c",
        sql,
    ])
}

#[test]
fn the_manuals_examples_print_what_it_shows() {
    let examples: Vec<_> = include_str!("../../../../docs/sql.md")
        .split("\n$ metavar-sql ")
        .skip(1)
        .collect();
    assert_eq!(examples.len(), 2);
    for example in examples {
        let (options, rest) = example.split_once('"').unwrap();
        let (sql, rest) = rest.split_once("\"\n").unwrap();
        let arguments: Vec<_> = options.split_whitespace().chain([sql]).collect();
        let (shown, _) = rest.split_once("```").unwrap();
        assert_eq!(
            metavar_sql(&arguments),
            (true, shown.to_owned(), String::new())
        );
    }
}

#[test]
fn csv_quotes_what_it_must_and_tells_null_from_empty_text() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("query.sql");
    let sql = "-- A comment\nselect null as a, '' as \"b,\", 'x\"y' as c, date '1998-12-01' - interval '90' day (3) as d, -0.05 as e, 1 / 4 as f;\n";
    fs::write(&file, sql).unwrap();
    let file = file.to_str().unwrap();
    let (ok, out, timing) = metavar_sql(&[
        "--tpch",
        "1",
        "--csv",
        "--timing",
        "--backend",
        "interp",
        "-f",
        file,
    ]);
    assert!(ok, "{timing}");
    assert_eq!(
        out,
        "a,\"b,\",c,d,e,f\n,\"\",\"x\"\"y\",1998-09-02,-0.05,0.25\n"
    );
    let phases: Vec<_> = timing
        .lines()
        .filter_map(|line| line.split(' ').next())
        .collect();
    assert_eq!(phases, ["parse", "load", "plan", "build", "compile", "run"]);
}

#[test]
fn files_may_vary_as_dbgens_do() {
    let sql = "select count(*) as n, sum(ps_supplycost) as s, max(ps_partkey) as m from partsupp";
    for (contents, expected) in [
        (
            "1|1|1|1.5|a|\r\n\r\n9000000000|1|1|-0.25||",
            "2,1.25,9000000000",
        ),
        ("1|1|1|2|a\n-200|1|1|3.000|\n", "2,5.00,1"),
        ("", "0,,"),
    ] {
        let (_, out, error) = on_file("partsupp", contents.as_bytes(), sql);
        assert_eq!(out, format!("n,s,m\n{expected}\n"), "{error}");
    }
}

#[test]
fn a_bad_row_is_reported_by_file_and_line() {
    let good = b"1|1|O|1.00|1996-01-02|5-LOW|Clerk#1|0|text|\n";
    let rows: [(&[u8], &str); 8] = [
        (b"1|1|O|", "expected 9 fields, but found 3"),
        (
            b"1|1|O|1|1996-01-02|a|b|0|c|d|",
            "expected 9 fields, but found 10",
        ),
        (
            b"1|1|O|1|1996-01-02|a|b|0|cut sh",
            "the row does not end with `|`",
        ),
        (
            b"x|1|O|1|1996-01-02|a|b|0|c|",
            "o_orderkey must be an integer, but is \"x\"",
        ),
        (
            b"1||O|1|1996-01-02|a|b|0|c|",
            "o_custkey must be an integer",
        ),
        (
            b"1|1|O|1.005|1996-01-02|a|b|0|c|",
            "o_totalprice must be a decimal of at most 2 places",
        ),
        (b"1|1|O|1|1996-02-30|a|b|0|c|", "o_orderdate must be a date"),
        (b"1|1|O|1|1996-01-02|\xff|b|0|c|", "the line is not UTF-8"),
    ];
    for (row, cause) in rows {
        let (ok, out, error) = on_file(
            "orders",
            &[good, row].concat(),
            "select count(*) from orders",
        );
        assert!(
            !ok && out.is_empty() && error.contains(&format!("orders.tbl:2: {cause}")),
            "{error}"
        );
    }
    let (ok, _, error) = on_file("orders", good, "select count(*) from nation");
    assert!(
        !ok && error.contains("cannot read") && error.contains("nation.tbl"),
        "{error}"
    );
}

#[test]
fn bad_arguments_are_named() {
    let cases: [(&[&str], &str); 7] = [
        (&["-c", "select 1"], "--tpch"),
        (&["--tpch", "1"], "--file"),
        (&["--tpch", "0", "-c", "select 1"], "scale factor"),
        (&["--tpch", "nan", "-c", "select 1"], "scale factor"),
        (
            &["--data", "nowhere", "-c", "select 1"],
            "nowhere is not a directory",
        ),
        (
            &["--tpch", "1", "-f", "nowhere.sql"],
            "cannot read nowhere.sql",
        ),
        (
            &["--tpch", "1", "--backend", "x", "-c", "select 1"],
            "no back end `x`",
        ),
    ];
    for (arguments, expected) in cases {
        let (ok, _, error) = metavar_sql(arguments);
        assert!(!ok && error.contains(expected), "{arguments:?}: {error}");
    }
}
