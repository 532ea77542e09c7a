//! Writes a finished assembly for a load address.

use super::Assembler;
use super::instructions::{SLOT_SIZE, is_branch, write_words};
use super::label::POOLED;
use super::link::placement_order;
use super::pool::{ENTRY_SIZE, Item};
use super::section::{NO_VENEER, Reference, Section};
use crate::format::record::label_addend;
use crate::format::{Encoding, Target};
use crate::{Blob, Error, Isa, Name};

pub(super) struct Output<'s, 'a> {
    assembler: &'s Assembler<'a>,
    isa: Isa,
    bytes: &'s mut [u8],
    address: u64,
    /// The end of what has been written.
    filled: usize,
}

/// A field, with every offset measured from the start of the assembly.
struct Field {
    at: usize,
    encoding: Encoding,
    addend: i64,
    /// The offset of its target; for an import, that of the import's veneer.
    target: usize,
    /// The pool item that its target is, if it is one.
    item: Option<usize>,
    veneer: Option<usize>,
}

impl<'s, 'a> Output<'s, 'a> {
    pub fn new(assembler: &'s Assembler<'a>, bytes: &'s mut [u8], address: u64) -> Self {
        Self {
            assembler,
            isa: assembler.own.isa,
            bytes,
            address,
            filled: 0,
        }
    }

    /// `copy` fills its slice with the code of each section in turn.
    pub fn write(mut self, mut copy: impl FnMut(&Section, &mut [u8])) -> Result<(), Error> {
        let assembler = self.assembler;
        for section in assembler.sections() {
            copy(
                section,
                self.claim(section.base as usize, section.position as usize),
            );
            self.resolve(section)?;
        }
        placement_order(&assembler.pool.items).try_for_each(|number| self.write_item(number))?;
        self.claim(self.bytes.len(), 0);
        Ok(())
    }

    /// Returns the next piece of the output, after filling the gap before it with traps.
    fn claim(&mut self, start: usize, size: usize) -> &mut [u8] {
        self.bytes[self.filled..start].fill(self.isa.trap());
        self.filled = start + size;
        &mut self.bytes[start..self.filled]
    }

    fn address_of(&self, offset: usize) -> u64 {
        self.address.wrapping_add(offset as u64)
    }

    fn resolve(&mut self, section: &Section) -> Result<(), Error> {
        let base = section.base as usize;
        let is_joined = section.id != self.assembler.own.id;
        section.unresolved().try_for_each(
            |&Reference {
                 at,
                 label,
                 addend,
                 veneer,
                 encoding,
             }| {
                // Only a section's own labels name imports, which are the items that matter here.
                let item = label
                    .index
                    .checked_sub(POOLED)
                    .filter(|_| label.section == section.id);
                let target = self.assembler.layout.labels.offset(label)?;
                let item = item.map(|item| {
                    if is_joined {
                        section.pool_items[item as usize]
                    } else {
                        item
                    }
                });
                self.fill(Field {
                    at: base + at as usize,
                    encoding,
                    addend: addend.into(),
                    target,
                    item: item.map(|item| item as usize),
                    veneer: (veneer != NO_VENEER).then(|| base + veneer as usize),
                })
            },
        )
    }

    fn write_item(&mut self, number: usize) -> Result<(), Error> {
        let (Assembler { pool, layout, .. }, isa) = (self.assembler, self.isa);
        let (item, start) = (&pool.items[number], layout.item_offsets[number] as usize);
        let bytes = self.claim(start, item.size_and_align(isa).0);
        match item.clone() {
            Item::Constant { bytes: range, .. } => bytes.copy_from_slice(&pool.constants[range]),
            Item::JumpTable { targets } => {
                let entries = bytes.as_chunks_mut::<ENTRY_SIZE>().0;
                for (entry, &target) in entries.iter_mut().zip(&pool.table_targets[targets]) {
                    let distance = layout.labels.offset(target)?.wrapping_sub(start);
                    *entry = (distance as i32).to_le_bytes();
                }
            }
            Item::Import(_) | Item::ImportSlot(_) => {
                let (veneer, slot) = bytes.split_at_mut(bytes.len() - SLOT_SIZE);
                write_words(veneer, isa.import_veneer());
                slot.copy_from_slice(&layout.import_addresses[number].to_le_bytes());
            }
            Item::Blob(blob) => {
                bytes.copy_from_slice(blob.bytes());
                self.patch_blob(blob, number)?;
            }
        }
        Ok(())
    }

    fn patch_blob(&mut self, blob: Blob, number: usize) -> Result<(), Error> {
        let Assembler { pool, layout, .. } = self.assembler;
        blob.patches().try_for_each(|patch| {
            let item = match Item::of(blob.library, patch.target) {
                Some(item) => pool.find(&item).map(|item| item as usize),
                None => (patch.target == Target::Hot).then_some(number),
            };
            self.fill(Field {
                at: (layout.item_offsets[number] as usize).saturating_add(patch.offset as usize),
                encoding: patch.encoding,
                addend: patch.addend,
                target: layout.item_offsets[item.ok_or(Error::InvalidLibrary)?] as usize,
                item,
                veneer: None,
            })
        })
    }

    /// Takes the shortest way to the target: direct, by an import's veneer, or by an island's.
    #[inline(always)]
    fn fill(&mut self, field: Field) -> Result<(), Error> {
        let Assembler { pool, layout, .. } = self.assembler;
        let (from, to) = (self.address_of(field.at), self.address_of(field.target));
        if let Some(item) = field.item
            && let Item::Import(name) = pool.items[item]
        {
            let address = layout.import_addresses[item];
            if self.store(&field, address.wrapping_add_signed(field.addend)) {
                return Ok(());
            }
            let exact = field.addend == label_addend(field.encoding).into();
            if !exact
                || !is_branch(
                    field.encoding,
                    self.bytes.get(field.at..).unwrap_or_default(),
                )
            {
                return Err(Error::ImportOutOfReach {
                    name: Name::new(name),
                    address,
                });
            }
        }
        let quantity = to.wrapping_add_signed(field.addend);
        if self.store(&field, quantity) || self.store_by_veneer(&field, quantity) {
            return Ok(());
        }
        Err(Error::OutOfReach { from, to })
    }

    #[inline(always)]
    fn store(&mut self, field: &Field, quantity: u64) -> bool {
        let place = self.address_of(field.at);
        let bytes = self.bytes.get_mut(field.at..);
        bytes
            .and_then(|bytes| field.encoding.store(bytes, quantity, place))
            .is_some()
    }

    fn store_by_veneer(&mut self, field: &Field, target: u64) -> bool {
        field.veneer.is_some_and(|veneer| {
            let address = self.address_of(veneer);
            target.is_multiple_of(self.isa.instruction_align() as u64)
                && self
                    .isa
                    .write_veneer(&mut self.bytes[veneer..], address, target)
                    .is_some()
                && self.store(field, address)
        })
    }
}
