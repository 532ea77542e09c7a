//! What instances import and export.

use std::ptr;

use super::{AsStore, Func, StoreId, Val, open, state};
use crate::machine::{Elements, GlobalCell, LinearMemory, Owned, State};
use crate::types::{ExternType, GlobalType, Limits, TableType};
use crate::{Error, Trap};

/// An import or an export.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extern {
    /// A function.
    Func(Func),
    /// A table.
    Table(Table),
    /// A memory.
    Memory(Memory),
    /// A global.
    Global(Global),
}

macro_rules! into_extern {
    ($($kind:ident)*) => {$(
        impl From<$kind> for Extern {
            fn from(item: $kind) -> Self {
                Self::$kind(item)
            }
        }
    )*};
}

into_extern!(Func Table Memory Global);

impl Extern {
    /// Its type as it is now, if it belongs to this store.
    pub(super) fn ty(self, state: &State) -> Result<ExternType, Error> {
        let (Self::Func(Func { store, .. })
        | Self::Table(Table { store, .. })
        | Self::Memory(Memory { store, .. })
        | Self::Global(Global { store, .. })) = self;
        store.check(StoreId::of(state))?;
        Ok(match self {
            Self::Func(function) => ExternType::Func(function.type_in(state).clone()),
            Self::Table(table) => ExternType::Table(state.tables[table.index].table_type()),
            Self::Memory(memory) => ExternType::Memory(state.memories[memory.index].limits()),
            Self::Global(global) => ExternType::Global(global.cell.ty),
        })
    }
}

/// A linear memory in a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Memory {
    pub(super) store: StoreId,
    pub(super) index: usize,
}

impl Memory {
    /// A memory of `pages` pages of 64 KiB, all zero, which can grow to `max`.
    pub fn new(store: &mut impl AsStore, pages: u32, max: Option<u32>) -> Result<Self, Error> {
        let state = &mut open(store).state;
        state
            .memories
            .push(Owned::new(LinearMemory::new(Limits { min: pages, max })?));
        Ok(Self {
            store: StoreId::of(state),
            index: state.memories.len() - 1,
        })
    }

    /// Its bytes.
    pub fn data<'a, S: AsStore<Data: 'a>>(&self, store: &'a S) -> &'a [u8] {
        self.store.expect(state(store));
        state(store).memories[self.index].bytes()
    }

    /// Its bytes.
    pub fn data_mut<'a, S: AsStore<Data: 'a>>(&self, store: &'a mut S) -> &'a mut [u8] {
        self.data_and_host_mut(store).0
    }

    /// Its bytes and the host's data, at once.
    pub fn data_and_host_mut<'a, S: AsStore>(
        &self,
        store: &'a mut S,
    ) -> (&'a mut [u8], &'a mut S::Data) {
        let store = open(store);
        self.store.expect(&store.state);
        (
            store.state.memories[self.index].bytes_mut(),
            &mut store.data,
        )
    }

    /// Adds pages, and returns how many it had.
    pub fn grow(&self, store: &mut impl AsStore, pages: u32) -> Result<u32, Error> {
        self.store.check(StoreId::of(state(store)))?;
        let before = open(store).state.memories[self.index].grow(pages);
        before.ok_or_else(|| Error::Usage(format!("the memory cannot grow by {pages} pages")))
    }
}

/// A table of references in a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table {
    pub(super) store: StoreId,
    pub(super) index: usize,
}

impl Table {
    /// A table of `size` copies of a reference, which can grow to `max`.
    pub fn new(
        store: &mut impl AsStore,
        size: u32,
        max: Option<u32>,
        value: Val,
    ) -> Result<Self, Error> {
        let state = &mut open(store).state;
        let (element, limits) = (value.ty(), Limits { min: size, max });
        if !element.is_reference() || max.is_some_and(|max| max < size) {
            return Err(Error::Usage(format!(
                "a table cannot have {limits} {element}s"
            )));
        }
        let mut elements = Elements::new(TableType { element, limits })?;
        elements
            .items_mut()
            .fill(value.to_bits(element, StoreId::of(state))?);
        state.tables.push(Owned::new(elements));
        Ok(Self {
            store: StoreId::of(state),
            index: state.tables.len() - 1,
        })
    }

    /// The number of its elements.
    pub fn size(&self, store: &impl AsStore) -> u32 {
        self.store.expect(state(store));
        state(store).tables[self.index].items().len() as u32
    }

    /// An element, unless `index` is past the end.
    pub fn get(&self, store: &impl AsStore, index: u32) -> Option<Val> {
        self.store.expect(state(store));
        let elements = &state(store).tables[self.index];
        // SAFETY: a table holds only references of its type, from its store.
        elements
            .items()
            .get(index as usize)
            .map(|&bits| unsafe { Val::from_bits(elements.ty, bits, self.store) })
    }

    /// Replaces an element.
    pub fn set(&self, store: &mut impl AsStore, index: u32, value: Val) -> Result<(), Error> {
        let (elements, bits) = self.admit(&mut open(store).state, value)?;
        *elements
            .items_mut()
            .get_mut(index as usize)
            .ok_or(Trap::TableOutOfBounds)? = bits;
        Ok(())
    }

    /// Adds `count` copies of a reference, and returns how many elements it had.
    pub fn grow(&self, store: &mut impl AsStore, count: u32, value: Val) -> Result<u32, Error> {
        let (elements, bits) = self.admit(&mut open(store).state, value)?;
        elements
            .grow(count, bits)
            .ok_or_else(|| Error::Usage(format!("the table cannot grow by {count} elements")))
    }

    fn admit(self, state: &mut State, value: Val) -> Result<(&mut Elements, u64), Error> {
        self.store.check(StoreId::of(state))?;
        let elements = &mut *state.tables[self.index];
        value
            .to_bits(elements.ty, self.store)
            .map(|bits| (elements, bits))
    }
}

/// A global in a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Global {
    pub(super) store: StoreId,
    pub(super) cell: GlobalCell,
}

impl Global {
    /// A global of `value`'s type.
    pub fn new(store: &mut impl AsStore, value: Val, mutable: bool) -> Result<Self, Error> {
        let state = &mut open(store).state;
        let bits = Owned::<u64>::new(value.to_bits(value.ty(), StoreId::of(state))?);
        let ty = GlobalType {
            content: value.ty(),
            mutable,
        };
        let cell = GlobalCell {
            address: bits.as_ptr().expose_provenance(),
            ty,
        };
        state.host_globals.push(bits);
        Ok(Self {
            store: StoreId::of(state),
            cell,
        })
    }

    /// Its value.
    pub fn get(&self, store: &impl AsStore) -> Val {
        self.store.expect(state(store));
        // SAFETY: the store owns the cell, which holds a value of its type.
        unsafe {
            Val::from_bits(
                self.cell.ty.content,
                *ptr::with_exposed_provenance(self.cell.address),
                self.store,
            )
        }
    }

    /// Replaces its value, if it is mutable.
    pub fn set(&self, store: &mut impl AsStore, value: Val) -> Result<(), Error> {
        self.store.check(StoreId::of(state(store)))?;
        if !self.cell.ty.mutable {
            return Err(Error::Usage("the global is constant".into()));
        }
        let bits = value.to_bits(self.cell.ty.content, self.store)?;
        // SAFETY: the store owns the cell, and is borrowed mutably.
        unsafe { *ptr::with_exposed_provenance_mut(self.cell.address) = bits };
        Ok(())
    }
}
