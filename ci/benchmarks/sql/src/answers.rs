//! The answers that the TPC publishes for scale 1, which are rounded to cents.

use metavar_lang::Backend;
use metavar_sql::{Decimal, Query, Value};

use crate::{Result, generate, tpch_queries};

pub fn check() -> Result<()> {
    let (numbers, queries) = tpch_queries::all();
    let database = generate(1.0, &queries)?;
    for (number, sql) in numbers.into_iter().zip(&queries) {
        let answer = tpchgen::q_and_a::answers_sf1::answer(number).ok_or("no answer")?;
        let lines = answer.trim().lines().skip(1);
        let published: Vec<Vec<_>> = lines
            .map(|line| line.split('|').map(str::trim).collect())
            .collect();
        let query = Query::parse(sql)?;
        let program = query.plan(&database)?.lower()?;
        for backend in Backend::available() {
            let rows = program.compile(backend)?.run()?;
            let row = |row| rows.row(row).map(as_published).collect();
            let found: Vec<Vec<_>> = (0..rows.len()).map(row).collect();
            if found != published {
                return Err(
                    format!("Q{number} on {backend} gives {found:?}, not {published:?}").into(),
                );
            }
        }
        let backends = Backend::available().len();
        println!(
            "Q{number}: {} rows as published, on {backends} back ends",
            published.len()
        );
    }
    Ok(())
}

fn as_published(value: Value) -> String {
    match value {
        Value::Double(value) => format!("{value:.2}"),
        Value::Decimal(Decimal { units, scale }) if scale > 2 => {
            let cent = 10i64.pow(u32::from(scale) - 2);
            let units = (units + units.signum() * cent / 2) / cent;
            Decimal { units, scale: 2 }.to_string()
        }
        other => other.to_string().trim().to_owned(),
    }
}
