//! Aggregation. Without keys the accumulators are variables; with keys, each group is a record of
//! its keys and then its accumulators.

use metavar_lang::{self as lang, AnyExpr, field};

use super::expression::{balanced, machine_type};
use super::record::{Directory, Record, Word, directory};
use super::{Datum, Lowerer};
use crate::Query;
use crate::expr::{Arithmetic, Test};
use crate::query::{Accumulator, Grouping};
use crate::run::{HEADER, HashTable, Records, Slot};
use crate::value::Type;

/// The least or greatest of no texts.
const NO_TEXT: i64 = -1;

pub enum Groups<'b> {
    /// The accumulators are the lowerer's fields.
    Single,
    /// A table, and variables with its directory.
    Keyed(usize, Directory<'b>),
}

fn grouping(query: &Query) -> &Grouping {
    query
        .grouping
        .as_ref()
        .expect("only a grouped query aggregates")
}

pub fn record_width(query: &Query) -> usize {
    let grouping = grouping(query);
    Slot::lay_out(&grouping.keys, HEADER).1 + grouping.accumulators.len()
}

/// What an accumulator is before any row.
fn identity(accumulator: &Accumulator) -> lang::Value {
    let (of, is_min) = match accumulator {
        Accumulator::CountRows | Accumulator::Count(_) => return 0i64.into(),
        Accumulator::Sum(of) => return lang::Value::from_bits(machine_type(of.ty), 0),
        Accumulator::Min(of) => (of, true),
        Accumulator::Max(of) => (of, false),
    };
    match (of.ty, is_min) {
        (Type::Boolean, _) => is_min.into(),
        (Type::Text, _) => NO_TEXT.into(),
        (Type::Double, true) => f64::NAN.into(),
        (Type::Double, false) => f64::NEG_INFINITY.into(),
        (_, true) => i64::MAX.into(),
        (_, false) => i64::MIN.into(),
    }
}

/// The places of a group's accumulators.
fn accumulators<'b>(grouping: &Grouping, group: Record<'b>) -> Vec<AnyExpr<'b>> {
    let (_, first) = Slot::lay_out(&grouping.keys, HEADER);
    let place = |(index, each)| group.place(first + index, identity(each).ty());
    grouping
        .accumulators
        .iter()
        .enumerate()
        .map(place)
        .collect()
}

impl<'b> Lowerer<'_, 'b> {
    pub(super) fn begin_groups(&mut self, table: usize) -> Groups<'b> {
        let (f, grouping) = (self.f, grouping(self.catalog.query));
        if grouping.keys.is_empty() {
            let variable = |each| Datum::present(f.var_any(identity(each)));
            self.fields = grouping.accumulators.iter().map(variable).collect();
            return Groups::Single;
        }
        let (buckets, shift) = directory(self.table(table));
        Groups::Keyed(table, (f.var(buckets), f.var(shift)))
    }

    /// Adds the current row to its group.
    pub(super) fn aggregate(&mut self, groups: &Groups<'b>) {
        let grouping = grouping(self.catalog.query);
        let places: Vec<_> = match *groups {
            Groups::Single => self.fields.iter().map(|field| field.value).collect(),
            Groups::Keyed(table, directory) => {
                accumulators(grouping, self.find_group(table, directory))
            }
        };
        self.share(
            grouping
                .accumulators
                .iter()
                .filter_map(Accumulator::operand),
        );
        for (accumulator, place) in grouping.accumulators.iter().zip(places) {
            self.accumulate(accumulator, place);
        }
    }

    fn find_group(&self, table: usize, cached: Directory<'b>) -> Record<'b> {
        let (f, grouping) = (self.f, grouping(self.catalog.query));
        let mut keys: Vec<Word> = Vec::new();
        for key in &grouping.keys {
            let datum = self.value(key);
            keys.push(self.key_word(datum.value, key.ty));
            keys.extend(datum.null.map(|null| null.cast::<i64>()));
        }
        let hash = self.hash(&keys);
        let group = self.chain(cached, hash);
        let matches = balanced(&group.equals(HEADER, &keys), &|a, b| a.and(b));
        f.while_(group.exists().and(!matches), || group.advance());
        f.if_(group.0.is_null(), || {
            let table = self.table(table);
            let insert = f.builder().host("insert", HashTable::insert);
            group
                .0
                .set(f.call(insert, (table.address(), hash.cast::<u64>())));
            group.store(HEADER, &keys);
            for (accumulator, place) in grouping
                .accumulators
                .iter()
                .zip(accumulators(grouping, group))
            {
                if identity(accumulator).bits() != 0 {
                    place.set(identity(accumulator));
                }
            }
            let (buckets, shift) = directory(table);
            cached.0.set(buckets);
            cached.1.set(shift);
        });
        group
    }

    fn accumulate(&self, accumulator: &Accumulator, place: AnyExpr<'b>) {
        match accumulator {
            Accumulator::CountRows => place.set(place + 1i64),
            Accumulator::Count(of) => {
                let null = self.value(of).is_null(self.f);
                place.set(place + (!null).cast::<i64>());
            }
            // A NULL's value is zero.
            Accumulator::Sum(of) => {
                place.set(self.arithmetic(Arithmetic::Add, of.ty, place, self.value(of).value));
            }
            Accumulator::Min(of) | Accumulator::Max(of) => {
                let Datum { value, null } = self.value(of);
                let value = self.f.var_any(value);
                let mut improves = match accumulator {
                    Accumulator::Min(_) => self.compare(Test::Less, of.ty, value, place),
                    _ => self.compare(Test::Less, of.ty, place, value),
                };
                if of.ty == Type::Text {
                    improves = place.eq(NO_TEXT).or(improves);
                }
                let improves = null.map_or(improves, |null| (!null).and(improves));
                self.f.if_(improves, || place.set(value));
            }
        }
    }

    /// Runs `body` with the fields of each group.
    pub(super) fn for_each_group(&mut self, table: usize, body: impl FnOnce(&mut Self)) {
        let (f, query) = (self.f, self.catalog.query);
        let grouping = grouping(query);
        if grouping.keys.is_empty() {
            return body(self);
        }
        let records = self.table(table).field(field!(HashTable, records));
        let group = Record(f.var(records.field(field!(Records, base))));
        let end = f.var(group.0.offset(records.field(field!(Records, used))));
        let (slots, _) = Slot::lay_out(&grouping.keys, HEADER);
        let keys = slots.into_iter().map(|slot| group.datum(slot));
        self.fields = keys
            .chain(
                accumulators(grouping, group)
                    .into_iter()
                    .map(Datum::present),
            )
            .collect();
        let step = || group.0.set(group.0.offset(record_width(query)));
        f.for_(group.0.ne(end), step, || body(self));
    }
}
