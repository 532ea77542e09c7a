//! `metavar verify`

use std::{num::NonZeroUsize, path::PathBuf};

use metavar_cli::{Builder, Error, verify::Verifier};
use metavar_spec::Spec;

use super::{
    console::{self, counted},
    library_file::LibraryFile,
};

/// Test every variant against its own source, compiled as an ordinary function
#[derive(clap::Args)]
#[command(after_help = "Examples:
  metavar verify calc.toml
  metavar verify calc.toml --target aarch64-unknown-linux-gnu --sample 500 --seed 7
  metavar verify calc.toml --library calc.stencils --only binary_const")]
pub struct Arguments {
    /// The spec, a TOML file
    spec: PathBuf,
    /// What to build for; another instruction set runs under qemu [default: this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
    /// Verify this library, which was built from the spec, and build none
    #[arg(long, value_name = "LIB", conflicts_with_all = ["target", "cache_dir", "no_cache"])]
    library: Option<PathBuf>,
    /// Verify only this many variants, shared evenly among the generators
    #[arg(long, value_name = "N")]
    sample: Option<NonZeroUsize>,
    /// The seed of the random inputs and of the sample
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The random inputs for each variant, besides its edge values
    #[arg(long, value_name = "N", default_value_t = Verifier::DEFAULT_INPUTS as u32, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    inputs: u32,
    /// Verify only this generator; repeatable
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
    /// Where the library is kept after a mismatch [default: a new temporary folder]
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Take imports from this shared library; repeatable
    #[arg(long, value_name = "FILE")]
    import_from: Vec<PathBuf>,
    /// The compiler, after any launcher [default: $METAVAR_CLANG, or the first clang that serves]
    #[arg(long, value_name = "COMMAND")]
    clang: Option<String>,
    /// How many jobs run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Where compiled stencils are kept [default: $METAVAR_CACHE_DIR, or ~/.cache/metavar]
    #[arg(long, value_name = "DIR")]
    cache_dir: Option<PathBuf>,
    /// Neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let spec = Spec::from_path(&arguments.spec)?;
    let library = match &arguments.library {
        Some(path) => LibraryFile::read(path)?.open()?.as_bytes().to_vec(),
        None => arguments.builder().build(&spec)?.bytes,
    };
    let report = arguments.verifier().verify(&spec, &library)?;
    if arguments.json {
        console::print_json(&report)?;
    } else {
        console::print(&report)?;
    }
    if report.passed() {
        return Ok(());
    }
    let failed = report.mismatches.len() + report.unverified.len();
    Err(Error::new(format!(
        "{} failed verification",
        counted(failed as u64, "variant")
    )))
}

impl Arguments {
    fn builder(&self) -> Builder {
        let mut builder = Builder::new()
            .progress(true)
            .jobs(self.jobs.map_or(0, NonZeroUsize::get));
        if let Some(triple) = &self.target {
            builder = builder.target(triple);
        }
        if let Some(command) = &self.clang {
            builder = builder.clang(command);
        }
        if let Some(folder) = &self.cache_dir {
            builder = builder.cache_dir(folder);
        }
        if self.no_cache {
            builder = builder.no_cache();
        }
        builder
    }

    fn verifier(&self) -> Verifier {
        let mut verifier = Verifier::new()
            .progress(true)
            .jobs(self.jobs.map_or(0, NonZeroUsize::get))
            .seed(self.seed)
            .inputs(self.inputs as usize);
        if let Some(command) = &self.clang {
            verifier = verifier.clang(command);
        }
        if let Some(size) = self.sample {
            verifier = verifier.sample(size.get());
        }
        if let Some(folder) = &self.keep {
            verifier = verifier.keep_in(folder);
        }
        for file in &self.import_from {
            // SAFETY: the user has asked for this very file to be loaded.
            verifier = unsafe { verifier.import_from(file) };
        }
        self.only
            .iter()
            .fold(verifier, |verifier, name| verifier.only(name))
    }
}
