//! macOS: `MAP_JIT`. On Apple silicon such pages keep one protection, and a switch in each thread
//! makes all of them either writable or executable for that thread. On x86-64, `mprotect` serves.

use super::posix::{self, pointer};
use core::ffi::{c_int, c_void};
use core::ops::Range;
use std::io;

pub use posix::{page_size, release};

const SWITCHED_PER_THREAD: bool = cfg!(target_arch = "aarch64");

unsafe extern "C" {
    safe fn pthread_jit_write_protect_np(enabled: c_int);
    fn sys_icache_invalidate(start: *mut c_void, length: usize);
}

pub fn reserve(length: usize) -> io::Result<usize> {
    let protection = if SWITCHED_PER_THREAD {
        libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC
    } else {
        libc::PROT_NONE
    };
    posix::map(length, protection, libc::MAP_JIT)
}

pub unsafe fn make_writable(pages: Range<usize>) -> io::Result<()> {
    if SWITCHED_PER_THREAD {
        return Ok(());
    }
    // SAFETY: the caller owns the pages.
    unsafe { posix::protect(&pages, libc::PROT_WRITE) }
}

pub fn with_write_access<R>(write: impl FnOnce() -> R) -> R {
    /// Switches back even when `write` panics.
    struct Writing;
    impl Drop for Writing {
        fn drop(&mut self) {
            pthread_jit_write_protect_np(1);
        }
    }

    let _writing = SWITCHED_PER_THREAD.then(|| {
        pthread_jit_write_protect_np(0);
        Writing
    });
    write()
}

pub unsafe fn make_executable(pages: Range<usize>, length: usize) -> io::Result<()> {
    if SWITCHED_PER_THREAD {
        // SAFETY: the caller owns the pages, and the code lies within them.
        unsafe { sys_icache_invalidate(pointer(&pages), length) };
        return Ok(());
    }
    // SAFETY: the caller owns the pages.
    unsafe { posix::protect(&pages, libc::PROT_EXEC) }
}

/// macOS cannot make other cores discard what they have fetched, so each does so itself.
#[inline]
pub fn before_running() {
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a barrier changes no register and no memory.
    unsafe {
        core::arch::asm!("isb", options(nostack, preserves_flags));
    }
}

pub fn fault_in(_pages: Range<usize>) {}

pub fn prefer_huge_pages(_pages: Range<usize>) {}

pub unsafe fn discard(_pages: Range<usize>) {}
