//! DuckDB's answers, and comparison with them. The benchmark uses this too.

use std::fmt::Display;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use metavar_sql::{Rows, Value};
use serde_json::Value as Json;
use tpchgen::generators::*;

/// Writes the `.tbl` files as `tpchgen` spells them. DuckDB's own generator has other comments.
pub fn write_tables(directory: &Path, scale: f64) {
    fn write(path: &Path, rows: impl Iterator<Item = impl Display>) {
        let mut file = BufWriter::new(File::create(path.with_extension("tbl")).unwrap());
        rows.for_each(|row| writeln!(file, "{row}").unwrap());
        file.flush().unwrap();
    }
    let path = |table| directory.join(table);
    write(&path("region"), RegionGenerator::new(scale, 1, 1).iter());
    write(&path("nation"), NationGenerator::new(scale, 1, 1).iter());
    write(
        &path("supplier"),
        SupplierGenerator::new(scale, 1, 1).iter(),
    );
    write(
        &path("customer"),
        CustomerGenerator::new(scale, 1, 1).iter(),
    );
    write(&path("part"), PartGenerator::new(scale, 1, 1).iter());
    write(
        &path("partsupp"),
        PartSuppGenerator::new(scale, 1, 1).iter(),
    );
    write(&path("orders"), OrderGenerator::new(scale, 1, 1).iter());
    write(
        &path("lineitem"),
        LineItemGenerator::new(scale, 1, 1).iter(),
    );
}

/// An answer for each query, as `ask_duckdb.py` describes.
pub fn ask(directory: &Path, queries: &[String], runs: usize) -> Vec<Json> {
    let mut python = Command::new("python3")
        .args(["-c", include_str!("ask_duckdb.py")])
        .arg(directory)
        .arg(runs.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("python3 is needed, to run DuckDB");
    let sent = serde_json::to_writer(BufWriter::new(python.stdin.take().unwrap()), queries);
    let output = python.wait_with_output().unwrap();
    assert!(
        output.status.success() && sent.is_ok(),
        "DuckDB failed; `ci/test` or `pip install duckdb==1.5.5` installs it\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    serde_json::from_slice(&output.stdout).unwrap()
}

/// Everything but a double must print the same, so a decimal's scale counts.
#[derive(Debug)]
enum Field {
    Null,
    Double(f64),
    Exact(String),
}

impl Field {
    fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Exact(a), Self::Exact(b)) => a == b,
            (Self::Double(a), Self::Double(b)) if a.is_finite() && b.is_finite() => {
                (a - b).abs() <= 1e-9 * a.abs().max(1.0)
            }
            (Self::Double(a), Self::Double(b)) => a == b || a.is_nan() && b.is_nan(),
            _ => false,
        }
    }

    fn sort_key(&self) -> String {
        match self {
            Self::Double(value) => format!("{:.5e}", value + 0.0),
            other => format!("{other:?}"),
        }
    }
}

/// How `rows` differ from DuckDB's answer, if they do. Their order counts if the query has one.
pub fn difference(query: &str, rows: &Rows, answer: &Json) -> Option<String> {
    let Some(expected) = answer["rows"].as_array() else {
        return Some(format!("DuckDB says {}", answer["error"]));
    };
    let theirs = |field: &Json| match field {
        Json::Null => Field::Null,
        Json::String(text) => Field::Exact(text.clone()),
        double => Field::Double(double[0].as_str().unwrap().parse().unwrap()),
    };
    let ours = |value| match value {
        Value::Null => Field::Null,
        Value::Double(value) => Field::Double(value),
        other => Field::Exact(other.to_string()),
    };
    let expected = expected.iter().map(|row| row.as_array().unwrap());
    let mut expected: Vec<Vec<_>> = expected
        .map(|row| row.iter().map(theirs).collect())
        .collect();
    let mut found: Vec<Vec<_>> = (0..rows.len())
        .map(|row| rows.row(row).map(ours).collect())
        .collect();
    if found.len() != expected.len() {
        return Some(format!(
            "{} rows, but DuckDB has {}",
            found.len(),
            expected.len()
        ));
    }
    if !query.contains("order by") {
        for rows in [&mut found, &mut expected] {
            rows.sort_by_cached_key(|row| row.iter().map(Field::sort_key).collect::<Vec<_>>());
        }
    }
    let agree = |a: &[Field], b: &[Field]| {
        a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.agrees_with(b))
    };
    let (found, expected) = found.iter().zip(&expected).find(|(a, b)| !agree(a, b))?;
    Some(format!("{found:?}, but DuckDB has {expected:?}"))
}
