//! Times each phase of each query. Every timed back end must give DuckDB's answer.

use std::fs;
use std::hint::black_box;
use std::time::{Duration, Instant};

use metavar_lang::Backend;
use metavar_sql::{Database, Query};
use serde_json::Value as Json;

use crate::{Result, duckdb, generate, plot, tpch_queries};

/// Back ends take turns, so that a slow spell of the machine falls on all of them. The best counts.
const ROUNDS: usize = 5;
const PLOT: &str = "target/startup.svg";
const TURN: Duration = Duration::from_millis(20);

/// In seconds. The last two have a time for each back end.
struct Times {
    plan: f64,
    build: f64,
    duckdb: f64,
    compile: Vec<f64>,
    run: Vec<f64>,
}

/// The mean time of `work`, repeated for a turn, so that what is paid only now and then counts.
/// Dropping its result is not timed.
fn turn<T>(mut work: impl FnMut() -> T) -> f64 {
    let (mut total, mut count) = (Duration::ZERO, 0);
    while total < TURN {
        let start = Instant::now();
        let _result = black_box(work());
        total += start.elapsed();
        count += 1;
    }
    total.as_secs_f64() / f64::from(count)
}

fn measure(database: &Database, sql: &str, answer: &Json) -> Result<Times> {
    let backends = Backend::available();
    let query = Query::parse(sql)?;
    let plan = query.plan(database)?;
    let program = plan.lower()?;
    let mut times = Times {
        plan: f64::MAX,
        build: f64::MAX,
        duckdb: answer["seconds"]
            .as_f64()
            .ok_or_else(|| answer.to_string())?,
        compile: vec![f64::MAX; backends.len()],
        run: vec![f64::MAX; backends.len()],
    };
    for round in 0..ROUNDS {
        let parse_and_plan = || Query::parse(sql).map(|query| query.plan(database).is_ok());
        times.plan = turn(parse_and_plan).min(times.plan);
        times.build = turn(|| plan.lower()).min(times.build);
        for (index, &backend) in backends.iter().enumerate() {
            let executable = program.compile(backend)?;
            if round == 0
                && let Some(difference) = duckdb::difference(sql, &executable.run()?, answer)
            {
                return Err(format!("{sql}\n{backend}: {difference}").into());
            }
            times.compile[index] = turn(|| program.compile(backend)).min(times.compile[index]);
            times.run[index] = turn(|| executable.run()).min(times.run[index]);
        }
    }
    Ok(times)
}

pub fn report(scale: f64) -> Result<()> {
    let (numbers, queries) = tpch_queries::all();
    let database = generate(scale, &queries)?;
    let directory = tempfile::tempdir()?;
    duckdb::write_tables(directory.path(), scale);
    let answers = duckdb::ask(directory.path(), &queries, ROUNDS);
    drop(directory);
    let times = queries
        .iter()
        .zip(&answers)
        .map(|(sql, answer)| measure(&database, sql, answer));
    let times = times.collect::<Result<Vec<_>>>()?;

    let names: Vec<_> = Backend::available()
        .iter()
        .map(Backend::to_string)
        .collect();
    let position = |name: &str| {
        let found = names.iter().position(|each| each == name);
        found.ok_or(format!("the back end {name} is missing"))
    };
    let (jit, interp) = (position("jit")?, position("interp")?);
    let (o0, o3) = (position("llvm-O0")?, position("llvm-O3")?);
    let mean = |of: &dyn Fn(&Times) -> f64| {
        (times.iter().map(of).map(f64::ln).sum::<f64>() / times.len() as f64).exp()
    };
    let points: Vec<_> = (names.iter().enumerate())
        .map(|(at, name)| {
            (
                &**name,
                mean(&|each| each.compile[at]),
                mean(&|each| each.run[at]),
            )
        })
        .collect();
    fs::create_dir_all("target")?;
    fs::write(PLOT, plot::draw(&points))?;
    println!("The plot is in {PLOT}.");
    let table =
        |title: &str, columns: String, precision: usize, row: &dyn Fn(&Times) -> Vec<f64>| {
            println!("\n| {title} | {columns} |");
            println!("{}|", "|---".repeat(row(&times[0]).len() + 1));
            for (number, times) in numbers.iter().zip(&times) {
                let cells: Vec<_> = row(times)
                    .iter()
                    .map(|cell| format!("{cell:.precision$}"))
                    .collect();
                println!("| Q{number} | {} |", cells.join(" | "));
            }
        };
    let names = names.join(" | ");
    table(
        "start-up, µs",
        format!("plan | build | {names}"),
        1,
        &|times| {
            let seconds = [&times.plan, &times.build]
                .into_iter()
                .chain(&times.compile);
            seconds.map(|seconds| seconds * 1e6).collect()
        },
    );
    table("run, ms", format!("{names} | DuckDB"), 1, &|times| {
        let seconds = times.run.iter().chain([&times.duckdb]);
        seconds.map(|seconds| seconds * 1e3).collect()
    });

    println!(
        "\n| time over jit's | geometric mean | least | greatest | target |\n|---|---|---|---|---|"
    );
    let summary = |name: &str, target: &str, ratio: &dyn Fn(&Times) -> f64| {
        let ratios = || times.iter().map(ratio);
        let mean = mean(ratio);
        let (least, greatest) = (
            ratios().fold(f64::MAX, f64::min),
            ratios().fold(0.0, f64::max),
        );
        let precision = if mean < 100.0 { 2 } else { 0 };
        println!(
            "| {name} | {mean:.precision$} | {least:.precision$} | {greatest:.precision$} | {target} |"
        );
    };
    summary("compiling, llvm-O0", "300", &|each| {
        each.compile[o0] / each.compile[jit]
    });
    summary("compiling, llvm-O3", "1000", &|each| {
        each.compile[o3] / each.compile[jit]
    });
    summary("running, interp", "6", &|each| {
        each.run[interp] / each.run[jit]
    });
    summary("running, llvm-O0", "1.14", &|each| {
        each.run[o0] / each.run[jit]
    });
    summary("running, llvm-O3", "0.87", &|each| {
        each.run[o3] / each.run[jit]
    });
    summary("running, DuckDB", "none", &|each| {
        each.duckdb / each.run[jit]
    });
    Ok(())
}
