//! Compiles and runs a module here, and under the peers.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use metavar_wasm::{Config, Error, Linker, Module, Store, Wasi};

use crate::{Outcome, source};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Engine {
    Ours,
    Liftoff,
    Winch,
    Cranelift,
}

/// A run of a WASI program. It also sees an empty `/tmp`, where its results go.
pub struct Job {
    pub name: String,
    pub module: PathBuf,
    pub folders: Vec<(PathBuf, &'static str)>,
    pub arguments: Vec<&'static str>,
}

/// What a job left in `/tmp`, with its standard output.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

impl Engine {
    /// The seconds from bytes in memory to executable code, on one thread.
    pub fn compile(self, module: &Path) -> Outcome<f64> {
        match self {
            Self::Ours => {
                let bytes = fs::read(module)?;
                let start = Instant::now();
                let _module =
                    Module::with_config(&bytes, Config::new().threads(NonZeroUsize::MIN))?;
                Ok(start.elapsed().as_secs_f64())
            }
            _ => reported_seconds(&mut self.peer(module)),
        }
    }

    /// The seconds that `_start` takes.
    pub fn run(self, job: &Job) -> Outcome<(f64, Files)> {
        let scratch = tempfile::tempdir()?;
        let stdout = File::create(scratch.path().join("stdout"))?;
        let folders = job
            .folders
            .iter()
            .cloned()
            .chain([(scratch.path().into(), "/tmp")]);
        let seconds = match self {
            Self::Ours => {
                let mut wasi = Wasi::new();
                wasi.inherit_stdio()?.stdout(stdout);
                for (host, guest) in folders {
                    wasi.preopen(host, guest)?;
                }
                job.arguments.iter().fold(&mut wasi, Wasi::arg);
                run_here(&job.module, wasi)?
            }
            _ => {
                let folders = folders.map(|(host, guest)| format!("{}::{guest}", host.display()));
                reported_seconds(
                    self.peer(&job.module)
                        .args(folders)
                        .arg("--")
                        .args(&job.arguments)
                        .stdout(stdout),
                )?
            }
        };
        let mut files = Files::new();
        for entry in fs::read_dir(&scratch)? {
            let entry = entry?;
            files.insert(entry.file_name().into(), fs::read(entry.path())?);
        }
        Ok((seconds, files))
    }

    fn peer(self, module: &Path) -> Command {
        let mut command = if self == Self::Liftoff {
            node()
        } else {
            wasmtime(self)
        };
        command.arg(module).stdin(Stdio::null());
        command
    }
}

fn run_here(module: &Path, wasi: Wasi) -> Outcome<f64> {
    let (mut store, mut linker) = (Store::new(wasi), Linker::new());
    Wasi::add_to_linker(&mut linker, |wasi| wasi);
    let instance = linker.instantiate(&mut store, &Module::new(&fs::read(module)?)?)?;
    let start = Instant::now();
    match instance.func(&store, "_start")?.call(&mut store, &[]) {
        Ok(_) | Err(Error::Exit(0)) => Ok(start.elapsed().as_secs_f64()),
        Err(error) => Err(error.into()),
    }
}

fn wasmtime(engine: Engine) -> Command {
    let mut command = Command::new("python3");
    command
        .arg(source("wasmtime_peer.py"))
        .arg(format!("{engine:?}").to_lowercase());
    command
}

fn node() -> Command {
    let mut command = Command::new("node");
    command.args([
        "--liftoff-only",
        "--no-wasm-lazy-compilation",
        "--wasm-num-compilation-tasks=0",
        "--no-warnings",
    ]);
    // With these calls on, node 20 sometimes dies in the middle of Yosys.
    command.arg("--no-turbo-fast-api-calls");
    command.arg(source("liftoff.mjs"));
    command
}

fn reported_seconds(command: &mut Command) -> Outcome<f64> {
    let output = command
        .output()
        .map_err(|error| format!("cannot run a peer: {error}"))?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    let seconds = stderr
        .lines()
        .last()
        .and_then(|line| line.parse().ok())
        .filter(|_| output.status.success());
    Ok(seconds.ok_or_else(|| format!("a peer ended with {}:\n{stderr}", output.status))?)
}
