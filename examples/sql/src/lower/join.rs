//! Building and probing the hash table of a join.
//!
//! After its header, a record holds every key but the last, and then a row number for each
//! relation. When the hashes and the other keys are equal, so is the last.

use metavar_lang::{self as lang, field};

use super::Lowerer;
use super::expression::balanced;
use super::record::{Word, directory};
use crate::expr::Expr;
use crate::plan::{Probe, members};
use crate::run::{HASH, HEADER, HashTable, Records};

/// Variables with a table's `filter` and `filter_mask`.
#[derive(Clone, Copy)]
pub struct KeyFilter<'b> {
    words: lang::Expr<'b, *const u64>,
    mask: lang::Expr<'b, u64>,
}

fn first_row(keys: &[Expr]) -> usize {
    HEADER + keys.len().saturating_sub(1)
}

pub fn record_width(keys: &[Expr], relations: u64) -> usize {
    first_row(keys) + relations.count_ones() as usize
}

impl<'b> Lowerer<'_, 'b> {
    /// Gives `then` what a record holds from its hash on, unless a key is NULL and so equals nothing.
    fn with_keys(&mut self, keys: &[Expr], then: impl FnOnce(&mut Self, &[Word<'b>])) {
        let (mut words, mut present) = (Vec::new(), Vec::new());
        for key in keys {
            let datum = self.value(key);
            words.push(self.key_word(datum.value, key.ty));
            present.extend(datum.null.map(|null| !null));
        }
        let hash = self.hash(&words);
        words.pop();
        words.insert(0, hash);
        if present.is_empty() {
            return then(self, &words);
        }
        self.f
            .if_(balanced(&present, &|a, b| a & b), || then(self, &words));
    }

    pub(super) fn build(&mut self, table: usize, keys: &[Expr], relations: u64) {
        self.with_keys(keys, |this, words| {
            let (f, records) = (this.f, this.table(table).field(field!(HashTable, records)));
            let record = this.append(records, record_width(keys, relations), || {
                f.run(
                    f.builder().host("grow", Records::grow),
                    (records.address(),),
                );
            });
            record.store(HASH, words);
            for (index, relation) in members(relations).enumerate() {
                let place = record.place(first_row(keys) + index, lang::Type::U64);
                place.set(this.row(relation));
            }
        });
    }

    pub(super) fn key_filter(&self, probe: &Probe) -> KeyFilter<'b> {
        let table = self.table(probe.table);
        KeyFilter {
            words: self.f.var(table.field(field!(HashTable, filter))),
            mask: self.f.var(table.field(field!(HashTable, filter_mask))),
        }
    }

    pub(super) fn probe(
        &mut self,
        probe: &Probe,
        filter: KeyFilter<'b>,
        on_match: impl FnOnce(&mut Self),
    ) {
        let f = self.f;
        self.with_keys(&probe.keys, |this, words| {
            let hash = words[0].cast::<u64>();
            // Shifts count modulo 64.
            let bits = filter.words.at((hash >> 6) & filter.mask) >> hash;
            let passes = match &probe.guard {
                Some(guard) => bits & this.holds(guard).cast::<u64>(),
                None => bits & 1,
            };
            f.if_(passes.ne(0), || {
                let record = this.chain(directory(this.table(probe.table)), words[0]);
                for (index, relation) in members(probe.relations).enumerate() {
                    let word = first_row(&probe.keys) + index;
                    this.rows[relation] = Some(record.place(word, lang::Type::U64));
                }
                let matches = balanced(&record.equals(HASH, words), &|a, b| a.and(b));
                f.for_(
                    record.exists(),
                    || record.advance(),
                    || f.if_(matches, || on_match(this)),
                );
            });
        });
    }
}
