//! What differs between object formats: how assembly is spelt, and how relocations read.

mod elf;

use metavar_runtime::format::image::Encoding;
use object::{Object as _, ObjectSection as _, ObjectSymbol as _, RelocationTarget};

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
            System::Linux | System::MacOs | System::Windows => elf::dialect(target.isa()),
        }
    }

    /// Whether a label among code marks a place in a function, and not the start of an item.
    pub fn is_inner_label(&self, label: &str) -> bool {
        label.starts_with(self.private_prefix) && !self.is_pool_label(label)
    }

    /// Whether it names a jump table or an entry of a function's constant pool.
    pub fn is_pool_label(&self, label: &str) -> bool {
        let name = label.trim_start_matches(['.', 'L', 'l']);
        name.starts_with("JTI") || name.starts_with("CPI")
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

#[derive(Debug)]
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
        if table.relocations().next().is_some() {
            return Err("the assembler could not compute where code lies".into());
        }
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
        let prefix = Dialect::of(target).symbol_prefix;
        for (offset, relocation) in text.relocations() {
            let symbol = symbol(&file, &relocation, prefix).ok_or("a relocation has no symbol")?;
            let kind = elf::kind(target.isa(), relocation.flags());
            let (offset, addend) = (offset as usize, relocation.addend());
            object.relocations.push(Relocation {
                offset,
                kind,
                symbol,
                addend,
            });
        }
        object
            .relocations
            .sort_by_key(|relocation| relocation.offset);
        Ok(object)
    }
}

fn symbol(
    file: &object::File<'_>,
    relocation: &object::Relocation,
    prefix: &str,
) -> Option<Symbol> {
    let RelocationTarget::Symbol(index) = relocation.target() else {
        return None;
    };
    let symbol = file.symbol_by_index(index).ok()?;
    if !symbol.is_undefined() {
        return Some(Symbol::At(symbol.address() as usize));
    }
    let name = symbol.name().ok()?;
    Some(Symbol::Undefined(
        name.strip_prefix(prefix).unwrap_or(name).to_owned(),
    ))
}
