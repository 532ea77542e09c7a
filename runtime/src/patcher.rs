//! Copies and patches into a caller's buffer, with no allocation.

use core::fmt;

use crate::format::record::label_addend;
use crate::format::shape::Shape;
use crate::format::{Part, Target};
use crate::{Blob, Error, Library, Name, Stencil};

/// Something outside the bytes being patched, whose address only the caller knows.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Symbol<'a> {
    /// The hot part that this cold part belongs to.
    Hot,
    /// The cold part that belongs to this hot part.
    Cold,
    /// A copy of a blob.
    Blob(Blob<'a>),
    /// An import or, if it is a function, a veneer that jumps to it.
    Import(&'a str),
    /// An aligned 8-byte word that holds an import's address.
    ImportSlot(&'a str),
}

impl fmt::Display for Symbol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Hot => f.write_str("its hot part"),
            Self::Cold => f.write_str("its cold part"),
            Self::Blob(blob) => write!(f, "blob {}", blob.index),
            Self::Import(name) => write!(f, "import `{name}`"),
            Self::ImportSlot(name) => write!(f, "a slot for `{name}`"),
        }
    }
}

/// Appends patched code to a buffer that will run at a given address.
///
/// The caller lays the code out: a label is an address, and each piece takes exactly the size that
/// [`Stencil::size`], [`Stencil::cold`], [`Blob::bytes`] or [`Isa::jump_size`](crate::Isa::jump_size)
/// gives. A call that fails leaves the code before it, and the position, as they were.
#[derive(Debug)]
pub struct Patcher<'a, 'buffer> {
    library: &'a Library<'a>,
    buffer: &'buffer mut [u8],
    load_address: u64,
    position: usize,
}

impl<'a, 'buffer> Patcher<'a, 'buffer> {
    /// Starts at the beginning of `buffer`. It takes stencils of any library that mixes with
    /// `library`.
    pub fn new(library: &'a Library<'a>, buffer: &'buffer mut [u8], load_address: u64) -> Self {
        Self {
            library,
            buffer,
            load_address,
            position: 0,
        }
    }

    /// The code so far.
    pub fn code(&self) -> &[u8] {
        &self.buffer[..self.position]
    }

    /// The address at which the next piece will run.
    pub fn address(&self) -> u64 {
        self.load_address.wrapping_add(self.position as u64)
    }

    /// Appends a stencil that refers to nothing but its operands. Its first exit falls through.
    pub fn emit(&mut self, stencil: Stencil, values: &[u64], labels: &[u64]) -> Result<(), Error> {
        self.emit_hot(stencil, values, labels, |_| None)
    }

    /// Appends the hot part of any stencil. `symbols` gives the address of what else it refers to.
    pub fn emit_hot<'s>(
        &mut self,
        stencil: Stencil<'s>,
        values: &[u64],
        labels: &[u64],
        mut symbols: impl FnMut(Symbol<'s>) -> Option<u64>,
    ) -> Result<(), Error> {
        self.emit_part(stencil, Part::Hot, values, labels, &mut symbols)
    }

    /// Appends the cold part of a stencil, given the same operands as its hot part. The address
    /// must be a multiple of [`Stencil::cold_align`].
    pub fn emit_cold<'s>(
        &mut self,
        stencil: Stencil<'s>,
        values: &[u64],
        labels: &[u64],
        mut symbols: impl FnMut(Symbol<'s>) -> Option<u64>,
    ) -> Result<(), Error> {
        self.emit_part(stencil, Part::Cold, values, labels, &mut symbols)
    }

    /// Appends a blob. The address must be a multiple of [`Blob::align`].
    pub fn emit_blob<'s>(
        &mut self,
        blob: Blob<'s>,
        mut symbols: impl FnMut(Symbol<'s>) -> Option<u64>,
    ) -> Result<(), Error> {
        check_address(self.address(), blob.align())?;
        let (shape, _) = blob.read().ok_or(Error::InvalidLibrary)?;
        self.append(blob.library, &shape, Part::Hot, |target| {
            look_up(blob.library, target, &mut symbols, || "blob")
        })
    }

