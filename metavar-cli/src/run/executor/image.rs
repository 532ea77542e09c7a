//! Loads relocatable ELF objects, as a linker and a dynamic loader would between them.
//!
//! It lets code that clang compiled run on any machine with no linker for that ISA. It shares
//! nothing with the extractor or the patcher, which `metavar verify` checks against it.

use std::{collections::HashMap, ops::Range};

use metavar_runtime::Isa;
use object::{
    Architecture, File, Object, ObjectSection, ObjectSymbol, RelocationFlags, RelocationTarget,
    SectionFlags, SectionIndex, SymbolIndex, SymbolKind, elf,
};

use super::{
    CODE_ADDRESS, Segment,
    relocation::{Fixup, STUB_SIZE, STUB_TARGET, apply, stub},
};

/// Where objects are loaded: far from all that stray code is likely to touch.
pub(crate) const IMAGE_ADDRESS: u64 = CODE_ADDRESS + 0x2d_5a00_0000;

/// The largest page of any system.
const PAGE: usize = 1 << 16;
/// Between the sections that cannot be written.
const FILLER: u8 = 0xa5;
const LARGEST_IMAGE: usize = 1 << 28;

/// A function that stands for each symbol that is found nowhere, if an object defines it.
pub(crate) const FALLBACK: &str = "__mv_missing_import";

/// Objects that have been linked with each other.
#[derive(Default)]
pub(crate) struct Image {
    pub segments: Vec<Segment>,
    pub addresses: Range<u64>,
    /// The symbols that [`FALLBACK`] stands for.
    pub missing: Vec<String>,
    symbols: HashMap<String, u64>,
}

/// Where each section lies, as an offset from the start of the image.
struct Layout {
    sections: HashMap<(usize, SectionIndex), usize>,
    /// Room for a stub for each symbol of each object.
    stubs: Vec<usize>,
    gap: usize,
    writable: usize,
    size: usize,
}

impl Image {
    /// Whether `file` is what [`link`](Self::link) takes.
    pub(crate) fn is_object(file: &[u8]) -> bool {
        file.starts_with(&elf::ELFMAG) && file.get(16..18) == Some(&elf::ET_REL.to_le_bytes())
    }

    /// Links `objects` for the page at `base`, taking what they leave undefined from `imports`.
    /// Before each section go `gap` bytes of filler.
    pub(crate) fn link(
        objects: &[&[u8]],
        isa: Isa,
        (base, gap): (u64, usize),
        imports: impl Fn(&str) -> Option<u64>,
    ) -> Result<Self, String> {
        let files = objects.iter().map(|&bytes| File::parse(bytes));
        let files: Vec<_> = files.collect::<Result<_, _>>().map_err(text)?;
        let architecture = match isa {
            Isa::X86_64 => Architecture::X86_64,
            Isa::Aarch64 => Architecture::Aarch64,
            _ => Architecture::Riscv64,
        };
        if files.iter().any(|file| file.architecture() != architecture) {
            return Err("it is for another instruction set than the library".into());
        }
        let layout = Layout::of(&files, gap)?;
        let mut image = Self {
            addresses: base..base + layout.size as u64,
            ..Self::default()
        };
        for global in [true, false] {
            for (number, file) in files.iter().enumerate() {
                let named = |symbol: &object::Symbol<'_, '_>| {
                    symbol.is_global() == global && (global || symbol.kind() == SymbolKind::Text)
                };
                for symbol in file.symbols().filter(named) {
                    if let Some(offset) = layout.offset(number, &symbol) {
                        let name = symbol.name().map_err(text)?.to_owned();
                        image.symbols.entry(name).or_insert(base + offset);
                    }
                }
            }
        }
        let mut bytes = vec![0; layout.size];
        bytes[..layout.writable].fill(FILLER);
        for (number, file) in files.iter().enumerate() {
            image.place(number, file, &layout, &mut bytes, &imports)?;
        }
        let data = bytes.split_off(layout.writable);
        let parts = [(0, bytes, true), (layout.writable, data, false)];
        let parts = parts.into_iter().filter(|part| !part.1.is_empty());
        image
            .segments
            .extend(parts.map(|(offset, mut bytes, is_code)| {
                let size = bytes.len();
                bytes.truncate(
                    bytes
                        .iter()
                        .rposition(|&byte| byte != 0)
                        .map_or(0, |last| last + 1),
                );
                Segment {
                    address: base + offset as u64,
                    bytes,
                    size,
                    is_code,
                }
            }));
        Ok(image)
    }

    pub(crate) fn symbol(&self, name: &str) -> Option<u64> {
        self.symbols.get(name).copied()
    }

    /// What a stencil gets for an import. `NAME.stencil` is `NAME` in the stencils' own C ABI.
    pub(crate) fn import(&self, name: &str) -> Option<u64> {
        self.symbol(&format!("{name}.stencil"))
            .or(self.symbol(name))
    }

