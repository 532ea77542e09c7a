//! What differs between object formats: how assembly is spelt, and how relocations read.

mod coff;
mod elf;
mod field;
mod macho;
mod riscv;

use metavar_runtime::format::image::Encoding;
use object::{Object as _, ObjectSection as _, ObjectSymbol as _, RelocationTarget};

pub(crate) use self::coff::SLOT_PREFIX;
use self::field::Field;
use crate::target::{System, Target};

/// What a section holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Code,
    /// Not written once it has been relocated.
    Constant,
    Mutable,
    ThreadLocal,
}

/// How clang spells assembly for one target.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    pub comment: &'static str,
    /// Precedes every C name.
    pub symbol_prefix: &'static str,
    /// Begins the labels that never reach the symbol table.
    pub private_prefix: &'static str,
    /// Judges a section by the operands of its `.section`.
    pub storage: fn(&[String]) -> Storage,
}

impl Dialect {
    pub fn of(target: Target) -> Self {
        match target.system() {
            System::Linux => elf::dialect(target.isa()),
            System::MacOs => macho::dialect(target.isa()),
            System::Windows => coff::dialect(target.isa()),
        }
    }

    /// Whether a label among code marks a place in a function, and not the start of an item.
    pub fn is_inner_label(&self, label: &str) -> bool {
        label.starts_with(self.private_prefix) && !self.is_pool_label(label)
    }

    /// Whether it names a jump table or an entry of a function's constant pool.
    pub fn is_pool_label(&self, label: &str) -> bool {
        // Mach-O also has labels that only its linker sees. No C name can be mistaken for one.
        let for_linker = label
            .strip_prefix('l')
            .filter(|_| !self.symbol_prefix.is_empty());
        let name = label.strip_prefix(self.private_prefix).or(for_linker);
        name.is_some_and(|name| name.starts_with("JTI") || name.starts_with("CPI"))
    }
}

/// An assembled [`Listing`](crate::assembly::Listing).
#[derive(Debug)]
pub(crate) struct Object {
    /// The one section of code and constants, with its relocated fields zero.
    pub bytes: Vec<u8>,
    pub positions: Vec<usize>,
    /// In the order of their offsets.
    pub relocations: Vec<Relocation>,
}

#[derive(Debug)]
pub(crate) struct Relocation {
    pub offset: usize,
    pub kind: RelocationKind,
    pub symbol: Symbol,
    pub addend: i64,
}

#[derive(Clone, Debug)]
pub(crate) enum RelocationKind {
    /// Refers to the symbol.
    Direct(Encoding),
    /// Refers to a word that holds the symbol's address.
    Slot(Encoding),
    ThreadLocal,
    /// Described for the user.
    Unknown(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Symbol {
    /// By its C name.
    Undefined(String),
    /// An offset in [`Object::bytes`].
    At(usize),
}

impl Object {
    pub fn read(file: &[u8], target: Target) -> Result<Self, String> {
        let file = object::File::parse(file).map_err(|cause| cause.to_string())?;
        let section = |name| {
            file.section_by_name(name)
                .ok_or(format!("it has no section `{name}`"))
        };
        let (text, table) = (section(".text")?, section(".data")?);
        let words = table
            .data()
            .map_err(|cause| cause.to_string())?
            .as_chunks()
            .0;
        let mut object = Self {
            bytes: text.data().map_err(|cause| cause.to_string())?.to_vec(),
            positions: words
                .iter()
                .map(|word| u32::from_le_bytes(*word) as usize)
                .collect(),
            relocations: Vec::new(),
        };
        for (offset, relocation) in table.relocations() {
            let position = object.positions.get_mut(offset as usize / 4);
            let (position, term) = position
                .zip(riscv::term(&file, &relocation))
                .ok_or("the assembler could not compute where code lies")?;
            *position = position.wrapping_add_signed(term);
        }
        for (offset, relocation) in text.relocations() {
            let field = Field {
                section: &mut object.bytes,
                offset: offset as usize,
            };
            let relocation = Relocation::read(&file, target, &relocation, field);
            object
                .relocations
                .push(relocation.ok_or("a relocation has no symbol")?);
        }
        object
            .relocations
            .sort_by_key(|relocation| relocation.offset);
        riscv::pair_halves(&mut object.relocations)?;
        Ok(object)
    }
}

impl Relocation {
    fn read(
        file: &object::File<'_>,
        target: Target,
        relocation: &object::Relocation,
        mut field: Field<'_>,
    ) -> Option<Self> {
        let (isa, flags) = (target.isa(), relocation.flags());
        let known = match target.system() {
            System::Linux => Some((elf::kind(isa, flags), relocation.addend())),
            System::MacOs => macho::read(isa, relocation, &mut field),
            System::Windows => coff::read(isa, relocation, &mut field),
        };
        let (mut kind, addend) =
            known.unwrap_or_else(|| (RelocationKind::Unknown(format!("{flags:?}")), 0));
        let RelocationTarget::Symbol(index) = relocation.target() else {
            return None;
        };
        let symbol = file.symbol_by_index(index).ok()?;
        let symbol = if symbol.is_undefined() {
            let name = symbol.name().ok()?;
            let mut name = name
                .strip_prefix(Dialect::of(target).symbol_prefix)
                .unwrap_or(name);
            if target.system() == System::Windows {
                if let (Some(import), &RelocationKind::Direct(encoding)) =
                    (name.strip_prefix(SLOT_PREFIX), &kind)
                {
                    (name, kind) = (import, RelocationKind::Slot(encoding));
                }
                name = coff::import_name(name);
            }
            Symbol::Undefined(name.to_owned())
        } else {
            Symbol::At(symbol.address() as usize)
        };
        Some(Self {
            offset: field.offset,
            kind,
            symbol,
            addend,
        })
    }
}
