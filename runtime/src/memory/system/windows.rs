//! Windows: `VirtualAlloc`, `VirtualProtect` and `FlushInstructionCache`.

use core::{ffi::c_void, ops::Range, ptr};
use std::io;
use windows_sys::Win32::System::Diagnostics::Debug::FlushInstructionCache;
use windows_sys::Win32::System::Memory::{
    MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_EXECUTE_READ, PAGE_NOACCESS, PAGE_READWRITE,
    VirtualAlloc, VirtualFree, VirtualProtect,
};
use windows_sys::Win32::System::Threading::{FlushProcessWriteBuffers, GetCurrentProcess};

/// The same on x86-64 and AArch64.
pub fn page_size() -> usize {
    4096
}

pub fn reserve(length: usize) -> io::Result<usize> {
    // SAFETY: with no address given, the reservation replaces nothing.
    let start = unsafe { VirtualAlloc(ptr::null(), length, MEM_RESERVE, PAGE_NOACCESS) };
    check(!start.is_null())?;
    Ok(start.expose_provenance())
}

pub unsafe fn release(pages: Range<usize>) {
    // SAFETY: the caller owns the whole reservation. A failure only leaks it.
    unsafe { VirtualFree(pointer(&pages), 0, MEM_RELEASE) };
}

pub unsafe fn make_writable(pages: Range<usize>) -> io::Result<()> {
    // SAFETY: the caller owns the pages, and committing a page again is allowed.
    unsafe {
        check(!VirtualAlloc(pointer(&pages), pages.len(), MEM_COMMIT, PAGE_READWRITE).is_null())?;
        check(VirtualProtect(pointer(&pages), pages.len(), PAGE_READWRITE, &mut 0) != 0)
    }
}

pub fn with_write_access<R>(write: impl FnOnce() -> R) -> R {
    write()
}

pub unsafe fn make_executable(pages: Range<usize>, length: usize) -> io::Result<()> {
    // SAFETY: the caller owns the pages, and the code lies within them.
    unsafe {
        check(VirtualProtect(pointer(&pages), pages.len(), PAGE_EXECUTE_READ, &mut 0) != 0)?;
        check(FlushInstructionCache(GetCurrentProcess(), pointer(&pages), length) != 0)?;
        if cfg!(target_arch = "aarch64") {
            // Interrupts the cores that run this process, which discards what they have fetched.
            FlushProcessWriteBuffers();
        }
    }
    Ok(())
}

#[inline]
pub fn before_running() {}

pub fn fault_in(_pages: Range<usize>) {}

/// Large pages need a privilege, and cannot change protection.
pub fn prefer_huge_pages(_pages: Range<usize>) {}

pub unsafe fn discard(_pages: Range<usize>) {}

fn pointer(pages: &Range<usize>) -> *mut c_void {
    ptr::with_exposed_provenance_mut(pages.start)
}

fn check(succeeded: bool) -> io::Result<()> {
    if succeeded { Ok(()) } else { Err(io::Error::last_os_error()) }
}
