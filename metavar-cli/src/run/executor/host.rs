//! Runs code on this processor, with imports from this process.

use std::{
    ffi::{CStr, CString, c_void},
    io,
    os::{
        fd::AsRawFd,
        unix::{ffi::OsStrExt, net::UnixStream},
    },
    path::{Path, PathBuf},
};

use super::{Machine, Worker, serve::serve};
use crate::Error;

/// What a C compiler may call besides the C library. Where one is absent, as on macOS, the C
/// library holds its functions.
const SYSTEM_LIBRARIES: [&str; 3] = ["libm.so.6", "libgcc_s.so.1", "libatomic.so.1"];

/// This machine. Its workers are forks, so an import has the same address there as here.
pub(crate) struct Host {
    /// Handles from `dlopen`, in search order. They are never closed.
    libraries: Vec<usize>,
}

impl Host {
    /// Imports come from `shared_libraries`, then from the system's.
    ///
    /// # Safety
    ///
    /// The initialisers of `shared_libraries` run in this process, and must be sound.
    pub(crate) unsafe fn new(shared_libraries: &[PathBuf]) -> Result<Self, Error> {
        let mut libraries = Vec::new();
        for path in shared_libraries {
            // Without a folder, `dlopen` would pass over a file in the working folder.
            let local = Path::new(".").join(path);
            let found = if local.exists() { &local } else { path };
            // SAFETY: the caller's promise.
            let handle = unsafe { open(found) };
            libraries.push(handle.map_err(|cause| Error::io("load", path, cause))?);
        }
        libraries.push(libc::RTLD_DEFAULT as usize);
        // SAFETY: the system's own libraries are sound to load.
        libraries.extend(
            SYSTEM_LIBRARIES
                .iter()
                .flat_map(|name| unsafe { open(Path::new(name)) }),
        );
        Ok(Self { libraries })
    }
}

/// # Safety
///
/// The library's initialisers must be sound.
unsafe fn open(path: &Path) -> io::Result<usize> {
    let path = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the name ends in a zero, and after a failure `dlerror` gives this thread a string.
    unsafe {
        let handle = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        if handle.is_null() {
            return Err(io::Error::other(
                CStr::from_ptr(libc::dlerror()).to_string_lossy(),
            ));
        }
        Ok(handle as usize)
    }
}

impl Machine for Host {
    fn import(&self, name: &str) -> Option<u64> {
        let name = CString::new(name).ok()?;
        self.libraries
            .iter()
            // SAFETY: each handle is open or `RTLD_DEFAULT`, and the name ends in a zero.
            .map(|&library| unsafe { libc::dlsym(library as *mut c_void, name.as_ptr()) } as u64)
            .find(|&address| address != 0)
    }

    fn import_sources(&self) -> &'static str {
        "imports come from the C library, libm and the compiler's builtins; \
         `--import-from` adds a shared library"
    }

    fn start(&self) -> io::Result<Worker> {
        let (ours, theirs) = UnixStream::pair()?;
        // SAFETY: the child goes straight to `serve`, which takes no lock and never returns.
        match unsafe { libc::fork() } {
            -1 => Err(io::Error::last_os_error()),
            // SAFETY: this is a fresh fork.
            0 => unsafe { serve(theirs.as_raw_fd()) },
            child => Ok(Worker::new(child, ours)),
        }
    }
}
