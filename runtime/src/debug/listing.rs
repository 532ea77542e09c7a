//! Prints finished code, stencil by stencil.

use alloc::{boxed::Box, format, string::String, vec::Vec};
use core::fmt::{self, Write};
use core::ops::Range;

use super::map::rows;
use crate::Linker;
use crate::assembler::trace::{Source, Span, Use};
use crate::format::Part;
use crate::format::debug::Row;

const BYTES_A_LINE: usize = 12;

type Decoder<'s> = Box<dyn Fn(usize, &[u8]) -> Option<(usize, String)> + 's>;

/// Finished code, annotated with its names, stencils, holes and source lines. Display it.
pub struct Listing<'s, 'a> {
    bytes: &'s [u8],
    names: Vec<(usize, &'s str)>,
    spans: Vec<Span<'s, 'a>>,
    code_size: usize,
    decoder: Option<Decoder<'s>>,
}

impl<'a> Linker<'_, 'a> {
    /// Annotates `bytes`, which are what this linker wrote, or [`Code::bytes`](crate::Code::bytes).
    /// Only stencils that were [recorded](crate::Assembler::record_debug_info) are named.
    pub fn listing<'s>(&'s self, bytes: &'s [u8]) -> Listing<'s, 'a> {
        let bytes = &bytes[..bytes.len().min(self.size())];
        Listing {
            bytes,
            names: self.names(),
            spans: self.spans(),
            code_size: self.code_size(),
            decoder: None,
        }
    }
}

impl<'s> Listing<'s, '_> {
    /// Shows instructions, and not only bytes. `decode` gets an offset and the bytes from there on,
    /// and gives the length and text of the first instruction.
    #[must_use]
    pub fn with_disassembler(
        mut self,
        decode: impl Fn(usize, &[u8]) -> Option<(usize, String)> + 's,
    ) -> Self {
        self.decoder = Some(Box::new(decode));
        self
    }

    fn write_bytes(
        &self,
        f: &mut fmt::Formatter<'_>,
        range: Range<usize>,
        rows: &[Row<'_>],
        is_code: bool,
    ) -> fmt::Result {
        let (mut at, end) = (range.start, range.end.min(self.bytes.len()));
        let mut rows = rows
            .iter()
            .map(|row| (range.start + row.offset as usize, row.line))
            .peekable();
        let mut shown = None;
        while at < end {
            while let Some((_, line)) = rows.next_if(|(start, _)| *start <= at) {
                if let Some(line) = line.filter(|line| shown.replace(*line) != Some(*line)) {
                    writeln!(f, "    // {}:{}: {}", line.file, line.number, line.text)?;
                }
            }
            let decoded = self
                .decoder
                .as_ref()
                .filter(|_| is_code)
                .and_then(|decode| decode(at, &self.bytes[at..end]));
            let undecoded = rows
                .peek()
                .map_or(BYTES_A_LINE, |(start, _)| BYTES_A_LINE.min(start - at));
            let (length, text) = decoded.unwrap_or((undecoded, String::new()));
            let next = at + length.clamp(1, end - at);
            let mut line = format!("    {at:06x} ");
            self.bytes[at..next]
                .iter()
                .try_for_each(|byte| write!(line, " {byte:02x}"))?;
            writeln!(f, "{}", format!("{line:48} {text}").trim_end())?;
            at = next;
        }
        Ok(())
    }

    /// Writes what the assembler itself added before `end`, and the names up to there.
    fn write_gap(&self, f: &mut fmt::Formatter<'_>, mut at: usize, end: usize) -> fmt::Result {
        let first = self.names.partition_point(|&(offset, _)| offset < at);
        let names = self.names[first..]
            .iter()
            .take_while(|&&(offset, _)| offset <= end);
        for (stop, name) in names
            .map(|&(offset, name)| (offset, Some(name)))
            .chain([(end, None)])
        {
            let split = self.code_size.clamp(at, stop);
            for (range, title) in [(at..split, "jump or padding"), (split..stop, "pool")] {
                if !range.is_empty() {
                    writeln!(f, "  ({title})")?;
                    self.write_bytes(f, range.clone(), &[], range.end <= self.code_size)?;
                }
            }
            name.into_iter()
                .try_for_each(|name| writeln!(f, "{name}:"))?;
            at = stop;
        }
        Ok(())
    }
}

impl fmt::Display for Listing<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut at = 0;
        for span in &self.spans {
            self.write_gap(f, at, span.range.start)?;
            let rows = rows(span).unwrap_or_default();
            match span.source {
                Source::Stencil(used, Part::Hot, _) => writeln!(f, "  {}", describe(used))?,
                Source::Stencil(used, Part::Cold, hot) => {
                    writeln!(f, "  {} (cold part, from {hot:06x})", describe(used))?
                }
                Source::Blob(blob) => writeln!(f, "  (blob {})", blob.index)?,
            }
            let is_code = !rows.is_empty() || matches!(span.source, Source::Stencil(..));
            self.write_bytes(f, span.range.clone(), &rows, is_code)?;
            at = span.range.end;
        }
        self.write_gap(f, at, self.bytes.len().max(at))
    }
}

impl fmt::Debug for Listing<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listing")
            .field("size", &self.bytes.len())
            .finish_non_exhaustive()
    }
}

/// The emit, spelt as a step of `metavar run`. Of variants with the same code, the first is named.
fn describe(used: &Use<'_>) -> String {
    let mut text = String::from(used.stencil.name());
    let Some(generator) = used.stencil.generator() else {
        return text;
    };
    let key = generator
        .variants()
        .find(|&(_, stencil)| stencil == used.stencil);
    for (var, value) in key
        .into_iter()
        .flat_map(|(key, _)| generator.assignment(key))
    {
        let _ = write!(text, " {}={value}", var.name());
    }
    for ((name, kind), &value) in generator
        .value_names()
        .zip(used.stencil.value_types())
        .zip(&used.values)
    {
        let _ = match kind.scalar {
            scalar if scalar.is_float() && scalar.bits() == 32 => {
                write!(text, " {name}={:?}", f32::from_bits(value as u32))
            }
            scalar if scalar.is_float() => write!(text, " {name}={:?}", f64::from_bits(value)),
            scalar if scalar.is_signed() => write!(text, " {name}={}", value as i64),
            _ if value > u32::MAX.into() => write!(text, " {name}={value:#x}"),
            _ => write!(text, " {name}={value}"),
        };
    }
    text
}
