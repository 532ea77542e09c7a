//! Makes generated code visible to the unwinder, to debuggers and to profilers.
//!
//! Build the library with `--debug`, and call
//! [`Assembler::record_debug_info`](crate::Assembler::record_debug_info) before emitting. Installed
//! code is then known to the unwinder and to GDB until it is dropped. [`PerfMap`] and [`JitDump`]
//! tell `perf` about it, and [`Listing`] prints it.

mod elf;
mod gdb;
mod listing;
mod map;
#[cfg(target_os = "linux")]
mod perf;
mod unwind;

use std::io;

pub use listing::Listing;
#[cfg(target_os = "linux")]
pub use perf::{JitDump, PerfMap};

use crate::{InstallError, Linker};
use map::Map;

/// Keeps some code known to the unwinder and to debuggers. It must be dropped before the code.
#[derive(Debug)]
pub(crate) struct Registration {
    map: Map,
    _frames: unwind::Frames,
    _entry: gdb::Entry,
}

impl Registration {
    /// Registers what `linker` wrote at `address`, if its assembler was recording.
    pub(crate) fn new(linker: &Linker<'_, '_>, address: u64) -> Result<Option<Self>, InstallError> {
        if !linker.is_recorded() {
            return Ok(None);
        }
        let map = Map::new(linker, address)?;
        let malformed = |cause| io::Error::new(io::ErrorKind::InvalidData, cause);
        let table = unwind::Table::new(&map).map_err(|cause| malformed(cause.into()))?;
        let image = elf::image(&map, table.bytes()).map_err(malformed)?;
        Ok(Some(Self {
            _frames: table.register(),
            _entry: gdb::Entry::register(image),
            map,
        }))
    }
}
