//! A growing array of records, each of the same number of words.

use std::ptr;

use crate::error::{Result, fail};
use crate::limits::BUFFER_BYTES;

const FIRST_CAPACITY: usize = 256;

pub struct Records {
    /// The first word.
    pub base: *mut i64,
    /// In words, as is `capacity`.
    pub used: usize,
    pub capacity: usize,
    width: usize,
    words: Vec<i64>,
}

impl Records {
    pub fn new(width: usize) -> Self {
        Self {
            base: ptr::null_mut(),
            used: 0,
            capacity: 0,
            width,
            words: Vec::new(),
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn len(&self) -> usize {
        self.used / self.width
    }

    pub fn iter(&self) -> impl Iterator<Item = &[i64]> {
        self.words[..self.used].chunks_exact(self.width)
    }

    /// Doubles the capacity, which moves the records. The new words are zero.
    pub fn grow(&mut self) -> Result<()> {
        let capacity = (self.capacity * 2).max(FIRST_CAPACITY * self.width);
        let (rows, most) = (self.len(), BUFFER_BYTES >> 30);
        if capacity * size_of::<i64>() > BUFFER_BYTES {
            fail!("a join, grouping or result of over {rows} rows needs more than {most} GiB");
        }
        if self
            .words
            .try_reserve_exact(capacity - self.capacity)
            .is_err()
        {
            fail!("out of memory for a join, grouping or result of over {rows} rows");
        }
        self.words.resize(capacity, 0);
        (self.base, self.capacity) = (self.words.as_mut_ptr(), capacity);
        Ok(())
    }

    /// Replaces the records with no more than there is room for.
    pub fn replace(&mut self, words: &[i64]) {
        self.words[..words.len()].copy_from_slice(words);
        (self.base, self.used) = (self.words.as_mut_ptr(), words.len());
    }
}
