//! WASI preview 1.
//!
//! Every path is resolved by `cap-std` within the folder that the guest names, so no string that a
//! guest can write, and no link that it can make, leads outside the folders that it was given.

mod clocks;
mod descriptors;
mod errno;
mod files;
mod guest;
mod imports;
mod paths;
mod process;
mod status;

use std::ffi::OsStr;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::{io, path::Path, time::Instant};

use cap_std::{ambient_authority, fs::Dir};

use crate::Linker;
use descriptors::{Descriptor, Descriptors};

/// What a guest sees of the system: at first, only clocks and random numbers.
#[derive(Debug)]
pub struct Wasi {
    arguments: Vec<Vec<u8>>,
    /// Each is `NAME=VALUE`.
    environment: Vec<Vec<u8>>,
    descriptors: Descriptors,
    started: Instant,
}

impl Wasi {
    /// No arguments, variables, streams or folders.
    pub fn new() -> Self {
        Self {
            arguments: Vec::new(),
            environment: Vec::new(),
            descriptors: Descriptors::new(),
            started: Instant::now(),
        }
    }

    /// Defines the module `wasi_snapshot_preview1`. `wasi` finds the state in the host's data.
    pub fn add_to_linker<T: 'static>(linker: &mut Linker<T>, wasi: fn(&mut T) -> &mut Self) {
        imports::define(linker, wasi);
    }

    /// Adds an argument. The first is the program's name.
    pub fn arg(&mut self, argument: impl AsRef<OsStr>) -> &mut Self {
        self.arguments.push(argument.as_ref().as_bytes().into());
        self
    }

    /// Sets an environment variable.
    pub fn env(&mut self, name: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        let prefix = [name.as_ref().as_bytes(), b"="].concat();
        self.environment
            .retain(|variable| !variable.starts_with(&prefix));
        self.environment
            .push([&prefix, value.as_ref().as_bytes()].concat());
        self
    }

    /// Lets the guest read and write all that lies within the folder `host`, under the name `guest`.
    pub fn preopen(&mut self, host: impl AsRef<Path>, guest: &str) -> io::Result<&mut Self> {
        let folder = Dir::open_ambient_dir(host, ambient_authority())?;
        self.descriptors
            .insert(Descriptor::folder(folder, Some(guest.into())));
        Ok(self)
    }

    /// Gives the guest this process's standard streams.
    pub fn inherit_stdio(&mut self) -> io::Result<&mut Self> {
        self.stdin(io::stdin().as_fd().try_clone_to_owned()?);
        self.stdout(io::stdout().as_fd().try_clone_to_owned()?);
        Ok(self.stderr(io::stderr().as_fd().try_clone_to_owned()?))
    }

    /// Makes a file or a pipe the guest's standard input.
    pub fn stdin(&mut self, stream: impl Into<OwnedFd>) -> &mut Self {
        self.descriptors.set_stream(0, stream.into());
        self
    }

    /// Makes a file or a pipe the guest's standard output.
    pub fn stdout(&mut self, stream: impl Into<OwnedFd>) -> &mut Self {
        self.descriptors.set_stream(1, stream.into());
        self
    }

    /// Makes a file or a pipe the guest's standard error.
    pub fn stderr(&mut self, stream: impl Into<OwnedFd>) -> &mut Self {
        self.descriptors.set_stream(2, stream.into());
        self
    }
}

impl Default for Wasi {
    fn default() -> Self {
        Self::new()
    }
}

/// One call from a guest. Its methods are WASI's functions, whose numbers are the guest's addresses.
struct Call<'a> {
    wasi: &'a mut Wasi,
    memory: guest::GuestMemory<'a>,
}

type Outcome<T = ()> = Result<T, errno::Errno>;
