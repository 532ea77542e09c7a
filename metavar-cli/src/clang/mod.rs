//! Finding a clang that can build stencils, and running it.

mod probe;
mod search;
mod supervisor;
mod zig;

use std::{
    env,
    ffi::OsString,
    path::Path,
    process::{Command, Output, Stdio},
};

use tempfile::TempDir;

use crate::Error;
pub(crate) use probe::hash_configuration;
use supervisor::Supervisor;

/// The environment variable that names a compiler when the caller does not.
pub const VARIABLE: &str = "METAVAR_CLANG";

const HOW_TO_INSTALL: &str = "install clang 19 or later (`apt-get install clang-22`, \
    `brew install llvm`, or without root `pip install ziglang`); \
    `--clang` or METAVAR_CLANG names one that is not on the PATH";

/// A compiler that has been seen to work for a target.
///
/// No process that it starts, and no file in its scratch folders, outlives it or this process.
#[derive(Debug)]
pub struct Clang {
    name: String,
    words: Vec<OsString>,
    report: probe::Report,
    supervisor: Supervisor,
}

impl Clang {
    /// Finds a compiler for `triple`, which is spelt as clang's `--target` takes it.
    ///
    /// `choice`, or else `METAVAR_CLANG`, is a command such as `distcc clang-22`, quoted as for a
    /// shell; it is an error if that one does not serve. With neither, this takes the first that
    /// serves of `clang`, `clang-N` from the newest down, `zig clang` and PyPI's `ziglang`.
    pub fn find(choice: Option<&str>, triple: &str) -> Result<Self, Error> {
        let variable = env::var_os(VARIABLE).filter(|value| !value.is_empty());
        let variable = variable.as_deref().map(|value| value.to_string_lossy());
        let (chosen, origin) = match choice {
            Some(_) => (choice, String::new()),
            None => (variable.as_deref(), format!(", named by {VARIABLE},")),
        };
        let failure = if let Some(name) = chosen {
            match Self::try_command(name, triple)? {
                Ok(clang) => return Ok(clang),
                Err(reason) => metavar_spec::Error::new(format!(
                    "the compiler `{name}`{origin} cannot build stencils for {triple}: {reason}"
                )),
            }
        } else {
            let mut failure = metavar_spec::Error::new(format!(
                "found no clang that builds stencils for {triple}"
            ));
            for name in search::default_commands() {
                match Self::try_command(&name, triple)? {
                    Ok(clang) => return Ok(clang),
                    Err(reason) => failure = failure.note(format!("tried `{name}`: {reason}")),
                }
            }
            failure
        };
        Err(failure.help(HOW_TO_INSTALL).into())
    }

    /// The inner error says why this command does not serve; the outer one would stop any.
    fn try_command(name: &str, triple: &str) -> Result<Result<Self, String>, Error> {
        let words = match search::words(name) {
            Ok(words) => words,
            Err(reason) => return Ok(Err(reason.to_owned())),
        };
        let supervisor = Supervisor::start()?;
        let folder = supervisor.scratch();
        let report = probe::probe(command(&words, &supervisor, folder), &words, triple, folder);
        Ok(report.map(|report| Self {
            name: name.to_owned(),
            words: zig::complete(words, report.home.as_deref()),
            report,
            supervisor,
        }))
    }

    /// The command, as the user would type it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The version that the compiler reports, such as `22.1.0`, with any vendor's suffix.
    pub fn version(&self) -> &str {
        &self.report.version
    }

    /// Text that changes when the compiler, its launcher or its configuration does.
    ///
    /// It depends on this machine's paths, so it belongs in cache keys and never in a library.
    pub fn identity(&self) -> &str {
        &self.report.identity
    }

    /// A new empty folder that is removed even if this process is killed.
    pub fn scratch(&self) -> Result<TempDir, Error> {
        let parent = self.supervisor.scratch();
        TempDir::with_prefix_in("", parent)
            .map_err(|cause| Error::io("make a folder in", parent, cause))
    }

    /// Runs the compiler in `directory` and captures what it prints. It gets no `--target` unless
    /// `arguments` has one. A compiler that ran and failed is `Ok`, with its status.
    pub fn run(&self, arguments: &[OsString], directory: &Path) -> Result<Output, Error> {
        command(&self.words, &self.supervisor, directory)
            .args(arguments)
            .output()
            .map_err(|cause| Error::io("run", &self.name, cause))
    }
}

fn command(words: &[OsString], supervisor: &Supervisor, directory: &Path) -> Command {
    let mut command = Command::new(&words[0]);
    command
        .args(&words[1..])
        .current_dir(directory)
        .stdin(Stdio::null());
    supervisor.adopt(&mut command);
    command
}
