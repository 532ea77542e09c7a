//! `metavar completions`

use clap::CommandFactory;
use clap_complete::Shell;
use metavar_cli::Error;

use super::{Metavar, console};

/// Print a script that makes a shell complete metavar's arguments
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(metavar completions bash)")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    // Given standard output, clap would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(
        arguments.shell,
        &mut Metavar::command(),
        "metavar",
        &mut script,
    );
    console::print(String::from_utf8_lossy(&script))
}
