//! `metavar-wasm wast`.

use std::{path::PathBuf, process::ExitCode};

use metavar_wasm::{Error, Spec, script};

use crate::{input, print, tell};

#[derive(clap::Args)]
pub struct Arguments {
    /// The version of WebAssembly whose features to allow
    #[arg(long, value_name = "1|2", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=2))]
    spec: u8,
    /// The scripts, each run in a store of its own
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

pub fn run(Arguments { spec, files }: Arguments) -> Result<ExitCode, Error> {
    let spec = if spec == 1 { Spec::V1 } else { Spec::V2 };
    let (mut passed, mut assertions, mut failed) = (0, 0, 0);
    for path in &files {
        match input::script(path).and_then(|text| script::run(&text, path, spec)) {
            Ok(report) => {
                report.failures.iter().for_each(tell);
                print(format_args!(
                    "{}: {} passed, {} failed",
                    path.display(),
                    report.passed,
                    report.failures.len()
                ))?;
                passed += report.passed;
                assertions += report.assertions;
                failed += report.failures.len();
            }
            Err(error) => {
                tell(format_args!("error: {error}"));
                failed += 1;
            }
        }
    }
    print(format_args!(
        "total: {passed} passed ({assertions} assertions), {failed} failed"
    ))?;
    Ok(if failed == 0 {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
