//! A temporary folder in which to call `metavar`.

use std::{
    fs,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use tempfile::TempDir;

pub const METAVAR: &str = env!("CARGO_BIN_EXE_metavar");

/// A small spec whose `answer` reads `ANSWER` from `answer.h`.
pub const ANSWER_SPEC: &str = r#"name = "answers"
include = ["answer.h"]
[registers]
int = 1
[stencils.answer]
body = "set<u64>(0, ANSWER);"
"#;

/// The path of a file in `tests/cases`.
pub fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/cases")
        .join(name)
}

/// Defines a module with a test for each target, which calls `check` with its triple.
macro_rules! test_every_target {
    ($check:ident) => {
        crate::project::test_every_target! { $check:
            x86_64_linux = "x86_64-unknown-linux-gnu",
            x86_64_macos = "x86_64-apple-darwin",
            x86_64_windows = "x86_64-pc-windows-msvc",
            aarch64_linux = "aarch64-unknown-linux-gnu",
            aarch64_macos = "aarch64-apple-darwin",
            aarch64_windows = "aarch64-pc-windows-msvc",
            riscv64_linux = "riscv64gc-unknown-linux-gnu"
        }
    };
    ($check:ident: $($name:ident = $triple:literal),*) => {
        mod $check {
            $(#[test]
            fn $name() {
                super::$check($triple);
            })*
        }
    };
}
pub(crate) use test_every_target;

/// The command of the compiler under test, for use in scripts.
pub fn clang() -> String {
    let target = metavar_cli::target::Target::host().unwrap();
    metavar_cli::clang::Clang::find(None, target.clang_triple())
        .unwrap()
        .name()
        .to_owned()
}

/// A working folder with its own cache and its own folder for temporary files.
pub struct Project {
    root: TempDir,
}

impl Project {
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        for folder in ["work", "tmp"] {
            fs::create_dir(root.path().join(folder)).unwrap();
        }
        Self { root }
    }

    /// A project with `spec` in `spec.toml`.
    pub fn with_spec(spec: &str) -> Self {
        let project = Self::new();
        project.write("spec.toml", spec);
        project
    }

    pub fn with_answer(answer: u64) -> Self {
        let project = Self::with_spec(ANSWER_SPEC);
        project.write("answer.h", format!("#define ANSWER {answer}\n"));
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join("work").join(name)
    }

    pub fn cache(&self) -> PathBuf {
        self.root.path().join("cache")
    }

    pub fn temporary_files(&self) -> Vec<PathBuf> {
        files_in(&self.root.path().join("tmp"))
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Writes an executable shell script.
    pub fn script(&self, name: &str, text: &str) {
        // Were it written here, another test's child could inherit it open, making it "busy".
        self.write("draft", format!("#!/bin/sh\n{text}\n"));
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        assert!(
            Command::new("cp")
                .arg(self.path("draft"))
                .arg(&path)
                .status()
                .unwrap()
                .success()
        );
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }

    /// `program`, set to run in this project.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path(""))
            .env("METAVAR_CACHE_DIR", self.cache())
            .env("TMPDIR", self.root.path().join("tmp"));
        command
    }

    /// `metavar` with `arguments`, which are quoted as for a shell.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(METAVAR);
        command.args(shlex::split(arguments).unwrap());
        command
    }

    pub fn call(&self, arguments: &str) -> Done {
        Done::of(&mut self.command(arguments))
    }

    /// Builds `spec.toml` into `lib`.
    #[track_caller]
    pub fn build(&self) -> Done {
        self.call("build spec.toml -o lib").succeeds()
    }

    /// The value of `r0` after running `steps` from `lib`.
    #[track_caller]
    pub fn r0(&self, steps: &str) -> u64 {
        self.call(&format!("run lib --json {steps}")).register("r0")
    }
}

/// The entries of `folder`, sorted.
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

/// A finished call.
#[derive(Debug)]
pub struct Done {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Done {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }
}

impl Done {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Asserts status 1, no result, and a message that holds each of `phrases`.
    #[track_caller]
    pub fn fails(&self, phrases: &[&str]) {
        assert_eq!(
            (self.status, self.stdout.as_str()),
            (Some(1), ""),
            "{}",
            self.stderr
        );
        assert_holds(&self.stderr, phrases);
    }

    /// Asserts success, and a result that holds each of `phrases`.
    #[track_caller]
    pub fn prints(self, phrases: &[&str]) {
        assert_holds(&self.succeeds().stdout, phrases);
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// A register in the result of `run --json`.
    #[track_caller]
    pub fn register(&self, name: &str) -> u64 {
        let result = self.json();
        let digits = result["registers"][name]
            .as_str()
            .unwrap()
            .strip_prefix("0x");
        u64::from_str_radix(digits.unwrap(), 16).unwrap()
    }
}

#[track_caller]
pub fn assert_holds(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "`{phrase}` is not in:\n{text}");
    }
}
