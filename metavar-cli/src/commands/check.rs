//! `metavar check`

use std::{fmt::Write, path::PathBuf};

use metavar_cli::{Builder, Error, stale, target::Target};
use metavar_spec::{Plan, Spec};

use super::{
    console::{self, counted},
    library_file::LibraryFile,
};

/// Validate a spec and count its variants, and fail if a library is stale. Needs no clang
#[derive(clap::Args)]
pub struct Arguments {
    /// The spec, a TOML file
    spec: PathBuf,
    /// Libraries that should have been built from the spec, and its files, as they are now
    #[arg(value_name = "LIB")]
    libraries: Vec<PathBuf>,
    /// Validate for this target; repeatable [default: each library's, or this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Vec<String>,
}

pub fn run(mut arguments: Arguments) -> Result<(), Error> {
    let spec = Spec::from_path(&arguments.spec)?;
    if arguments.target.is_empty() && arguments.libraries.is_empty() {
        arguments.target.push(Target::host()?.to_string());
    }
    let mut report = String::new();
    for triple in &arguments.target {
        report += &counts(&Builder::new().target(triple).plan(&spec)?, triple);
    }
    let mut failures = Vec::new();
    for path in &arguments.libraries {
        let file = LibraryFile::read(path)?;
        let library = file.open()?;
        let plan = Builder::new().target(library.target()).plan(&spec)?;
        failures.extend(stale::check(&plan, &library).err());
        let counts = counts(&plan, library.target());
        let _ = writeln!(report, "{counts}{} is up to date", path.display());
    }
    if !failures.is_empty() {
        return Err(failures.into_iter().collect());
    }
    console::print(report)
}

fn counts(plan: &Plan, triple: &str) -> String {
    let generators = counted(plan.generators.len() as u64, "generator");
    let variants = counted(plan.variant_count(), "variant");
    format!("{} for {triple}: {generators}, {variants}\n", plan.name)
}
