//! The subcommands: one module each, with its `Arguments` and a `run`.

mod build;
mod check;
mod completions;
pub mod console;
mod diff;
mod doctor;
mod header;
mod inspect;
mod library_file;
mod new;
mod overwrite;
#[cfg(unix)]
mod run;
#[cfg(unix)]
mod verify;

use clap::{Parser, Subcommand};
use metavar_cli::Error;

/// Turns a spec into a library of machine-code stencils for a copy-and-patch JIT
#[derive(Parser)]
#[command(
    name = "metavar",
    bin_name = "metavar",
    version,
    after_help = "Exit status: 0 on success, 1 for a fault in the input or the build, 2 for wrong usage."
)]
pub struct Metavar {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Build(build::Arguments),
    Check(check::Arguments),
    Inspect(inspect::Arguments),
    #[cfg(unix)]
    Run(run::Arguments),
    #[cfg(unix)]
    Verify(verify::Arguments),
    Diff(diff::Arguments),
    Doctor(doctor::Arguments),
    Header(header::Arguments),
    New(new::Arguments),
    Completions(completions::Arguments),
}

impl Metavar {
    pub fn run(self) -> Result<(), Error> {
        match self.command {
            Command::Build(arguments) => build::run(arguments),
            Command::Check(arguments) => check::run(arguments),
            Command::Inspect(arguments) => inspect::run(arguments),
            #[cfg(unix)]
            Command::Run(arguments) => run::run(arguments),
            #[cfg(unix)]
            Command::Verify(arguments) => verify::run(arguments),
            Command::Diff(arguments) => diff::run(arguments),
            Command::Doctor(arguments) => doctor::run(arguments),
            Command::Header(arguments) => header::run(arguments),
            Command::New(arguments) => new::run(arguments),
            Command::Completions(arguments) => completions::run(arguments),
        }
    }
}
