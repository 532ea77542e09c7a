//! A generator's stencils, disassembled.

use std::{collections::BTreeSet, fmt};

use metavar_runtime::{
    Generator, Library, Stencil,
    format::{
        debug::Section,
        image::{Encoding, Part, Patch, Target},
    },
};

use crate::{Error, isa, names};

/// Bytes beyond these, which only the longest x86 instructions have, push their line's text right.
const BYTES_A_LINE: usize = 10;

const TABLE_ENTRY: usize = 4;

/// The variants of one generator, disassembled, with each field that is patched named.
#[derive(Clone, Debug)]
pub struct Listing<'a> {
    library: &'a Library<'a>,
    generator: Generator<'a>,
    /// Words such as `T=i32` that a variant must have.
    wanted: Vec<String>,
}

impl<'a> Listing<'a> {
    /// Lists every variant of the generator called `name`.
    pub fn new(library: &'a Library<'a>, name: &str) -> Result<Self, Error> {
        Ok(Self {
            library,
            generator: names::generator(library, name).map_err(Error::new)?,
            wanted: Vec::new(),
        })
    }

    /// Keeps only the variants with an assignment such as `T=i32`. It is an error if none is left.
    pub fn only(mut self, assignment: &str) -> Result<Self, Error> {
        self.wanted
            .extend(assignment.split_whitespace().map(String::from));
        if self.variants().next().is_none() {
            let (name, wanted) = (self.generator.name(), self.wanted.join(" "));
            let mut error =
                metavar_spec::Error::new(format!("`{name}` has no variant with {wanted}"));
            for var in self.generator.vars() {
                error = error.note(format!(
                    "for {}, {}",
                    var.name(),
                    names::choices(var.values())
                ));
            }
            return Err(error.into());
        }
        Ok(self)
    }

    fn variants(&self) -> impl Iterator<Item = (String, Stencil<'a>)> {
        let named = self
            .generator
            .variants()
            .map(|(key, stencil)| (names::variant(self.generator, key), stencil));
        named.filter(|(name, _)| {
            self.wanted
                .iter()
                .all(|wanted| name.split(' ').any(|word| word == wanted))
        })
    }

    fn write_signature(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let generator = self.generator;
        writeln!(f, "generator {}", generator.name())?;
        for line in generator.doc().lines() {
            writeln!(f, "  // {line}")?;
        }
        for hole in generator.holes() {
            writeln!(f, "  hole {}: {}", hole.name(), hole.type_name())?;
        }
        for exit in generator.exits() {
            writeln!(f, "  exit {}: {:?}", exit.name(), exit.kind())?;
        }
        Ok(())
    }

    /// Disassembles one part of `stencil`, under its source lines if the library has them.
    fn write_code(
        &self,
        f: &mut fmt::Formatter<'_>,
        stencil: Stencil<'_>,
        part: Part,
    ) -> fmt::Result {
        let bytes = if part == Part::Hot {
            stencil.hot()
        } else {
            stencil.cold()
        };
        let patches: Vec<_> = stencil
            .patches()
            .filter(|patch| patch.part == part)
            .collect();
        let (bytes, tables) = bytes.split_at(code_length(bytes.len(), &patches));
        let mut patches = patches.into_iter().peekable();
        let rows = Section::of(self.library)
            .into_iter()
            .flat_map(|debug| debug.stencil(stencil));
        let mut rows = rows.filter(|row| row.part == part).peekable();
        let mut shown = None;
        for (offset, length, text) in isa::disassemble(self.library.isa(), bytes) {
            while let Some(row) = rows.next_if(|row| row.offset as usize <= offset) {
                if let Some(line) = row.line.filter(|line| shown.replace(*line) != Some(*line)) {
                    writeln!(f, "  // {}:{}: {}", line.file, line.number, line.text)?;
                }
            }
            let hex: Vec<_> = bytes[offset..][..length]
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect();
            let line = format!(
                "  {offset:4x}  {:width$}  {text}",
                hex.join(" "),
                width = 3 * BYTES_A_LINE - 1
            );
            let end = offset + length;
            let within =
                std::iter::from_fn(|| patches.next_if(|patch| (patch.offset as usize) < end));
            let fields: Vec<_> = within.map(|patch| self.describe(&patch, end)).collect();
            if fields.is_empty() {
                writeln!(f, "{line}")?;
            } else {
                writeln!(f, "{line:72} ; {}", fields.join(", "))?;
            }
        }
        if !tables.is_empty() {
            let entries = tables.len() / TABLE_ENTRY;
            writeln!(f, "  {:4x}  {entries} jump table entries", bytes.len())?;
        }
        Ok(())
    }

    /// What fills a field of the instruction that ends at `end`.
    fn describe(&self, patch: &Patch, end: usize) -> String {
        let target = names::patch_target(self.library, self.generator, patch.target);
        // x86 counts from the end of the instruction, which the addend makes up for.
        let addend = match patch.encoding {
            Encoding::Rel32 | Encoding::X86Branch32 | Encoding::X86TailJcc32 => patch
                .addend
                .wrapping_add(end as i64 - i64::from(patch.offset)),
            _ => patch.addend,
        };
        let value = match (patch.target, addend) {
            (_, 0) => target,
            // As the listing's own offsets are.
            (Target::Hot | Target::Cold, 1..) => format!("{target}+{addend:#x}"),
            _ => format!("{target}{addend:+}"),
        };
        match patch.encoding {
            Encoding::Bits {
                from: from @ 1.., ..
            } => format!("{value} >> {from}"),
            _ => value,
        }
    }
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_signature(f)?;
        let mut blobs = BTreeSet::new();
        for (variant, stencil) in self.variants() {
            let title = format!("{} {variant}", self.generator.name());
            writeln!(f, "\n{}: {} bytes", title.trim_end(), stencil.size())?;

            self.write_code(f, stencil, Part::Hot)?;
            if !stencil.cold().is_empty() {
                writeln!(f, "  cold: {} bytes", stencil.cold().len())?;
                self.write_code(f, stencil, Part::Cold)?;
            }
            blobs.extend(stencil.patches().filter_map(|patch| match patch.target {
                Target::Blob(index) => Some(index as usize),
                _ => None,
            }));
        }
        for blob in self
            .library
            .blobs()
            .filter(|blob| blobs.contains(&blob.index()))
        {
            let (index, bytes, align) = (blob.index(), blob.bytes(), blob.align());
            writeln!(
                f,
                "\nblob{index}: {} bytes, aligned to {align}",
                bytes.len()
            )?;
        }
        Ok(())
    }
}

/// Where the jump tables that end a part start. No two fields of instructions touch, so a run of
/// touching ones is data.
fn code_length(length: usize, sorted: &[Patch]) -> usize {
    let entries = sorted.iter().rev().zip(1..).take_while(|(patch, count)| {
        patch.encoding == Encoding::Rel32 && patch.offset as usize + count * TABLE_ENTRY == length
    });
    match entries.count() {
        0 | 1 => length,
        count => length - count * TABLE_ENTRY,
    }
}
