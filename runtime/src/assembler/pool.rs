//! The pool that follows the code: constants, jump tables, blobs, and imports' veneers and slots.

use alloc::vec::Vec;
use core::hash::BuildHasher;
use core::ops::Range;
use core::ptr;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::instructions::SLOT_SIZE;
use super::label::Label;
use crate::format::Target;
use crate::{Blob, Isa, Library};

/// The size, and the alignment, of an entry of a jump table.
pub(super) const ENTRY_SIZE: usize = 4;

const CACHE_SIZE: usize = 32;

#[derive(Clone)]
pub(super) enum Item<'a> {
    Constant {
        bytes: Range<usize>,
        align: usize,
    },
    JumpTable {
        targets: Range<usize>,
    },
    Blob(Blob<'a>),
    /// An import. Its place in the pool is a veneer, for the branches that cannot reach it.
    Import(&'a str),
    ImportSlot(&'a str),
}

impl<'a> Item<'a> {
    /// The item that a patch refers to, if it refers to one.
    pub fn of(library: &'a Library<'a>, target: Target) -> Option<Self> {
        match target {
            Target::Blob(index) => Some(Self::Blob(Blob { library, index })),
            Target::Import(index) => Some(Self::Import(library.import(index))),
            Target::ImportSlot(index) => Some(Self::ImportSlot(library.import(index))),
            Target::Value(_) | Target::Label(_) | Target::Hot | Target::Cold => None,
        }
    }

    /// Whether branches lead to it or from it, so that it belongs next to the code.
    pub fn is_code(&self) -> bool {
        matches!(self, Self::Blob(_) | Self::Import(_))
    }

    pub fn size_and_align(&self, isa: Isa) -> (usize, usize) {
        match self {
            Self::Constant { bytes, align } => (bytes.len(), *align),
            Self::JumpTable { targets } => (targets.len() * ENTRY_SIZE, ENTRY_SIZE),
            Self::Blob(blob) => (
                blob.bytes().len(),
                blob.align().max(isa.instruction_align()),
            ),
            Self::Import(_) => (size_of_val(isa.import_veneer()) + SLOT_SIZE, SLOT_SIZE),
            Self::ImportSlot(_) => (SLOT_SIZE, SLOT_SIZE),
        }
    }

    /// What makes two items one. `constants` holds the bytes of a constant.
    fn key<'k>(&'k self, constants: &'k [u8]) -> Key<'k> {
        match self {
            Self::Constant { bytes, .. } => Key::Constant(&constants[bytes.clone()]),
            Self::JumpTable { targets } => Key::JumpTable(targets.start, targets.end),
            Self::Blob(blob) => Key::Blob(ptr::from_ref(blob.library).addr(), blob.index),
            Self::Import(name) => Key::Import(name),
            Self::ImportSlot(name) => Key::ImportSlot(name),
        }
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'k> {
    Constant(&'k [u8]),
    JumpTable(usize, usize),
    Blob(usize, u32),
    Import(&'k str),
    ImportSlot(&'k str),
}

#[derive(Default)]
pub(super) struct Pool<'a> {
    pub items: Vec<Item<'a>>,
    pub constants: Vec<u8>,
    pub table_targets: Vec<Label>,
    index: HashTable<u32>,
    /// Targets that were interned lately, and their items. It spares hashing an import's name.
    cache: [Option<(&'a Library<'a>, Target, u32)>; CACHE_SIZE],
    hasher: DefaultHashBuilder,
}

impl<'a> Pool<'a> {
    pub fn clear(&mut self) {
        self.items.clear();
        self.constants.clear();
        self.table_targets.clear();
        self.index.clear();
        self.cache = [None; _];
    }

    pub fn find(&self, item: &Item) -> Option<u32> {
        self.find_key(item.key(&self.constants))
    }

    fn find_key(&self, key: Key) -> Option<u32> {
        let same = |&known: &u32| self.items[known as usize].key(&self.constants) == key;
        self.index.find(self.hasher.hash_one(&key), same).copied()
    }

    /// Returns the number of `item`, which is added if it is new.
    pub fn intern(&mut self, item: Item<'a>) -> u32 {
        self.find(&item).unwrap_or_else(|| {
            let number = self.items.len() as u32;
            self.items.push(item);
            let key = |number: u32| self.items[number as usize].key(&self.constants);
            let hash = |&number: &u32| self.hasher.hash_one(key(number));
            self.index.insert_unique(hash(&number), number, hash);
            number
        })
    }

    /// Interns the item that a patch refers to, if it refers to one.
    pub fn intern_target(&mut self, library: &'a Library<'a>, target: Target) -> Option<u32> {
        // Each kind is numbered from 0, so each starts at another entry.
        let (index, first) = match target {
            Target::Blob(index) => (index, 0),
            Target::Import(index) => (index, CACHE_SIZE / 2),
            Target::ImportSlot(index) => (index, CACHE_SIZE * 3 / 4),
            _ => return None,
        };
        let entry = (index as usize).wrapping_add(first) % CACHE_SIZE;
        match self.cache[entry] {
            Some((of, known, item)) if ptr::eq(of, library) && known == target => Some(item),
            _ => {
                let item = self.intern(Item::of(library, target)?);
                self.cache[entry] = Some((library, target, item));
                Some(item)
            }
        }
    }

    pub fn constant(&mut self, bytes: &[u8], align: usize) -> u32 {
        let number = self.find_key(Key::Constant(bytes)).unwrap_or_else(|| {
            let bytes = append(&mut self.constants, bytes);
            self.intern(Item::Constant { bytes, align })
        });
        if let Item::Constant {
            align: strictest, ..
        } = &mut self.items[number as usize]
        {
            *strictest = align.max(*strictest);
        }
        number
    }

    pub fn jump_table(&mut self, targets: &[Label]) -> u32 {
        let targets = append(&mut self.table_targets, targets);
        self.intern(Item::JumpTable { targets })
    }

    /// Adds a fork's items, and returns their numbers here.
    pub fn absorb(&mut self, fork: &Self) -> Vec<u32> {
        let absorb = |item: &Item<'a>| match item.clone() {
            Item::Constant { bytes, align } => self.constant(&fork.constants[bytes], align),
            Item::JumpTable { targets } => self.jump_table(&fork.table_targets[targets]),
            item => self.intern(item),
        };
        fork.items.iter().map(absorb).collect()
    }

    /// Adds all that its blobs refer to, however indirectly.
    pub fn complete(&mut self) {
        let mut next = 0;
        while let Some(item) = self.items.get(next) {
            if let Item::Blob(blob) = *item {
                for item in blob
                    .patches()
                    .filter_map(|patch| Item::of(blob.library, patch.target))
                {
                    self.intern(item);
                }
            }
            next += 1;
        }
    }
}

fn append<T: Copy>(all: &mut Vec<T>, more: &[T]) -> Range<usize> {
    all.extend_from_slice(more);
    all.len() - more.len()..all.len()
}
