//! `mmap` and `mprotect`, for Linux and macOS.

use core::ffi::{c_int, c_void};
use core::{ops::Range, ptr};
use std::io;

pub fn page_size() -> usize {
    // SAFETY: `sysconf` has no preconditions.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

pub fn map(length: usize, protection: c_int, flags: c_int) -> io::Result<usize> {
    let flags = flags | libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: with no address given, the mapping replaces nothing.
    match unsafe { libc::mmap(ptr::null_mut(), length, protection, flags, -1, 0) } {
        libc::MAP_FAILED => Err(io::Error::last_os_error()),
        start => Ok(start.expose_provenance()),
    }
}

pub unsafe fn release(pages: Range<usize>) {
    // SAFETY: the caller owns the pages. A failure only leaks them.
    unsafe { libc::munmap(pointer(&pages), pages.len()) };
}

pub unsafe fn protect(pages: &Range<usize>, protection: c_int) -> io::Result<()> {
    // SAFETY: the caller owns the pages.
    match unsafe { libc::mprotect(pointer(pages), pages.len(), libc::PROT_READ | protection) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

pub fn pointer(pages: &Range<usize>) -> *mut c_void {
    ptr::with_exposed_provenance_mut(pages.start)
}
