//! The texts that a query can meet: the database's, and after them its own literals.

use std::cmp::Ordering;
use std::sync::Arc;

use crate::data::Dictionary;

pub struct Texts {
    stored: Arc<Dictionary>,
    literals: Dictionary,
}

impl Texts {
    pub fn new(stored: Arc<Dictionary>) -> Self {
        Self {
            stored,
            literals: Dictionary::default(),
        }
    }

    pub fn intern(&mut self, text: &str) -> i64 {
        let stored = self.stored.find(text);
        stored.unwrap_or_else(|| self.stored.len() + self.literals.intern(text)) as i64
    }

    pub fn get(&self, word: i64) -> &str {
        match (word as usize).checked_sub(self.stored.len()) {
            Some(literal) => self.literals.get(literal),
            None => self.stored.get(word as usize),
        }
    }

    /// By bytes, and so by code points.
    pub fn compare(&self, a: i64, b: i64) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        self.get(a).cmp(self.get(b))
    }
}
