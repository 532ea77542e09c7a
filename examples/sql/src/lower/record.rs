//! Records and their keys, as generated code sees them.

use metavar_lang::{self as lang, AnyExpr, Type, field};

use super::expression::machine_type;
use super::{Condition, Datum, Lowerer};
use crate::run::{HashTable, MULTIPLIER, NEXT, Records, Slot};
use crate::value::{self, canonical_bits};

pub type Word<'b> = lang::Expr<'b, i64>;

/// A variable that points to a record.
#[derive(Clone, Copy)]
pub struct Record<'b>(pub lang::Expr<'b, *mut i64>);

impl<'b> Record<'b> {
    pub fn word(self, index: usize) -> Word<'b> {
        self.0.at(index)
    }

    /// A word as a place of another type. A boolean is its low byte.
    pub fn place(self, index: usize, ty: Type) -> AnyExpr<'b> {
        self.0.offset(index).erase().load(ty)
    }

    pub fn datum(self, slot: Slot) -> Datum<'b> {
        Datum {
            value: self.place(slot.word, machine_type(slot.ty)),
            null: slot
                .nullable
                .then(|| self.place(slot.word + 1, Type::Bool).typed()),
        }
    }

    pub fn exists(self) -> Condition<'b> {
        self.0.ne(std::ptr::null_mut())
    }

    /// Moves on along a chain.
    pub fn advance(self) {
        self.0.erase().set(self.place(NEXT, Type::Pointer));
    }

    /// For each word from `start` on, whether it is the key.
    pub fn equals(self, start: usize, keys: &[Word<'b>]) -> Vec<Condition<'b>> {
        let equals = |(index, &key)| self.word(start + index).eq(key);
        keys.iter().enumerate().map(equals).collect()
    }

    pub fn store(self, start: usize, words: &[Word<'b>]) {
        for (index, &word) in words.iter().enumerate() {
            self.word(start + index).set(word);
        }
    }
}

impl<'b> Lowerer<'_, 'b> {
    /// Adds a record of `width` words, for the caller to fill.
    pub(super) fn append(
        &self,
        records: lang::Expr<'b, Records>,
        width: usize,
        make_room: impl FnOnce(),
    ) -> Record<'b> {
        let mut used = records.field(field!(Records, used));
        self.f
            .if_(used.eq(records.field(field!(Records, capacity))), make_room);
        let record = self
            .f
            .var(records.field(field!(Records, base)).offset(used));
        used += width;
        Record(record)
    }

    /// A variable with a word that is the same just for equal values.
    pub(super) fn key_word(&self, value: AnyExpr<'b>, ty: value::Type) -> Word<'b> {
        let f = self.f;
        f.var(match ty {
            value::Type::Double => {
                let bits = f.builder().host("canonical_bits", canonical_bits);
                f.call(bits, (value.typed::<f64>(),))
            }
            _ => value.cast(Type::I64).typed::<i64>(),
        })
    }

    /// The hash of some keys, as a constant or a variable.
    pub(super) fn hash(&self, keys: &[Word<'b>]) -> Word<'b> {
        let Some((&first, others)) = keys.split_first() else {
            return self.f.constant(0);
        };
        let mix = |hash: Word<'b>, &key: &Word<'b>| self.f.var(hash * MULTIPLIER as i64 + key);
        others.iter().fold(first, mix)
    }

    /// The first record in the chain of a hash.
    pub(super) fn chain(&self, (directory, shift): Directory<'b>, hash: Word<'b>) -> Record<'b> {
        let bucket = (hash.cast::<u64>() * MULTIPLIER) >> shift;
        Record(self.f.var(directory.at(bucket)))
    }
}

/// A table's buckets, and the shift that chooses one.
pub type Directory<'b> = (lang::Expr<'b, *const *mut i64>, lang::Expr<'b, u64>);

pub fn directory(table: lang::Expr<'_, HashTable>) -> Directory<'_> {
    (
        table.field(field!(HashTable, directory)),
        table.field(field!(HashTable, shift)),
    )
}
