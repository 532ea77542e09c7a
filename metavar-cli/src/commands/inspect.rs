//! `metavar inspect`

use std::path::PathBuf;

use metavar_cli::{
    Error,
    inspect::{Contents, Listing, Summary},
};

use super::{console, library_file::LibraryFile};

/// Summarise a library, or disassemble one generator's variants with their holes named
#[derive(clap::Args)]
#[command(after_help = "Examples:
  metavar inspect calc.stencils
  metavar inspect calc.stencils binary_const T=i32 op=Add")]
pub struct Arguments {
    /// The library
    #[arg(value_name = "LIB")]
    library: PathBuf,
    /// The generator to disassemble
    name: Option<String>,
    /// Disassemble only the variants with these values
    #[arg(value_name = "METAVAR=VALUE", conflicts_with = "json")]
    only: Vec<String>,
    /// Print each stencil's name, metavars and size as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let file = LibraryFile::read(&arguments.library)?;
    let library = file.open()?;
    match arguments.name.as_deref() {
        name if arguments.json => console::print_json(&Contents::new(&library, name)?),
        Some(name) => {
            console::print(Listing::new(&library, name)?.only(&arguments.only.join(" "))?)
        }
        None => console::print(Summary::new(&library)),
    }
}
