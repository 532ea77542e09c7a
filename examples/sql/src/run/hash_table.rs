//! The hash table of a join or a grouping: records, chained from the buckets of a directory.
//!
//! A record begins with the address of the next in its chain, and with its *hash*. The hash of one
//! key is the key itself; it is multiplied to choose a bucket.

use std::ptr;

use super::Records;
use crate::error::Result;

/// The words of a record's header.
pub const NEXT: usize = 0;
pub const HASH: usize = 1;
pub const HEADER: usize = 2;

/// 2^64 over the golden ratio, which spreads evenly spaced keys evenly.
pub const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

const FILTER_BITS_A_RECORD: u64 = 128;

pub struct HashTable {
    pub records: Records,
    /// A hash's bucket is at `(hash * MULTIPLIER) >> shift`.
    pub directory: *const *mut i64,
    pub shift: u64,
    /// Of a join only: bit `hash % 64` of word `(hash / 64) & filter_mask` is set for each record.
    /// Most probes find nothing, and this tells them so in one predictable branch. Keys that
    /// ascend, as a table's often do, read it in order.
    pub filter: *const u64,
    pub filter_mask: u64,
    buckets: Vec<*mut i64>,
    filter_words: Vec<u64>,
}

impl HashTable {
    /// An empty table whose records have `width` words, with the header.
    pub fn new(width: usize) -> Self {
        let mut table = Self {
            records: Records::new(width),
            directory: ptr::null(),
            shift: 0,
            filter: ptr::null(),
            filter_mask: 0,
            buckets: Vec::new(),
            filter_words: Vec::new(),
        };
        table.link_all(0);
        table
    }

    /// Adds a group whose fields are zero. The records and the directory may move.
    pub fn insert(&mut self, hash: u64) -> Result<*mut i64> {
        if self.records.used == self.records.capacity {
            self.records.grow()?;
            self.link_all(self.records.capacity / self.records.width());
        }
        let start = self.records.used;
        self.records.used += self.records.width();
        // SAFETY: a record of the array starts there.
        unsafe {
            let record = self.records.base.add(start);
            record.add(HASH).write(hash as i64);
            self.link(record);
            Ok(record)
        }
    }

    /// Makes a join's table ready to probe, once all its records are added.
    pub fn seal(&mut self) {
        self.link_all(self.records.len());
        let hashes = || self.records.iter().map(|record| record[HASH]);
        let span = hashes()
            .min()
            .zip(hashes().max())
            .map_or(0, |(min, max)| max.abs_diff(min));
        // With more bits than the span, no other key within it can pass.
        let bits = span.min(self.records.len() as u64 * FILTER_BITS_A_RECORD) + 1;
        let mut words = vec![0; bits.next_power_of_two().max(1 << 12) as usize / 64];
        let mask = words.len() - 1;
        for hash in hashes().map(|hash| hash as usize) {
            words[(hash / 64) & mask] |= 1 << (hash % 64);
        }
        self.filter_words = words;
        (self.filter, self.filter_mask) = (self.filter_words.as_ptr(), mask as u64);
    }

    /// Makes a directory for so many records, with chains in the order of the array.
    fn link_all(&mut self, room: usize) {
        let buckets = (room * 2).next_power_of_two().max(2);
        self.buckets = vec![ptr::null_mut(); buckets];
        self.shift = u64::from(u64::BITS - buckets.ilog2());
        self.directory = self.buckets.as_ptr();
        for index in (0..self.records.len()).rev() {
            // SAFETY: a record of the array starts there.
            unsafe { self.link(self.records.base.add(index * self.records.width())) };
        }
    }

    /// # Safety
    ///
    /// `record` must be one of `self.records`.
    unsafe fn link(&mut self, record: *mut i64) {
        // SAFETY: every record has a header, and the shift leaves an index into the buckets.
        unsafe {
            let hash = record.add(HASH).read() as u64;
            let bucket = (hash.wrapping_mul(MULTIPLIER) >> self.shift) as usize;
            let next = self.buckets.as_mut_ptr().add(bucket).replace(record);
            record.add(NEXT).cast::<*mut i64>().write(next);
        }
    }
}
