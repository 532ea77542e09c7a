//! `metavar-wasm compile`.

use std::{num::NonZeroUsize, path::PathBuf, process::ExitCode, time::Instant};

use metavar_wasm::{Config, Error};

use crate::{input, print};

#[derive(clap::Args)]
pub struct Arguments {
    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print `seconds`, `wasm_code_bytes` and `machine_code_bytes` as JSON
    #[arg(long)]
    json: bool,
    /// A module, as `.wasm` or `.wat`
    file: PathBuf,
}

pub fn run(
    Arguments {
        threads,
        json,
        file,
    }: Arguments,
) -> Result<ExitCode, Error> {
    let bytes = input::binary(&file)?;
    let config = threads.map_or(Config::new(), |threads| Config::new().threads(threads));
    let start = Instant::now();
    let module = input::compile(&file, &bytes, config)?;
    let seconds = start.elapsed().as_secs_f64();
    let (wasm, machine) = (module.wasm_code_size(), module.machine_code().len());
    print(if json {
        format!(
            r#"{{"seconds": {seconds:.9}, "wasm_code_bytes": {wasm}, "machine_code_bytes": {machine}}}"#
        )
    } else {
        let rate = wasm as f64 / seconds / 1e6;
        format!("compiled {wasm} bytes of code to {machine} in {seconds:.6} s ({rate:.1} MB/s)")
    })?;
    Ok(ExitCode::SUCCESS)
}
