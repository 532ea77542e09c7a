//! Lays an assembly out: the assembler's own code, each joined fork, then the pool.

use alloc::vec::Vec;
use core::{fmt, iter, mem};

use super::Assembler;
use super::islands::REACHES;
use super::label::{Label, LabelOffsets};
use super::output::Output;
use super::pool::Item;
use super::section::{MAX_SIZE, Section};
use crate::patcher::check_address;
use crate::{Error, Library, Name};

/// The alignment that a fork's code has at least, as a compiler would give a function.
const FORK_ALIGN: usize = 16;

/// What `finish` decides. The assembler keeps it for the sake of its allocations.
#[derive(Default)]
pub(super) struct Layout {
    pub labels: LabelOffsets,
    pub item_offsets: Vec<u32>,
    /// For each pool item that is an import, its address in the current write.
    pub import_addresses: Vec<u64>,
    code_size: usize,
    size: usize,
    align: usize,
}

impl Layout {
    /// Returns the offset of `size` more bytes.
    fn allocate(&mut self, (size, align): (usize, usize)) -> Result<u32, Error> {
        let start = self.size.next_multiple_of(align);
        self.size = start
            .checked_add(size)
            .filter(|&end| end <= MAX_SIZE)
            .ok_or(Error::TooLarge)?;
        self.align = self.align.max(align);
        Ok(start as u32)
    }
}

impl<'a> Assembler<'a> {
    /// Places the remaining cold code and the pool, and checks that every label in use is bound.
    /// The result can be written any number of times, for any load address, and emitting may go on
    /// afterwards.
    ///
    /// Control that runs off the end of the code, or of a fork, meets a trap.
    pub fn finish(&mut self) -> Result<Linker<'_, 'a>, Error> {
        if self.spoiled {
            return Err(Error::InvalidLibrary);
        }
        self.pool.complete();
        self.seal_sections()?;
        self.lay_out()?;
        self.place_labels()?;
        let check = |label| self.layout.labels.offset(label).map(drop);
        self.sections()
            .flat_map(Section::unresolved)
            .try_for_each(|used| check(used.label))?;
        self.pool
            .table_targets
            .iter()
            .copied()
            .try_for_each(check)?;
        Ok(Linker { assembler: self })
    }

    pub(super) fn sections(&self) -> impl Iterator<Item = &Section> {
        iter::once(&self.own).chain(&self.joined)
    }

    fn seal_sections(&mut self) -> Result<(), Error> {
        self.sections()
            .try_for_each(|section| section.check_size(0))?;
        let items = self
            .pool
            .items
            .iter()
            .map(|item| item.size_and_align(self.own.isa));
        let sections = self.sections().map(|section| {
            let size = section.position as usize + section.island_size(REACHES);
            (size, section.align.max(section.cold.align).max(FORK_ALIGN))
        });
        let most = items.chain(sections).fold(0usize, |sum, (size, align)| {
            sum.saturating_add(size + align)
        });
        self.own.seal(most);
        self.joined
            .iter_mut()
            .for_each(|section| section.seal(most));
        Ok(())
    }

    fn lay_out(&mut self) -> Result<(), Error> {
        let layout = &mut self.layout;
        (layout.size, layout.align) = (0, 1);
        layout.allocate((self.own.laid_out_size(), self.own.align))?;
        for section in &mut self.joined {
            let align = section.align.max(FORK_ALIGN);
            section.base = layout.allocate((section.laid_out_size(), align))?;
        }
        layout.code_size = layout.size;
        layout.item_offsets.resize(self.pool.items.len(), 0);
        for number in placement_order(&self.pool.items) {
            let extent = self.pool.items[number].size_and_align(self.own.isa);
            layout.item_offsets[number] = layout.allocate(extent)?;
        }
        Ok(())
    }

    fn place_labels(&mut self) -> Result<(), Error> {
        let Layout {
            labels,
            item_offsets,
            ..
        } = &mut self.layout;
        labels.clear();
        labels.add(
            self.own.id,
            0,
            &self.own.places,
            item_offsets.iter().copied(),
        );
        for section in &self.joined {
            let items = section
                .pool_items
                .iter()
                .map(|&item| item_offsets[item as usize]);
            labels.add(section.id, section.base, &section.places, items);
        }
        labels.sort()?;
        for section in iter::once(&self.own).chain(&self.joined) {
            for &(label, place) in &section.exports {
                labels.bind(label, section.base + place)?;
            }
        }
        Ok(())
    }
}

/// The numbers of the pool's items, in the order of their offsets.
pub(super) fn placement_order(items: &[Item]) -> impl Iterator<Item = usize> {
    let numbers = |code| (0..items.len()).filter(move |&number| items[number].is_code() == code);
    numbers(true).chain(numbers(false))
}

