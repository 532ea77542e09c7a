//! `metavar header`

use std::path::PathBuf;

use metavar_cli::{Builder, Error, editor_header, output::write_atomically};
use metavar_spec::Spec;

use super::{console, overwrite};

/// Print the declarations that an editor needs to understand a spec's helper files
#[derive(clap::Args)]
pub struct Arguments {
    /// The spec, a TOML file
    spec: PathBuf,
    /// Write the header to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The target whose constants are declared [default: this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let builder = arguments
        .target
        .as_deref()
        .into_iter()
        .fold(Builder::new(), Builder::target);
    let plan = builder.plan(&Spec::from_path(&arguments.spec)?)?;
    let header = editor_header(&plan);
    let Some(output) = arguments.output else {
        return console::print(header);
    };
    let includes = plan.includes.iter().map(|include| &include.text);
    let files = plan.files.iter().map(|file| &file.path).chain(includes);
    let inputs = files.map(|file| plan.directory.join(file));
    overwrite::refuse(&[&output], inputs.chain([arguments.spec]))?;
    write_atomically(output, header)
}