    /// Appends a jump. After a stencil, it sends the first exit to `target`.
    pub fn jump(&mut self, target: u64) -> Result<(), Error> {
        let (jump, encoding) = self.library.isa().jump();
        let field = jump.len() - encoding.size();
        let from = self.address().wrapping_add(field as u64);
        let quantity = target.wrapping_add_signed(label_addend(encoding).into());
        let bytes = &mut self.stage(jump)?[field..];
        encoding
            .store(bytes, quantity, from)
            .ok_or(Error::OutOfReach { from, to: target })?;
        self.position += jump.len();
        Ok(())
    }

    /// Appends bytes as they are: padding, data or an import's slot.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.position += self.stage(bytes)?.len();
        Ok(())
    }

    /// Copies `bytes` to the position, without moving it.
    fn stage(&mut self, bytes: &[u8]) -> Result<&mut [u8], Error> {
        let room = &mut self.buffer[self.position..];
        let (needed, available) = (bytes.len(), room.len());
        let copy = room
            .get_mut(..needed)
            .ok_or(Error::BufferFull { needed, available })?;
        copy.copy_from_slice(bytes);
        Ok(copy)
    }

    fn emit_part<'s>(
        &mut self,
        stencil: Stencil<'s>,
        part: Part,
        values: &[u64],
        labels: &[u64],
        symbols: &mut dyn FnMut(Symbol<'s>) -> Option<u64>,
    ) -> Result<(), Error> {
        let shape = stencil.check(values, labels.len())?;
        check_address(self.address(), self.library.isa().instruction_align())?;
        if part == Part::Cold {
            check_address(self.address(), shape.cold_align)?;
        }
        let operand = |operands: &[u64], index: u8| {
            let operand = operands.get(usize::from(index));
            operand.copied().ok_or(Error::InvalidLibrary)
        };
        self.append(stencil.library, &shape, part, |target| match target {
            Target::Value(index) => operand(values, index),
            Target::Label(index) => operand(labels, index),
            _ => look_up(stencil.library, target, symbols, || stencil.name()),
        })
    }

    fn append(
        &mut self,
        library: &Library,
        shape: &Shape,
        part: Part,
        mut resolve: impl FnMut(Target) -> Result<u64, Error>,
    ) -> Result<(), Error> {
        check_mix(self.library, library)?;
        let start = self.address();
        let (bytes, itself) = match part {
            Part::Hot => (shape.hot, Target::Hot),
            Part::Cold => (shape.cold, Target::Cold),
        };
        let copy = self.stage(bytes)?;
        for patch in shape.patches().filter(|patch| patch.part == part) {
            let to = if patch.target == itself {
                start
            } else {
                resolve(patch.target)?
            };
            let from = start.wrapping_add(patch.offset.into());
            let field = copy
                .get_mut(patch.offset as usize..)
                .ok_or(Error::InvalidLibrary)?;
            let stored = patch
                .encoding
                .store(field, to.wrapping_add_signed(patch.addend), from);
            stored.ok_or(Error::OutOfReach { from, to })?;
        }
        self.position += bytes.len();
        Ok(())
    }
}

fn look_up<'s>(
    library: &'s Library<'s>,
    target: Target,
    symbols: &mut dyn FnMut(Symbol<'s>) -> Option<u64>,
    user: impl Fn() -> &'s str,
) -> Result<u64, Error> {
    let symbol = match target {
        Target::Hot => Symbol::Hot,
        Target::Cold => Symbol::Cold,
        Target::Blob(index) => Symbol::Blob(Blob { library, index }),
        Target::Import(index) => Symbol::Import(library.import(index)),
        Target::ImportSlot(index) => Symbol::ImportSlot(library.import(index)),
        Target::Value(_) | Target::Label(_) => return Err(Error::InvalidLibrary),
    };
    symbols(symbol).ok_or_else(|| match symbol {
        Symbol::Import(name) => Error::MissingImport {
            name: Name::new(name),
        },
        _ => Error::MissingSymbol {
            generator: Name::new(user()),
            symbol: Name::new(symbol),
        },
    })
}

pub(crate) fn check_address(address: u64, align: usize) -> Result<(), Error> {
    let aligned = address.is_multiple_of(align as u64);
    if aligned {
        Ok(())
    } else {
        Err(Error::Misaligned { address, align })
    }
}

pub(crate) fn check_mix(expected: &Library, library: &Library) -> Result<(), Error> {
    if core::ptr::addr_eq(expected, library) || expected.mixes_with(library) {
        return Ok(());
    }
    let (library, expected) = (Name::new(library.name()), Name::new(expected.name()));
    Err(Error::IncompatibleLibrary { library, expected })
}
