//! A guest's memory, which never moves and is followed by pages that fault.

use std::slice;

use super::reservation::Reservation;
use crate::Error;
use crate::types::Limits;

const PAGE_SIZE: usize = 1 << 16;
const MAX_PAGES: u32 = 1 << 16;
/// Covers any 32-bit address plus any 32-bit offset, plus the width of an access.
const RESERVED: usize = (2 << 32) + PAGE_SIZE;

#[repr(C)]
pub struct LinearMemory {
    /// In bytes. It comes first, so that generated code finds it at the memory's address.
    size: u64,
    max_pages: Option<u32>,
    reservation: Reservation,
}

impl LinearMemory {
    pub fn new(limits: Limits) -> Result<Self, Error> {
        if limits.min > limits.max.unwrap_or(MAX_PAGES) || limits.max > Some(MAX_PAGES) {
            return Err(Error::Usage(format!("a memory cannot have {limits} pages")));
        }
        let size = limits.min as usize * PAGE_SIZE;
        let reserve = || {
            let mut reservation = Reservation::new(RESERVED)?;
            reservation.prefer_huge_pages();
            reservation.commit(size).map(|()| reservation)
        };
        let reservation = reserve().map_err(|error| {
            Error::System(format!(
                "cannot reserve 8 GiB of address space for a memory of {limits} pages: {error}"
            ))
        })?;
        Ok(Self {
            size: size as u64,
            max_pages: limits.max,
            reservation,
        })
    }

    pub fn base(&self) -> *mut u8 {
        self.reservation.start()
    }

    /// Whether `address` lies in the memory or its guard.
    pub fn surrounds(&self, address: usize) -> bool {
        self.reservation.contains(address)
    }

    /// Its current size and its maximum.
    pub fn limits(&self) -> Limits {
        Limits {
            min: (self.size as usize / PAGE_SIZE) as u32,
            max: self.max_pages,
        }
    }

    /// Returns the earlier size in pages, if it could grow.
    pub fn grow(&mut self, pages: u32) -> Option<u32> {
        let before = self.limits().min;
        let after = before
            .checked_add(pages)
            .filter(|&after| after <= self.max_pages.unwrap_or(MAX_PAGES))?;
        let size = after as usize * PAGE_SIZE;
        self.reservation.commit(size).ok()?;
        self.size = size as u64;
        Some(before)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: so many bytes are committed, and the guest cannot run while its store is borrowed.
        unsafe { slice::from_raw_parts(self.base(), self.size as usize) }
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: as for `bytes`.
        unsafe { slice::from_raw_parts_mut(self.base(), self.size as usize) }
    }
}
