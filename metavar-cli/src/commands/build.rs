//! `metavar build`

use std::{
    num::NonZeroUsize,
    path::{Path, PathBuf},
    time::Instant,
};

use clap::{
    CommandFactory,
    builder::{PossibleValuesParser, TypedValueParser},
    error::ErrorKind,
};
use metavar_cli::{
    Bindings, Builder, Built, Error, Pass, output::write_atomically, target::Target,
};
use metavar_spec::Spec;

use super::{
    Metavar,
    console::{counted, tell},
    overwrite,
};

const PLACEHOLDER: &str = "{target}";

/// Build a library of stencils from a spec
#[derive(clap::Args)]
#[command(after_help = "Examples:
  metavar build calc.toml -o calc.stencils --rust src/stencils.rs
  metavar build calc.toml -o 'calc-{target}.stencils' --target x86_64-unknown-linux-gnu \\
      --target x86_64-unknown-linux-musl")]
pub struct Arguments {
    /// The spec, a TOML file
    spec: PathBuf,
    /// Where the library goes; {target} stands for the triple
    #[arg(short, long, value_name = "LIB")]
    output: PathBuf,
    /// What to build for; repeat it for a library each [default: this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Vec<String>,
    /// Also write typed Rust bindings, which embed the libraries
    #[arg(long, value_name = "FILE")]
    rust: Option<PathBuf>,
    /// The compiler, after any launcher [default: $METAVAR_CLANG, or the first clang that serves]
    #[arg(long, value_name = "COMMAND")]
    clang: Option<String>,
    /// How many compilers run at once [default: one for each core]
    #[arg(short, long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Where compiled stencils are kept [default: $METAVAR_CACHE_DIR, or ~/.cache/metavar]
    #[arg(long, value_name = "DIR")]
    cache_dir: Option<PathBuf>,
    /// The most that the cache may hold, in bytes or with K, M or G [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    cache_size: Option<u64>,
    /// Neither read nor write the cache
    #[arg(long)]
    no_cache: bool,
    /// Store call frames and source lines, for unwinding, debuggers and `inspect` (ELF targets)
    #[arg(short = 'g', long)]
    debug: bool,
    /// Switch off a pass of the optimizer; repeatable
    #[arg(long, value_name = "NAME", value_parser = pass())]
    no_pass: Vec<Pass>,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
}

fn pass() -> impl TypedValueParser<Value = Pass> {
    PossibleValuesParser::new(Pass::ALL.iter().map(|pass| pass.name())).try_map(|name| name.parse())
}

fn size(text: &str) -> Result<u64, &'static str> {
    let (digits, shift) = [('K', 10), ('M', 20), ('G', 30)]
        .into_iter()
        .find_map(|(unit, shift)| {
            Some((text.strip_suffix([unit, unit.to_ascii_lowercase()])?, shift))
        })
        .unwrap_or((text, 0));
    let bytes = digits
        .parse()
        .ok()
        .and_then(|count: u64| count.checked_mul(1 << shift));
    bytes.ok_or("expected a size such as 4096, 500M or 2G")
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let start = Instant::now();
    let targets = arguments.targets()?;
    let paths: Vec<_> = targets
        .iter()
        .map(|target| arguments.path_for(target))
        .collect();
    let spec = Spec::from_path(&arguments.spec)?;
    let mut libraries = Vec::new();
    for target in &targets {
        let built = arguments.builder().target(target.triple()).build(&spec)?;
        for warning in &built.warnings {
            tell(format_args!("warning: {warning}"));
        }
        libraries.push(built);
    }

    let outputs: Vec<_> = paths
        .iter()
        .chain(&arguments.rust)
        .map(PathBuf::as_path)
        .collect();
    let inputs = libraries
        .iter()
        .flat_map(|built| &built.files_read)
        .chain([&arguments.spec]);
    overwrite::refuse(&outputs, inputs.cloned())?;
    let rust = arguments.rust.as_deref();
    let bindings = rust
        .map(|path| bindings(&libraries, &paths, path))
        .transpose()?;
    for (built, path) in libraries.iter().zip(&paths) {
        write_atomically(path, &built.bytes)?;
    }
    if let Some((path, text)) = rust.zip(bindings) {
        write_atomically(path, text)?;
    }

    for (built, path) in libraries.iter().zip(&paths).filter(|_| !arguments.quiet) {
        tell(format_args!(
            "built {}: {} ({} from the cache), {} bytes, in {:.2} s",
            path.display(),
            counted(built.plan.variant_count(), "stencil"),
            built.reused,
            built.bytes.len(),
            start.elapsed().as_secs_f64(),
        ));
    }
    Ok(())
}

fn bindings(libraries: &[Built], paths: &[PathBuf], module: &Path) -> Result<String, Error> {
    let mut bindings = Bindings::new();
    for (built, path) in libraries.iter().zip(paths) {
        bindings = bindings.library(&built.plan, &built.bytes, path)?;
    }
    bindings.render(module)
}

impl Arguments {
    fn targets(&self) -> Result<Vec<Target>, Error> {
        let mut targets = Vec::new();
        for triple in &self.target {
            let target = Target::parse(triple)?;
            if !targets.contains(&target) {
                targets.push(target);
            }
        }
        match targets[..] {
            [] => Ok(vec![Target::host()?]),
            [first, second, ..] if self.path_for(&first) == self.path_for(&second) => {
                let message = format!("with several targets, `--output` must hold {PLACEHOLDER}");
                Metavar::command()
                    .error(ErrorKind::ArgumentConflict, message)
                    .exit()
            }
            _ => Ok(targets),
        }
    }

    fn path_for(&self, target: &Target) -> PathBuf {
        match self.output.to_str() {
            Some(pattern) => pattern.replace(PLACEHOLDER, target.triple()).into(),
            None => self.output.clone(),
        }
    }

    fn builder(&self) -> Builder {
        let mut builder = Builder::new().progress(!self.quiet).debug_info(self.debug);
        if let Some(command) = &self.clang {
            builder = builder.clang(command);
        }
        if let Some(jobs) = self.jobs {
            builder = builder.jobs(jobs.get());
        }
        if let Some(folder) = &self.cache_dir {
            builder = builder.cache_dir(folder);
        }
        if let Some(bytes) = self.cache_size {
            builder = builder.cache_size(bytes);
        }
        if self.no_cache {
            builder = builder.no_cache();
        }
        self.no_pass
            .iter()
            .copied()
            .fold(builder, Builder::without_pass)
    }
}
