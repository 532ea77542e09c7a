//! Address space that faults until it is committed.

use std::{io, ptr};

pub struct Reservation {
    start: *mut u8,
    size: usize,
}

impl Reservation {
    pub fn new(size: usize) -> io::Result<Self> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
        // SAFETY: a new mapping at an address of the system's choosing disturbs nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, libc::PROT_NONE, flags, -1, 0) };
        if start == libc::MAP_FAILED {
            Err(io::Error::last_os_error())
        } else {
            Ok(Self {
                start: start.cast(),
                size,
            })
        }
    }

    pub fn start(&self) -> *mut u8 {
        self.start
    }

    pub fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.start.addr()) < self.size
    }

    /// Large runs of committed pages then take fewer faults, and fewer entries of the TLB.
    pub fn prefer_huge_pages(&self) {
        #[cfg(target_os = "linux")]
        // SAFETY: this advice changes no contents.
        unsafe {
            libc::madvise(self.start.cast(), self.size, libc::MADV_HUGEPAGE)
        };
    }

    /// Makes the first `size` bytes accessible. Those that were not are zero.
    pub fn commit(&mut self, size: usize) -> io::Result<()> {
        assert!(size <= self.size);
        // SAFETY: the pages are ours, and only gain access.
        let status =
            unsafe { libc::mprotect(self.start.cast(), size, libc::PROT_READ | libc::PROT_WRITE) };
        if status == 0 || size == 0 {
            Ok(())
        } else {
            Err(io::Error::last_os_error())
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: the mapping is ours, and nothing borrowed from it outlives us.
        unsafe { libc::munmap(self.start.cast(), self.size) };
    }
}
