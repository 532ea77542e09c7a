//! The `metavar-wasm` command.

mod compile;
mod input;
mod run;
mod wast;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::Parser;
use metavar_wasm::Error;

/// As for a process that aborts, which is what wasmtime gives.
const TRAP_STATUS: u8 = 134;

/// Compiles and runs WebAssembly, with machine code made of MetaVar stencils.
#[derive(Parser)]
#[command(name = "metavar-wasm", version)]
enum Command {
    /// Runs a module with WASI; the guest's exit status becomes ours
    Run(run::Arguments),
    /// Runs spec scripts and prints counts; exits with 1 on any failure
    Wast(wast::Arguments),
    /// Validates and compiles every function, without instantiating
    Compile(compile::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(arguments) => run::run(arguments),
        Command::Wast(arguments) => wast::run(arguments),
        Command::Compile(arguments) => compile::run(arguments),
    };
    outcome.unwrap_or_else(|error| {
        tell(format_args!("error: {error}"));
        if error.trap().is_some() {
            TRAP_STATUS.into()
        } else {
            ExitCode::FAILURE
        }
    })
}

/// Writes a line of results. A reader that has gone is no fault.
fn print(line: impl std::fmt::Display) -> Result<(), Error> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::System(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes a line to standard error, whose own failure could be reported nowhere.
fn tell(line: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
