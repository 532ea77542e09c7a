//! The `metavar` command. It reads arguments and prints; the library target does the work.

mod commands;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    // On wrong usage, clap exits with 2.
    match commands::Metavar::parse().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            commands::console::tell(format_args!("error: {error}"));
            ExitCode::FAILURE
        }
    }
}
