//! Runs code for another instruction set under `qemu-user`.

mod imports;
mod program;

use std::{
    env,
    fs::{File, Permissions},
    io::{self, Write},
    os::{
        fd::{AsRawFd, OwnedFd},
        unix::{fs::PermissionsExt, net::UnixStream},
    },
    path::PathBuf,
    process::{self, Command},
    thread,
};

use self::program::Program;
use super::{Machine, Worker};
use crate::{Error, clang::Clang, target::Target};

/// An emulated Linux machine. Its workers run one small program, whose addresses are fixed.
pub(crate) struct Qemu {
    emulator: PathBuf,
    program: Program,
    /// Holds the program. It has no name, so nothing is left behind however this process ends.
    file: File,
}

impl Qemu {
    /// A machine for the instruction set of `target`, whatever its system. Without `clang`, it
    /// looks for one.
    pub(crate) fn new(target: Target, clang: Option<&Clang>) -> Result<Self, Error> {
        let linux = target.on_linux();
        let architecture = linux.clang_triple().split('-').next().unwrap_or_default();
        let emulator = find_emulator(architecture).ok_or_else(|| {
            let message = format!("cannot run code for {target}: found no `qemu-{architecture}`");
            metavar_spec::Error::new(message)
                .help("on Linux, install QEMU's user-mode emulators (`apt-get install qemu-user`)")
        })?;
        let triple = format!("{architecture}-unknown-linux-gnu");
        let program = match clang {
            Some(clang) => Program::compile(clang, &triple),
            None => Program::compile(&Clang::find(None, &triple)?, &triple),
        }?;
        let store = || {
            let mut file = tempfile::tempfile()?;
            file.write_all(&program.file)?;
            file.set_permissions(Permissions::from_mode(0o700))?;
            Ok(file)
        };
        let file = store().map_err(|cause| Error::io("write a file in", env::temp_dir(), cause))?;
        Ok(Self {
            emulator,
            program,
            file,
        })
    }
}

fn find_emulator(architecture: &str) -> Option<PathBuf> {
    let names = ["", "-static"].map(|ending| format!("qemu-{architecture}{ending}"));
    env::split_paths(&env::var_os("PATH")?)
        .flat_map(|folder| names.each_ref().map(|name| folder.join(name)))
        .find(|path| path.is_file())
}

impl Machine for Qemu {
    fn import(&self, name: &str) -> Option<u64> {
        self.program.import(name)
    }

    fn import_sources(&self) -> &'static str {
        "under qemu, the only imports are the common functions of libm, the compiler's builtins \
         for 128-bit integers, `abort`, and those that copy, fill, compare and search bytes"
    }

    fn start(&self) -> io::Result<Worker> {
        let (requests, their_requests) = UnixStream::pair()?;
        let (imports, their_imports) = UnixStream::pair()?;
        // It ends when the worker does.
        thread::Builder::new().spawn(move || imports::serve(imports))?;
        let child = Command::new(&self.emulator)
            .arg(format!(
                "/proc/{}/fd/{}",
                process::id(),
                self.file.as_raw_fd()
            ))
            .stdin(OwnedFd::from(their_requests))
            .stdout(OwnedFd::from(their_imports))
            .spawn()?;
        Ok(Worker::new(child.id() as libc::pid_t, requests))
    }
}
