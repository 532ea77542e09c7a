//! The WebAssembly compiler beside V8's Liftoff, in one run and on one thread.
//!
//! `ci/bench wasm [compile] [kernels] [programs]`. Each figure is the best of three, with the
//! engines taking turns. Output that differs from Liftoff's by a byte is an error.

mod engines;
mod workloads;

use std::path::{Path, PathBuf};
use std::{env, error::Error, process::ExitCode};

use engines::{Engine, Job};

const ROUNDS: usize = 3;
const PARTS: [&str; 3] = ["compile", "kernels", "programs"];

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

/// Prints a row, and returns how many times faster we are.
fn race(name: &str, mut seconds: impl FnMut(Engine) -> Outcome<f64>) -> Outcome<f64> {
    let (mut ours, mut liftoff) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        liftoff = liftoff.min(seconds(Engine::Liftoff)?);
        ours = ours.min(seconds(Engine::Ours)?);
    }
    println!(
        "| {name:<14} | {ours:>8.3} | {liftoff:>11.3} | {:>5.2} |",
        liftoff / ours
    );
    Ok(liftoff / ours)
}

fn run(job: &Job) -> Outcome<f64> {
    let mut first = None;
    race(&job.name, |engine| {
        let (seconds, files) = engine
            .run(job)
            .map_err(|error| format!("{}: {error}", job.name))?;
        if files.values().all(Vec::is_empty) || *first.get_or_insert_with(|| files.clone()) != files
        {
            return Err(format!(
                "{}: the output is empty, or differs from Liftoff's",
                job.name
            )
            .into());
        }
        Ok(seconds)
    })
}

fn measure(part: &str) -> Outcome {
    println!("\n| {part:<14} | ours (s) | Liftoff (s) | ratio |\n|---|--:|--:|--:|");
    match part {
        "compile" => {
            for job in workloads::programs()? {
                race(&job.name, |engine| engine.compile(&job.module))?;
            }
        }
        "kernels" => {
            let folder = tempfile::tempdir()?;
            let ratios = workloads::kernels(folder.path())?
                .iter()
                .map(run)
                .collect::<Outcome<Vec<_>>>()?;
            let mean = ratios
                .iter()
                .product::<f64>()
                .powf(1.0 / ratios.len() as f64);
            println!("| geometric mean | {:8} | {:11} | {mean:>5.2} |", "", "");
        }
        _ => workloads::programs()?
            .iter()
            .try_for_each(|job| run(job).map(drop))?,
    }
    Ok(())
}

fn main() -> ExitCode {
    let chosen: Vec<_> = env::args().skip(1).collect();
    if chosen.iter().any(|part| !PARTS.contains(&part.as_str())) {
        eprintln!("usage: ci/bench wasm [{}]...", PARTS.join(" | "));
        return ExitCode::from(2);
    }
    let mut parts = PARTS
        .into_iter()
        .filter(|part| chosen.is_empty() || chosen.iter().any(|chosen| chosen == part));
    if let Err(error) = parts.try_for_each(measure) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
