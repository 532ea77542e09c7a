//! The WebAssembly compiler beside V8's Liftoff and Wasmtime's Winch and Cranelift, in one run and
//! on one thread.
//!
//! `ci/bench wasm [compile] [kernels] [programs] [slow]`. Each figure is the best of several, with
//! the engines taking turns. Output that differs between them by a byte is an error. On the large
//! programs Winch is timed once, and Cranelift, which takes minutes, only with `slow`.

mod engines;
mod workloads;

use std::path::{Path, PathBuf};
use std::{env, error::Error, process::ExitCode};

use engines::{Engine, Job};

const ROUNDS: usize = 5;
const PARTS: [&str; 3] = ["compile", "kernels", "programs"];
const ENGINES: [Engine; 4] = [
    Engine::Ours,
    Engine::Liftoff,
    Engine::Winch,
    Engine::Cranelift,
];

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// How many times each of [`ENGINES`] is timed.
type Turns = [usize; ENGINES.len()];

/// Prints a row, and returns each engine's speed over Liftoff's.
fn race(
    name: &str,
    turns: Turns,
    mut seconds: impl FnMut(Engine) -> Outcome<f64>,
) -> Outcome<Vec<f64>> {
    let mut best = [f64::INFINITY; ENGINES.len()];
    for round in 0..ROUNDS {
        for (index, engine) in ENGINES.into_iter().enumerate() {
            if round < turns[index] {
                best[index] = best[index].min(seconds(engine)?);
            }
        }
    }
    let speed = |seconds: f64| best[1] / seconds;
    let cell = |seconds: f64| match seconds.is_finite() {
        true => format!("{seconds:.3} ({:.2})", speed(seconds)),
        false => String::new(),
    };
    println!("| {name} | {} |", best.map(cell).join(" | "));
    Ok(best.map(speed).into())
}

fn run(job: &Job, turns: Turns) -> Outcome<Vec<f64>> {
    let mut first = None;
    race(&job.name, turns, |engine| {
        let place = format!("{} under {engine:?}", job.name);
        let (seconds, files) = engine
            .run(job)
            .map_err(|error| format!("{place}: {error}"))?;
        if files.values().all(Vec::is_empty) || *first.get_or_insert_with(|| files.clone()) != files
        {
            return Err(format!("{place}: the output is empty, or differs from ours").into());
        }
        Ok(seconds)
    })
}

fn measure(part: &str, slow: bool) -> Outcome {
    println!("\n| {part}: seconds (× Liftoff's speed) | ours | Liftoff | Winch | Cranelift |");
    println!("|---|--:|--:|--:|--:|");
    let large = [ROUNDS, ROUNDS, 1, slow.into()];
    match part {
        "compile" => {
            for job in workloads::programs()? {
                race(&job.name, large, |engine| engine.compile(&job.module))?;
            }
        }
        "kernels" => {
            let folder = tempfile::tempdir()?;
            let jobs = workloads::kernels(folder.path())?;
            let rows = jobs
                .iter()
                .map(|job| run(job, [ROUNDS; _]))
                .collect::<Outcome<Vec<_>>>()?;
            let mean = |engine: usize| {
                let product: f64 = rows.iter().map(|row| row[engine]).product();
                format!("({:.2})", product.powf(1.0 / rows.len() as f64))
            };
            let means: Vec<_> = (0..ENGINES.len()).map(mean).collect();
            println!("| geometric mean | {} |", means.join(" | "));
        }
        _ => workloads::programs()?
            .iter()
            .try_for_each(|job| run(job, large).map(drop))?,
    }
    Ok(())
}

fn main() -> ExitCode {
    let mut chosen: Vec<_> = env::args().skip(1).collect();
    let slow = chosen.extract_if(.., |word| word == "slow").count() > 0;
    if chosen.iter().any(|part| !PARTS.contains(&part.as_str())) {
        eprintln!("usage: ci/bench wasm [{} | slow]...", PARTS.join(" | "));
        return ExitCode::from(2);
    }
    let mut parts = PARTS
        .into_iter()
        .filter(|part| chosen.is_empty() || chosen.iter().any(|chosen| chosen == part));
    if let Err(error) = parts.try_for_each(|part| measure(part, slow)) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
