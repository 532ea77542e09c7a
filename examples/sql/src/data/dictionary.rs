//! Numbers for texts. All columns share one dictionary, so texts are equal just when their
//! numbers are, and filters, joins and groups treat them as integers.

use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};

#[derive(Default)]
pub struct Dictionary {
    texts: Packed,
    numbers: HashTable<usize>,
    hasher: DefaultHashBuilder,
}

#[derive(Default)]
struct Packed {
    bytes: String,
    ends: Vec<usize>,
}

impl Packed {
    fn get(&self, number: usize) -> &str {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[number]]
    }
}

impl Dictionary {
    pub fn len(&self) -> usize {
        self.texts.ends.len()
    }

    pub fn get(&self, number: usize) -> &str {
        self.texts.get(number)
    }

    pub fn find(&self, text: &str) -> Option<usize> {
        let hash = self.hasher.hash_one(text);
        let found = self.numbers.find(hash, |&number| self.get(number) == text);
        found.copied()
    }

    pub fn intern(&mut self, text: &str) -> usize {
        let (texts, hasher) = (&mut self.texts, &self.hasher);
        let entry = self.numbers.entry(
            hasher.hash_one(text),
            |&number| texts.get(number) == text,
            |&number| hasher.hash_one(texts.get(number)),
        );
        let add = || {
            texts.bytes.push_str(text);
            texts.ends.push(texts.bytes.len());
            texts.ends.len() - 1
        };
        *entry.or_insert_with(add).get()
    }
}
