//! `metavar diff`

use std::path::PathBuf;

use metavar_cli::{Error, inspect::Diff};

use super::{console, library_file::LibraryFile};

/// Show how the size of each generator's stencils changed between two libraries
#[derive(clap::Args)]
pub struct Arguments {
    /// The library before
    old: PathBuf,
    /// The library after
    new: PathBuf,
    /// Print the changes as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let old = LibraryFile::read(&arguments.old)?;
    let new = LibraryFile::read(&arguments.new)?;
    let diff = Diff::new(&old.open()?, &new.open()?);
    if arguments.json {
        console::print_json(&diff)
    } else {
        console::print(diff)
    }
}
