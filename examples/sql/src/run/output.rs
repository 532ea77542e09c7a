//! The rows of a result while they are collected, and their sorting.

use std::cmp::Ordering;
use std::sync::Arc;

use super::{Records, Texts};
use crate::Query;
use crate::error::Result;
use crate::expr::Expr;
use crate::query::SortKey;
use crate::value::{Type, compare_doubles};

/// Where a record holds a value. If that may be NULL, the next word says whether it is.
#[derive(Clone, Copy)]
pub struct Slot {
    pub word: usize,
    pub ty: Type,
    pub nullable: bool,
}

impl Slot {
    /// Slots for some values from the word `start` on, and the word after the last.
    pub fn lay_out(exprs: &[Expr], start: usize) -> (Vec<Self>, usize) {
        let mut end = start;
        let slot = |&Expr { ty, nullable, .. }: &Expr| {
            let word = end;
            end += 1 + usize::from(nullable);
            Self { word, ty, nullable }
        };
        (exprs.iter().map(slot).collect(), end)
    }

    pub fn read(self, record: &[i64]) -> Option<i64> {
        (!self.nullable || record[self.word + 1] == 0).then(|| record[self.word])
    }
}

pub struct Output {
    pub records: Records,
    order: Vec<(Slot, SortKey)>,
    needed: usize,
    texts: Arc<Texts>,
}

impl Output {
    pub fn new(query: &Query, texts: Arc<Texts>) -> Self {
        let (slots, width) = Slot::lay_out(&query.outputs, 0);
        Self {
            records: Records::new(width),
            order: query
                .order
                .iter()
                .map(|&key| (slots[key.output], key))
                .collect(),
            needed: query.rows_needed().unwrap_or(usize::MAX),
            texts,
        }
    }

    /// Makes room for a row, if it can by dropping the many that `LIMIT` is sure to.
    pub fn make_room(&mut self) -> Result<()> {
        if self.needed >= self.records.len() / 2 {
            return self.records.grow();
        }
        let kept = self.leading().concat();
        self.records.replace(&kept);
        Ok(())
    }

    /// The records that are needed, in order.
    pub fn sorted(&self) -> Vec<&[i64]> {
        let mut rows = self.leading();
        if !self.order.is_empty() {
            rows.sort_unstable_by(|a, b| self.compare(a, b));
        }
        rows
    }

    /// The records that are needed, in any order.
    fn leading(&self) -> Vec<&[i64]> {
        let mut rows: Vec<_> = self.records.iter().collect();
        if self.needed < rows.len() {
            rows.select_nth_unstable_by(self.needed, |a, b| self.compare(a, b));
            rows.truncate(self.needed);
        }
        rows
    }

    fn compare(&self, a: &[i64], b: &[i64]) -> Ordering {
        for &(slot, key) in &self.order {
            let (ordering, reversed) = match (slot.read(a), slot.read(b)) {
                (Some(a), Some(b)) => (self.compare_words(slot.ty, a, b), key.descending),
                (a, b) => (a.is_none().cmp(&b.is_none()), key.nulls_first),
            };
            if ordering.is_ne() {
                return if reversed {
                    ordering.reverse()
                } else {
                    ordering
                };
            }
        }
        // Any total order will do, so that pages cut by `LIMIT` and `OFFSET` fit together.
        a.cmp(b)
    }

    fn compare_words(&self, ty: Type, a: i64, b: i64) -> Ordering {
        match ty {
            Type::Double => compare_doubles(f64::from_bits(a as u64), f64::from_bits(b as u64)),
            Type::Text => self.texts.compare(a, b),
            _ => a.cmp(&b),
        }
    }
}
