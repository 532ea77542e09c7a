//! Turns an assembler's contents into code that can run.

use super::{
    Code, Imports, InstallError,
    heap::Heap,
    pages::{self, Pages},
};
use crate::{Assembler, Error, Library, Linker};
use std::sync::{Arc, LazyLock, Mutex};

/// A source of executable memory, which reuses what dropped [`Code`] leaves.
///
/// Any number of threads may install at once, through one pool or its clones. Code may outlive
/// its pool.
#[derive(Clone, Debug, Default)]
pub struct Pool {
    heap: Arc<Mutex<Heap>>,
}

impl Pool {
    /// A pool that maps no memory until it is used.
    pub fn new() -> Self {
        Self::default()
    }

    /// One pool for the whole process.
    pub fn shared() -> &'static Self {
        static SHARED: LazyLock<Pool> = LazyLock::new(Pool::new);
        &SHARED
    }

    /// Lays out what `assembler` holds, patches it for its final address and makes it executable.
    ///
    /// # Errors
    ///
    /// If the code is for another target or may use a CPU feature that this machine lacks, if a
    /// label or an import that it uses is unbound, or if the system has no memory to give.
    pub fn install(
        &self,
        assembler: &mut Assembler<'_>,
        imports: &Imports,
    ) -> Result<Code, InstallError> {
        self.place(assembler.finish()?, |linker, bytes, address| {
            linker.write(bytes, address, |name| imports.get(name))
        })
    }

    /// As [`install`](Self::install), but frees the assembler's memory as it goes. For megabytes of
    /// code, that halves the memory that is needed at once, and the system's work to provide it.
    pub fn install_owned(
        &self,
        mut assembler: Assembler<'_>,
        imports: &Imports,
    ) -> Result<Code, InstallError> {
        self.place(assembler.finish()?, |linker, bytes, address| {
            linker.write_once(bytes, address, |name| imports.get(name), pages::transfer)
        })
    }

    fn place<'s, 'a>(
        &self,
        mut linker: Linker<'s, 'a>,
        write: impl FnOnce(&mut Linker<'s, 'a>, &mut [u8], u64) -> Result<(), Error>,
    ) -> Result<Code, InstallError> {
        linker.libraries().try_for_each(Library::check_host)?;
        let pages = Pages::executable::<InstallError>(&self.heap, linker.size(), |bytes| {
            let address = bytes.as_ptr().addr() as u64;
            Ok(write(&mut linker, bytes, address)?)
        })?;
        Ok(Code {
            #[cfg(feature = "debug")]
            registration: crate::debug::Registration::new(&linker, pages.start() as u64)?,
            pages,
            size: linker.size(),
            labels: linker.into_labels(),
        })
    }
}
