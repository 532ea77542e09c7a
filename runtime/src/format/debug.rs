//! The optional section that holds each stencil's call frames and source lines.
//!
//! Both are rows of one table: a row holds from its offset to the next row's. Tables, frames and
//! lines are each stored once, since the variants of a generator mostly differ only in registers.

use alloc::vec::Vec;

use super::Part;
use super::cursor::{Cursor, List};
use crate::{Blob, Library, Stencil};

/// The section's tag.
pub const TAG: [u8; 4] = *b"DBUG";

/// Stands for a generator's number in the index, beside a blob's number.
const BLOB: u32 = u32::MAX - 2;
/// Set in a row's offset if it is in the cold part.
const COLD: u32 = 1 << 31;
const NO_LINE: u32 = u32::MAX;

/// How to find the caller. Registers have their DWARF numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
pub struct Frame {
    /// The canonical frame address is this register plus `offset`.
    pub register: u16,
    /// See `register`.
    pub offset: i32,
    /// The registers that are saved, each with its offset from that address.
    pub saved: Vec<(u16, i32)>,
}

/// A line of a spec, or of a file that it names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode))]
pub struct Line<'a> {
    /// The path, relative to the spec's folder.
    pub file: &'a str,
    /// From 1.
    pub number: u32,
    /// What it says.
    pub text: &'a str,
}

/// What holds from one offset of a stencil or blob on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row<'a> {
    /// The part that the offset is in.
    pub part: Part,
    /// Where it starts to hold.
    pub offset: u32,
    /// The call frame.
    pub frame: Frame,
    /// The source line, if there is one.
    pub line: Option<Line<'a>>,
}

/// A library's debug section, read in place. Damage to it yields wrong rows, never a panic.
#[derive(Clone, Copy)]
pub struct Section<'a> {
    index: &'a [[u8; 12]],
    tables: List<'a>,
    frames: List<'a>,
    lines: List<'a>,
}

fn words(entry: &[u8; 12]) -> [u32; 3] {
    let mut entry = Cursor::new(entry);
    [entry.u32(), entry.u32(), entry.u32()]
}

impl<'a> Section<'a> {
    /// The library's section, if it was built with one.
    pub fn of(library: &Library<'a>) -> Option<Self> {
        let mut body = Cursor::new(library.section(TAG)?);
        let section = Self {
            index: body.table(),
            tables: body.list(),
            frames: body.list(),
            lines: body.list(),
        };
        body.whole(section)
    }

    /// The rows of a stencil, the hot part's first.
    pub fn stencil(self, stencil: Stencil<'_>) -> impl Iterator<Item = Row<'a>> + use<'a> {
        self.rows([stencil.generator_number(), stencil.record()])
    }

    /// The rows of a blob. Only a function has any.
    pub fn blob(self, blob: Blob<'_>) -> impl Iterator<Item = Row<'a>> + use<'a> {
        self.rows([BLOB, blob.index])
    }

    fn rows(self, key: [u32; 2]) -> impl Iterator<Item = Row<'a>> + use<'a> {
        let found = self
            .index
            .binary_search_by(|entry| words(entry)[..2].cmp(&key));
        let rows = found.map_or(&[][..], |at| {
            self.tables.get(words(&self.index[at])[2] as usize).table()
        });
        rows.iter().map(words).map(move |[offset, frame, line]| {
            let (mut frame, mut text) = (
                self.frames.get(frame as usize),
                self.lines.get(line as usize),
            );
            let pair =
                |fields: &mut Cursor| (u16::from_le_bytes(fields.array()), fields.u32() as i32);
            let (register, frame_offset) = pair(&mut frame);
            let saved = frame
                .table::<6>()
                .iter()
                .map(|saved| pair(&mut Cursor::new(saved)));
            Row {
                part: if offset & COLD == 0 {
                    Part::Hot
                } else {
                    Part::Cold
                },
                offset: offset & !COLD,
                frame: Frame {
                    register,
                    offset: frame_offset,
                    saved: saved.collect(),
                },
                line: (line != NO_LINE).then(|| Line {
                    file: text.str(),
                    number: text.u32(),
                    text: text.str(),
                }),
            }
        })
    }
}

#[cfg(feature = "write")]
pub use write::{Owner, SectionWriter};

#[cfg(feature = "write")]
mod write {
    use alloc::{collections::BTreeMap, vec, vec::Vec};

    use super::{BLOB, COLD, NO_LINE, Part, Row, TAG};
    use crate::format::image::{SectionImage, StencilId};
    use crate::format::writer::{WriteError, encode, list};
    use crate::stencil::{ENTRY, RETURN};

    /// What some rows describe.
    #[derive(Clone, Copy, Debug)]
    pub enum Owner {
        /// A stencil, as a variant of the generator with this index.
        Variant(u32, StencilId),
        /// The built-in entry.
        Entry(StencilId),
        /// The built-in return.
        Return(StencilId),
        /// The blob with this index.
        Blob(u32),
    }

    /// Builds a debug section.
    #[derive(Debug, Default)]
    pub struct SectionWriter {
        index: BTreeMap<[u32; 2], u32>,
        tables: Numbered,
        frames: Numbered,
        lines: Numbered,
    }

    /// Encoded items, each with its place in a list.
    #[derive(Debug, Default)]
    struct Numbered(BTreeMap<Vec<u8>, u32>);

    impl Numbered {
        fn number(&mut self, item: impl bincode::Encode) -> u32 {
            let next = self.0.len() as u32;
            *self.0.entry(encode(item)).or_insert(next)
        }

        fn into_items(self) -> Vec<Vec<u8>> {
            let mut items = vec![Vec::new(); self.0.len()];
            for (item, number) in self.0 {
                items[number as usize] = item;
            }
            items
        }
    }

    impl SectionWriter {
        /// Where variants of one generator share a stencil, the first one's rows stand for all.
        pub fn add(&mut self, owner: Owner, rows: &[Row<'_>]) {
            let key = match owner {
                Owner::Variant(generator, stencil) => [generator, stencil.0],
                Owner::Entry(stencil) => [ENTRY, stencil.0],
                Owner::Return(stencil) => [RETURN, stencil.0],
                Owner::Blob(index) => [BLOB, index],
            };
            if rows.is_empty() || self.index.contains_key(&key) {
                return;
            }
            let table = rows.iter().map(|row| {
                let part = if row.part == Part::Cold { COLD } else { 0 };
                let line = row.line.map_or(NO_LINE, |line| self.lines.number(line));
                [row.offset | part, self.frames.number(&row.frame), line]
            });
            self.index
                .insert(key, self.tables.number(table.collect::<Vec<_>>()));
        }

        /// The section, for [`LibraryImage::extra_sections`](crate::format::image::LibraryImage).
        pub fn finish(self) -> Result<SectionImage, WriteError> {
            let index: Vec<_> = self.index.into_iter().collect();
            let [tables, frames, lines] =
                [self.tables, self.frames, self.lines].map(|items| list(items.into_items()));
            Ok(SectionImage {
                tag: TAG,
                bytes: encode((index, tables?, frames?, lines?)),
            })
        }
    }
}
