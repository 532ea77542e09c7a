//! Building a library and its bindings from a `build.rs`.
//!
//! ```no_run
//! fn main() -> Result<(), metavar_cli::Error> {
//!     metavar_cli::cargo::build("calc.toml")
//! }
//! ```
//!
//! The crate then takes `include!(concat!(env!("OUT_DIR"), "/calc.rs"))` into a module.

#![allow(
    clippy::needless_doctest_main,
    reason = "the example is a whole build script"
)]

use std::{
    env,
    ffi::OsString,
    path::{Path, PathBuf},
};

use metavar_spec::Spec;

use crate::{Bindings, Builder, Error, clang, output::write_atomically};

/// Builds the TOML spec at `path` for Cargo's target, into `NAME.stencils` and `NAME.rs` in
/// `OUT_DIR`, where `NAME` is the spec's name. Tells Cargo when to do so again.
///
/// # Errors
///
/// If the build fails, or the caller is not a build script.
pub fn build(path: impl AsRef<Path>) -> Result<(), Error> {
    rerun_if_changed(path.as_ref());
    let jobs = variable("NUM_JOBS")?.to_string_lossy().parse().unwrap_or(0);
    build_spec(&Spec::from_path(path)?, Builder::new().jobs(jobs))
}

/// As [`build`], for a spec declared in Rust or with other options. The target is Cargo's.
///
/// # Errors
///
/// If the build fails, or the caller is not a build script.
pub fn build_spec(spec: &Spec, builder: Builder) -> Result<(), Error> {
    let folder = PathBuf::from(variable("OUT_DIR")?);
    let built = builder
        .target(&variable("TARGET")?.to_string_lossy())
        .build(spec)?;
    println!("cargo::rerun-if-env-changed={}", clang::VARIABLE);
    built
        .files_read
        .iter()
        .for_each(|file| rerun_if_changed(file));
    for warning in &built.warnings {
        warning
            .to_string()
            .lines()
            .for_each(|line| println!("cargo::warning={line}"));
    }

    let library = folder.join(format!("{}.stencils", spec.name()));
    write_atomically(&library, &built.bytes)?;
    Bindings::new()
        .library(&built.plan, &built.bytes, &library)?
        .write(library.with_extension("rs"))
}

/// A path that cannot be written on one line names no file, so Cargo reruns every time.
fn rerun_if_changed(path: &Path) {
    println!(
        "cargo::rerun-if-changed={}",
        path.to_string_lossy().replace('\n', "\u{fffd}")
    );
}

fn variable(name: &str) -> Result<OsString, Error> {
    env::var_os(name).ok_or_else(|| {
        let error = metavar_spec::Error::new(format!("the environment variable {name} is not set"));
        error
            .help("Cargo sets it for `build.rs`; elsewhere, use `Builder` and `Bindings`")
            .into()
    })
}
