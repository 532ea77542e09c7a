//! Times the microbenchmarks on each back end that is built in, or on those named.
//!
//! ```text
//! cargo run --release -p metavar-lang --example micro -- [--json] [BACKEND...]
//! ```

mod measure;
mod programs;

use std::process::ExitCode;

use metavar_lang::{Backend, CompileError};

fn main() -> ExitCode {
    let (json, names): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|argument| argument == "--json");
    let backends = match names
        .iter()
        .map(|name| name.parse())
        .collect::<Result<Vec<_>, _>>()
    {
        Ok(named) if named.is_empty() => Backend::available(),
        Ok(named) => named,
        Err(error) => {
            eprintln!("error: {error}\nusage: micro [--json] [BACKEND...]");
            return ExitCode::from(2);
        }
    };
    match report(&backends, !json.is_empty()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn report(backends: &[Backend], json: bool) -> Result<(), CompileError> {
    let mut rows = Vec::new();
    for micro in &programs::ALL {
        for (backend, (compile, run)) in backends.iter().zip(measure::measure(micro, backends)?) {
            if json {
                rows.push(serde_json::json!({
                    "program": micro.name,
                    "backend": backend.to_string(),
                    "compile_seconds": compile,
                    "run_seconds": run,
                }));
            } else {
                let (compile, run) = (compile * 1e6, run * 1e3);
                println!(
                    "{:10} {backend:8} compile {compile:9.2} µs   run {run:7.2} ms",
                    micro.name
                );
            }
        }
    }
    if json {
        println!("{:#}", serde_json::Value::Array(rows));
    }
    Ok(())
}
