//! Installed code: where it is, and how to call it.

use super::{pages::Pages, system};
use crate::{Label, LabelOffsets, Registers};
use core::{mem, ops::Range, ptr, slice};

/// Machine code that is ready to run, on any thread. Dropping it frees its memory.
#[derive(Debug)]
pub struct Code {
    /// Comes first, so that it is dropped before the pages can be reused.
    #[cfg(feature = "debug")]
    pub(super) registration: Option<crate::debug::Registration>,
    pub(super) pages: Pages,
    pub(super) size: usize,
    pub(super) labels: LabelOffsets,
}

impl Code {
    /// Runs the code from `entry`, with `registers` loaded, and stores them back when it returns.
    ///
    /// # Safety
    ///
    /// - `entry` came from [`Assembler::entry`](crate::Assembler::entry) for this code.
    /// - The library is trusted, and the stencils' bodies are sound for these registers and holes:
    ///   the pointers that they follow are valid, the registers that they read are live, and so on.
    /// - Each import is bound to something of the type that the bodies declare.
    /// - Any other `Code` that this one reaches stays alive until the call returns.
    ///
    /// # Panics
    ///
    /// If `entry` has no place in this code.
    #[inline]
    #[track_caller]
    pub unsafe fn call(&self, entry: Label, registers: &mut Registers) {
        // SAFETY: the caller makes the same promises, and a reference is a valid pointer.
        unsafe { self.call_raw(entry, registers) }
    }

    /// As [`call`](Self::call), for registers that an `escape` exit, a host function or a signal
    /// handler also reaches through a pointer while the code runs.
    ///
    /// # Safety
    ///
    /// As for `call`; and `registers` is valid for reads and writes until the call returns.
    ///
    /// # Panics
    ///
    /// If `entry` has no place in this code.
    #[inline]
    #[track_caller]
    pub unsafe fn call_raw(&self, entry: Label, registers: *mut Registers) {
        type Entry = unsafe extern "C-unwind" fn(*mut Registers);
        let address = self
            .address(entry)
            .expect("the entry is not a label of this code");
        system::before_running();
        // SAFETY: an entry is a function of this type, and the caller vouches for what it runs.
        unsafe { mem::transmute::<*const u8, Entry>(address)(registers) }
    }

    /// Where `label` lies, or `None` if it was not bound when the code was installed.
    #[inline]
    pub fn address(&self, label: Label) -> Option<*const u8> {
        let offset = self.labels.get(label)?;
        Some(self.range().start.wrapping_add(offset))
    }

    /// The addresses of all the code and its data, by which a signal handler knows its own faults.
    #[inline]
    pub fn range(&self) -> Range<*const u8> {
        let start = ptr::with_exposed_provenance::<u8>(self.pages.start());
        start..start.wrapping_add(self.size)
    }

    #[cfg(all(feature = "debug", target_os = "linux"))]
    pub(crate) fn registration(&self) -> Option<&crate::debug::Registration> {
        self.registration.as_ref()
    }

    /// The code and its data, as patched.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the pages are readable, and do not change while `self` holds them.
        unsafe { slice::from_raw_parts(self.range().start, self.size) }
    }
}
