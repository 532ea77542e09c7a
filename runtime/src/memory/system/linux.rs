//! Linux: `mprotect`, and on AArch64 and RISC-V a flush that reaches every thread.

use super::posix::{self, pointer};
use core::ops::Range;
use std::io;

pub use posix::{page_size, release};

pub fn reserve(length: usize) -> io::Result<usize> {
    posix::map(length, libc::PROT_NONE, 0)
}

pub unsafe fn make_writable(pages: Range<usize>) -> io::Result<()> {
    // SAFETY: the caller owns the pages.
    unsafe { posix::protect(&pages, libc::PROT_WRITE) }
}

pub fn with_write_access<R>(write: impl FnOnce() -> R) -> R {
    write()
}

pub unsafe fn make_executable(pages: Range<usize>, length: usize) -> io::Result<()> {
    // SAFETY: the caller owns the pages, and they stay readable, as flushing needs.
    unsafe {
        posix::protect(&pages, libc::PROT_EXEC)?;
        flush(pages.start..pages.start + length)
    }
}

#[inline]
pub fn before_running() {}

/// One call in place of a fault a page. Before Linux 5.14 it fails, and the faults happen.
pub fn fault_in(pages: Range<usize>) {
    const MADV_POPULATE_WRITE: libc::c_int = 23;
    // SAFETY: this advice changes no contents.
    unsafe { libc::madvise(pointer(&pages), pages.len(), MADV_POPULATE_WRITE) };
}

pub fn prefer_huge_pages(pages: Range<usize>) {
    // SAFETY: this advice changes no contents.
    unsafe { libc::madvise(pointer(&pages), pages.len(), libc::MADV_HUGEPAGE) };
}

pub unsafe fn discard(pages: Range<usize>) {
    // SAFETY: the caller owns the pages, and has finished with their contents.
    unsafe { libc::madvise(pointer(&pages), pages.len(), libc::MADV_DONTNEED) };
}

/// x86-64 keeps its instruction caches coherent, and a core that ran a page's earlier code lost
/// the translation when the page was made writable.
#[cfg(not(any(target_arch = "aarch64", target_arch = "riscv64")))]
unsafe fn flush(_code: Range<usize>) -> io::Result<()> {
    Ok(())
}

/// Cache maintenance reaches every core, but each must also discard what it has already fetched.
/// `membarrier` (Linux 4.16) makes them.
#[cfg(target_arch = "aarch64")]
unsafe fn flush(code: Range<usize>) -> io::Result<()> {
    const SYNC_CORE: libc::c_int = 1 << 5;
    const REGISTER_SYNC_CORE: libc::c_int = 1 << 6;
    unsafe extern "C" {
        fn __clear_cache(start: *mut libc::c_void, end: *mut libc::c_void);
    }
    // SAFETY: these commands take no pointer.
    let membarrier = |command: libc::c_int| unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) == 0 };

    // SAFETY: the caller says that the range is readable.
    unsafe { __clear_cache(pointer(&code), pointer(&code).wrapping_byte_add(code.len())) };
    // The first barrier of a process is refused, as it has not registered yet.
    if membarrier(SYNC_CORE) || (membarrier(REGISTER_SYNC_CORE) && membarrier(SYNC_CORE)) {
        return Ok(());
    }
    let cause = io::Error::last_os_error();
    Err(io::Error::new(cause.kind(), std::format!("membarrier: {cause}")))
}

/// `fence.i` serves one hart only, so the kernel is asked to run it on all of them.
#[cfg(target_arch = "riscv64")]
unsafe fn flush(code: Range<usize>) -> io::Result<()> {
    const SYS_RISCV_FLUSH_ICACHE: libc::c_long = 259;
    const ALL_THREADS: usize = 0;
    // SAFETY: the call writes no memory.
    match unsafe { libc::syscall(SYS_RISCV_FLUSH_ICACHE, code.start, code.end, ALL_THREADS) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}
