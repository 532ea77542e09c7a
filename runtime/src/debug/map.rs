//! What installed code looks like from outside: its functions, call frames and source lines.

use alloc::{borrow::ToOwned, format, string::String, vec, vec::Vec};
use core::ops::Range;

use crate::assembler::trace::{Source, Span};
use crate::format::Part;
use crate::format::debug::{Frame, Row, Section};
use crate::{InstallError, Isa, Linker};

#[derive(Debug)]
pub(super) struct Map {
    pub isa: Isa,
    pub range: Range<u64>,
    /// In order of address.
    pub functions: Vec<Function>,
    pub files: Vec<String>,
}

/// A run of code with one name.
#[derive(Debug)]
pub(super) struct Function {
    pub name: String,
    pub range: Range<u64>,
    /// Each holds from its address on; before the first, that of a function's entry does.
    pub frames: Vec<(u64, Frame)>,
    /// Addresses, each with an index into [`Map::files`] and a line.
    pub lines: Vec<(u64, usize, u32)>,
}

/// The frame on entry to a function, and so between any two stencils.
pub(super) fn entry_frame(isa: Isa) -> Frame {
    match isa {
        Isa::X86_64 => Frame {
            register: 7,
            offset: 8,
            saved: vec![(16, -8)],
        },
        Isa::Aarch64 => Frame {
            register: 31,
            offset: 0,
            saved: Vec::new(),
        },
        Isa::Riscv64 => Frame {
            register: 2,
            offset: 0,
            saved: Vec::new(),
        },
    }
}

/// The rows of a span, if its library has any.
pub(super) fn rows<'a>(span: &Span<'_, 'a>) -> Option<Vec<Row<'a>>> {
    let (mut rows, part): (Vec<_>, _) = match span.source {
        Source::Stencil(used, part, _) => (
            Section::of(used.stencil.library)?
                .stencil(used.stencil)
                .collect(),
            part,
        ),
        Source::Blob(blob) => (Section::of(blob.library)?.blob(blob).collect(), Part::Hot),
    };
    rows.retain(|row| row.part == part && (row.offset as usize) < span.range.len());
    rows.sort_by_key(|row| row.offset);
    Some(rows)
}

impl Map {
    pub fn new(linker: &Linker<'_, '_>, address: u64) -> Result<Self, InstallError> {
        if let Some(library) = linker
            .libraries()
            .find(|library| Section::of(library).is_none())
        {
            return Err(InstallError::NoDebugInfo(library.name().to_owned()));
        }
        let (isa, library) = (linker.library().isa(), linker.library().name());
        let at = |offset: usize| address + offset as u64;
        let mut map = Self {
            isa,
            range: at(0)..at(linker.size()),
            functions: Vec::new(),
            files: Vec::new(),
        };
        let names = linker.names();
        let mut waiting = names.iter().peekable();
        for span in linker.spans() {
            while let Some((offset, name)) =
                waiting.next_if(|(offset, _)| *offset <= span.range.start)
            {
                map.begin(name, at(*offset), at(linker.code_size()));
            }
            let rows = rows(&span).unwrap_or_default();
            let (name, end) = match span.source {
                Source::Blob(_) if rows.is_empty() => continue,
                Source::Blob(blob) => (
                    format!("{}_helper{}", blob.library.name(), blob.index),
                    span.range.end,
                ),
                Source::Stencil(used, ..)
                    if used.stencil == used.stencil.library.entry_stencil() =>
                {
                    (format!("{library}_entry"), linker.code_size())
                }
                Source::Stencil(_, part, hot) => {
                    let named = names[..names.partition_point(|(offset, _)| *offset <= hot)].last();
                    let name = named.map_or(library, |(_, name)| name);
                    (
                        format!("{name}{}", if part == Part::Cold { ".cold" } else { "" }),
                        linker.code_size(),
                    )
                }
            };
            if map
                .functions
                .last()
                .is_none_or(|function| function.name != name)
            {
                map.begin(&name, at(span.range.start), at(end));
            }
            map.add_rows(at(span.range.start)..at(span.range.end), rows);
        }
        for (offset, name) in waiting {
            map.begin(name, at(*offset), at(linker.code_size()));
        }
        map.functions.retain(|function| !function.range.is_empty());
        Ok(map)
    }

    /// Starts a function, which runs to `end` unless another starts sooner.
    fn begin(&mut self, name: &str, start: u64, end: u64) {
        if let Some(last) = self.functions.last_mut() {
            last.range.end = last.range.end.min(start);
        }
        self.functions.push(Function {
            name: name.to_owned(),
            range: start..end,
            frames: Vec::new(),
            lines: Vec::new(),
        });
    }

    fn add_rows(&mut self, range: Range<u64>, rows: Vec<Row<'_>>) {
        let Some(function) = self.functions.last_mut() else {
            return;
        };
        let entry = entry_frame(self.isa);
        let mut set_frame = |at, frame| {
            if function.frames.last().map_or(&entry, |(_, last)| last) != &frame {
                function.frames.push((at, frame));
            }
        };
        for row in rows {
            let at = range.start + u64::from(row.offset);
            set_frame(at, row.frame);
            if let Some(line) = row.line {
                let file = self
                    .files
                    .iter()
                    .position(|file| file == line.file)
                    .unwrap_or_else(|| {
                        self.files.push(line.file.to_owned());
                        self.files.len() - 1
                    });
                function.lines.push((at, file, line.number));
            }
        }
        set_frame(range.end, entry.clone());
    }
}