    pub(crate) fn name_at(&self, address: u64) -> Option<&str> {
        let there = self.symbols.iter().filter(|symbol| *symbol.1 == address);
        there.map(|symbol| symbol.0.as_str()).min()
    }

    fn place(
        &mut self,
        number: usize,
        file: &File<'_>,
        layout: &Layout,
        bytes: &mut [u8],
        imports: &impl Fn(&str) -> Option<u64>,
    ) -> Result<(), String> {
        let (base, isa) = (self.addresses.start, file.architecture());
        let mut targets = HashMap::new();
        for section in file.sections() {
            let Some(&start) = layout.sections.get(&(number, section.index())) else {
                continue;
            };
            let data = section.data().map_err(text)?;
            bytes[start..][..data.len()].copy_from_slice(data);
            let mut fixups = Vec::new();
            for (offset, relocation) in section.relocations() {
                let (RelocationFlags::Elf { r_type }, RelocationTarget::Symbol(index)) =
                    (relocation.flags(), relocation.target())
                else {
                    continue;
                };
                let stub_offset = layout.stubs[number] + STUB_SIZE * index.0;
                let symbol = match targets.get(&index) {
                    Some(&known) => known,
                    None => {
                        let address = self.resolve(number, file, index, layout, imports)?;
                        let code = stub(isa, address).ok_or("its ISA is unknown")?;
                        bytes[stub_offset..][..STUB_SIZE].copy_from_slice(&code);
                        *targets.entry(index).or_insert(address)
                    }
                };
                let stub = base + stub_offset as u64;
                fixups.push(Fixup {
                    kind: r_type,
                    offset: offset as usize,
                    symbol,
                    addend: relocation.addend(),
                    callee: if self.addresses.contains(&symbol) {
                        symbol
                    } else {
                        stub
                    },
                    slot: stub + STUB_TARGET as u64,
                });
            }
            apply(
                isa,
                &fixups,
                &mut bytes[start..][..data.len()],
                base + start as u64,
            )?;
        }
        Ok(())
    }

    fn resolve(
        &mut self,
        number: usize,
        file: &File<'_>,
        index: SymbolIndex,
        layout: &Layout,
        imports: &impl Fn(&str) -> Option<u64>,
    ) -> Result<u64, String> {
        let symbol = file.symbol_by_index(index).map_err(text)?;
        if let Some(offset) = layout.offset(number, &symbol) {
            return Ok(self.addresses.start + offset);
        }
        let name = symbol.name().map_err(text)?;
        if let Some(address) = self.symbol(name).or_else(|| imports(name)) {
            return Ok(address);
        }
        self.missing.push(name.to_owned());
        let fallback = self.symbol(FALLBACK);
        fallback.ok_or_else(|| format!("nothing defines `{name}`"))
    }
}

impl Layout {
    fn of(files: &[File<'_>], gap: usize) -> Result<Self, String> {
        let mut layout = Self {
            sections: HashMap::new(),
            stubs: Vec::new(),
            gap,
            writable: 0,
            size: 0,
        };
        for file in files {
            layout.stubs.push(layout.size);
            layout.size += STUB_SIZE * (file.symbols().count() + 1);
        }
        layout.add_sections(files, elf::SHF_ALLOC)?;
        layout.size = layout.size.next_multiple_of(PAGE);
        layout.writable = layout.size;
        layout.add_sections(files, elf::SHF_ALLOC | elf::SHF_WRITE)?;
        Ok(layout)
    }

    fn add_sections(&mut self, files: &[File<'_>], wanted: u32) -> Result<(), String> {
        for (number, file) in files.iter().enumerate() {
            for section in file.sections() {
                let SectionFlags::Elf { sh_flags } = section.flags() else {
                    return Err("it is not ELF".into());
                };
                let is_wanted = sh_flags as u32 & (elf::SHF_ALLOC | elf::SHF_WRITE) == wanted;
                if !is_wanted || section.name() == Ok(".eh_frame") {
                    continue;
                }
                let start = (self.size + self.gap)
                    .next_multiple_of((section.align() as usize).clamp(1, PAGE));
                self.sections.insert((number, section.index()), start);
                self.size = start.saturating_add(section.size() as usize);
                if self.size > LARGEST_IMAGE {
                    return Err(format!("it needs more than {LARGEST_IMAGE} bytes"));
                }
            }
        }
        Ok(())
    }

    fn offset(&self, number: usize, symbol: &object::Symbol<'_, '_>) -> Option<u64> {
        let section = self.sections.get(&(number, symbol.section_index()?))?;
        let offset = symbol.address().checked_add(*section as u64)?;
        (offset <= self.size as u64).then_some(offset)
    }
}

fn text(error: object::Error) -> String {
    error.to_string()
}
