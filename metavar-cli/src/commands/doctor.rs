//! `metavar doctor`

use std::fmt::Display;

use metavar_cli::{Builder, Error, cache::Cache, clang::Clang, target::Target};
use metavar_runtime::Library;
use metavar_spec::Spec;

use super::console;

const TRIAL: &str = r#"name = "trial"
registers = { int = 1 }
stencils.add = { holes = { k = "i64" }, body = "set<i64>(0, get<i64>(0) + k);" }
"#;

/// Show what toolchain is found, and try it on one stencil
#[derive(clap::Args)]
pub struct Arguments {
    /// The compiler to try [default: $METAVAR_CLANG, or the first clang that serves]
    #[arg(long, value_name = "COMMAND")]
    clang: Option<String>,
    /// The target to try [default: this machine]
    #[arg(long, value_name = "TRIPLE")]
    target: Option<String>,
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    show("metavar", env!("CARGO_PKG_VERSION"))?;
    let triples: Vec<_> = Target::ALL.iter().map(Target::triple).collect();
    show("targets", triples.join(", "))?;
    match Cache::from_environment() {
        Some(cache) => {
            let mebibytes = cache.size() as f64 / f64::from(1 << 20);
            show(
                "cache",
                format!("{} ({mebibytes:.1} MiB)", cache.folder().display()),
            )?;
        }
        None => show("cache", "none, as there is no home folder")?,
    }

    let target = arguments
        .target
        .as_deref()
        .map_or_else(Target::host, Target::parse)?;
    let clang = Clang::find(arguments.clang.as_deref(), target.clang_triple())?;
    show(
        "clang",
        format!("`{}`, version {}", clang.name(), clang.version()),
    )?;
    let builder = Builder::new().target(target.triple()).clang(clang.name());
    let built = builder
        .no_cache()
        .build(&Spec::from_toml(TRIAL, "trial.toml")?)?;
    let library = Library::open(&built.bytes).map_err(|cause| Error::new(cause.to_string()))?;
    show("build", format!("works for {target}"))?;

    #[cfg(unix)]
    if library.check_host().is_ok() {
        let trial = metavar_cli::run::Run::new(["r0=50", "add k=-8"]);
        // SAFETY: the library was built just now, from the spec above.
        if unsafe { trial.execute(&library) }?.register("r0") != Some(42) {
            return Err(Error::new("a stencil that adds gave the wrong sum"));
        }
        return show("run", "works");
    }
    show("run", format!("not tried for {}", library.target()))
}

fn show(topic: &str, finding: impl Display) -> Result<(), Error> {
    console::print(format_args!("{topic:8} {finding}\n"))
}
