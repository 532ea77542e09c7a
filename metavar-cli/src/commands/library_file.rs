//! A library named on the command line.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use metavar_cli::Error;
use metavar_runtime::{Library, OpenError};

/// Enough to tell whether a file is a library at all.
const PREFIX: u64 = 4096;

pub struct LibraryFile {
    path: PathBuf,
    bytes: Vec<u8>,
}

impl LibraryFile {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|mut file| {
            file.by_ref().take(PREFIX).read_to_end(&mut bytes)?;
            // Something else may be huge or, like a device, endless.
            match Library::open(&bytes) {
                Err(OpenError::NotALibrary) => Ok(0),
                _ => file.read_to_end(&mut bytes),
            }
        });
        read.map_err(|cause| Error::io("read", path, cause))?;
        let path = path.to_owned();
        Ok(Self { path, bytes })
    }

    pub fn open(&self) -> Result<Library<'_>, Error> {
        Library::open(&self.bytes).map_err(|cause| {
            let error =
                metavar_spec::Error::new(format!("cannot open `{}`: {cause}", self.path.display()));
            if self
                .path
                .extension()
                .is_some_and(|extension| extension == "toml")
            {
                return error
                    .help("this looks like a spec; `metavar build` makes a library of it")
                    .into();
            }
            error.into()
        })
    }
}