/// A finished assembly, whose size is exact and whose labels all have offsets.
pub struct Linker<'s, 'a> {
    pub(super) assembler: &'s mut Assembler<'a>,
}

impl<'a> Linker<'_, 'a> {
    /// The number of bytes that [`write`](Self::write) fills.
    pub fn size(&self) -> usize {
        self.assembler.layout.size
    }

    /// How many of those come before the pool.
    pub fn code_size(&self) -> usize {
        self.assembler.layout.code_size
    }

    /// The alignment that the load address needs. It is at most 4,096.
    pub fn align(&self) -> usize {
        self.assembler.layout.align
    }

    /// The library that the assembler was made with. Any others have its target and protocol.
    pub fn library(&self) -> &'a Library<'a> {
        self.assembler.library()
    }

    /// Every library that was used.
    pub fn libraries(&self) -> impl Iterator<Item = &'a Library<'a>> {
        self.assembler.libraries.iter().copied()
    }

    /// The CPU features that those libraries need, each once.
    pub fn features(&self) -> impl Iterator<Item = &'a str> {
        let all = || self.libraries().flat_map(|library| library.features());
        let first = move |(index, name)| (!all().take(index).any(|f| f == name)).then_some(name);
        all().enumerate().filter_map(first)
    }

    /// The imports that the code uses, each once.
    pub fn imports(&self) -> impl Iterator<Item = &'a str> {
        let pool = &self.assembler.pool;
        pool.items.iter().filter_map(|item| match *item {
            Item::Import(name) => Some(name),
            Item::ImportSlot(name) if pool.find(&Item::Import(name)).is_none() => Some(name),
            _ => None,
        })
    }

    /// The offset of a label from the start of the assembly.
    pub fn offset(&self, label: Label) -> Result<usize, Error> {
        self.assembler.layout.labels.offset(label)
    }

    /// The offsets of all labels.
    pub fn into_labels(self) -> LabelOffsets {
        mem::take(&mut self.assembler.layout.labels)
    }

    /// Fills the first [`size`](Self::size) bytes of `buffer` with code that is to run at
    /// `address`. `imports` gives the address of each import, at any distance. After an error,
    /// the buffer holds nothing that may be run.
    pub fn write(
        &mut self,
        buffer: &mut [u8],
        address: u64,
        imports: impl FnMut(&str) -> Option<u64>,
    ) -> Result<(), Error> {
        self.write_with(buffer, address, imports, |section, place| {
            place.copy_from_slice(&section.code[..place.len()]);
        })
    }

    /// As `write`, but it takes the code away, so it can be called only once. `transfer` copies a
    /// slice that it may spoil.
    #[cfg(feature = "std")]
    pub(crate) fn write_once(
        &mut self,
        buffer: &mut [u8],
        address: u64,
        imports: impl FnMut(&str) -> Option<u64>,
        transfer: fn(&mut [u8], &mut [u8]),
    ) -> Result<(), Error> {
        let Assembler { own, joined, .. } = self.assembler;
        let sections = iter::once(own).chain(joined);
        let codes: Vec<_> = sections.map(|each| mem::take(&mut each.code)).collect();
        let mut codes = codes.into_iter();
        self.write_with(buffer, address, imports, |_, place| {
            let mut code = codes.next().expect("there is one for each section");
            transfer(&mut code[..place.len()], place);
        })
    }

    fn write_with(
        &mut self,
        buffer: &mut [u8],
        address: u64,
        mut imports: impl FnMut(&str) -> Option<u64>,
        copy: impl FnMut(&Section, &mut [u8]),
    ) -> Result<(), Error> {
        let (needed, available) = (self.size(), buffer.len());
        let bytes = buffer
            .get_mut(..needed)
            .ok_or(Error::BufferFull { needed, available })?;
        check_address(address, self.align())?;
        self.bind_imports(&mut imports)?;
        Output::new(self.assembler, bytes, address).write(copy)
    }

    fn bind_imports(&mut self, imports: &mut dyn FnMut(&str) -> Option<u64>) -> Result<(), Error> {
        let addresses = &mut self.assembler.layout.import_addresses;
        addresses.clear();
        for item in &self.assembler.pool.items {
            addresses.push(match *item {
                Item::Import(name) | Item::ImportSlot(name) => {
                    imports(name).ok_or_else(|| Error::MissingImport {
                        name: Name::new(name),
                    })?
                }
                _ => 0,
            });
        }
        Ok(())
    }
}

impl fmt::Debug for Linker<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linker")
            .field("size", &self.size())
            .finish_non_exhaustive()
    }
}
