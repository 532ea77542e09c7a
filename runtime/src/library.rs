//! A library, read in place.

use core::fmt;

use crate::format::cursor::{Cursor, Items, List};
use crate::format::record::Classes;
use crate::format::shape::TYPE_SIZE;
use crate::format::{self, HEADER_SIZE, MAGIC, TAGS, VERSION};
use crate::stencil::{ENTRY, RETURN};
use crate::{Blob, Generator, Isa, OpenError, Protocol, Stencil, validate};

/// A stencil library. It borrows the file's bytes, and copies only one table of 2 KiB.
///
/// Any host can open and patch a library for any target. No file can make that panic or touch
/// memory out of bounds, but to *run* a library's code is to trust it.
#[derive(Clone)]
pub struct Library<'a> {
    pub(crate) records: &'a [u8],
    pub(crate) classes: Aligned<Classes>,
    pub(crate) shapes: &'a [u8],
    pub(crate) value_types: &'a [[u8; TYPE_SIZE]],
    pub(crate) generators: List<'a>,
    pub(crate) blobs: List<'a>,
    pub(crate) imports: List<'a>,
    pub(crate) sources: List<'a>,
    pub(crate) features: List<'a>,
    protocol: Protocol<'a>,
    file: &'a [u8],
    name: &'a str,
    target: &'a str,
    isa: Isa,
    checksum: u64,
    entry: u32,
    ret: u32,
}

/// Every emit reads a class. A copy is one load nearer than the file, and no class straddles two
/// cache lines.
#[derive(Clone)]
#[repr(align(32))]
pub(crate) struct Aligned<T>(pub T);

/// A file that a library was built from.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source<'a> {
    /// Its path, relative to the spec.
    pub path: &'a str,
    /// The digest of its contents.
    pub digest: [u8; 32],
}

impl<'a> Source<'a> {
    pub(crate) fn read(item: &mut Cursor<'a>) -> Self {
        Self {
            path: item.str(),
            digest: item.array(),
        }
    }
}

const fn malformed<T>(cause: &'static str) -> Result<T, OpenError> {
    Err(OpenError::Malformed { cause })
}

/// Checks the header. Returns the checksum that it claims.
const fn header(file: &[u8]) -> Result<u64, OpenError> {
    let mut header = Cursor::new(file);
    let (magic, version, expected) = (header.u64(), header.u32(), header.u64());
    let (checksum, found) = (header.u64(), file.len() as u64);
    if magic != u64::from_le_bytes(MAGIC) {
        Err(OpenError::NotALibrary)
    } else if !header.intact {
        let expected = HEADER_SIZE as u64;
        Err(OpenError::Truncated { expected, found })
    } else if version > VERSION {
        Err(OpenError::NewerVersion { version })
    } else if version < VERSION {
        malformed("the format version is 0")
    } else if found < expected {
        Err(OpenError::Truncated { expected, found })
    } else if found > expected {
        malformed("the file is longer than its header says")
    } else {
        Ok(checksum)
    }
}

/// Finds the sections with the given tags, and refuses any other that is required.
const fn sections<const N: usize>(
    file: &[u8],
    tags: [[u8; 4]; N],
) -> Result<[Option<&[u8]>; N], OpenError> {
    let mut found = [None; N];
    let mut rest = Cursor::new(file);
    rest.take(HEADER_SIZE as u64);
    let mut count = rest.u64();
    while count > 0 && rest.intact {
        let (tag, [required], body) = (rest.array(), rest.array(), rest.bytes());
        match position(&tags, tag) {
            Some(index) if found[index].is_none() => found[index] = Some(body),
            Some(_) => return malformed("a section is repeated"),
            None if required == 0 || position(&TAGS, tag).is_some() || !rest.intact => {}
            None => return Err(OpenError::NewerSection { tag }),
        }
        count -= 1;
    }
    if rest.intact && rest.rest.is_empty() {
        Ok(found)
    } else {
        malformed("the sections do not fill the file")
    }
}

const fn position(tags: &[[u8; 4]], tag: [u8; 4]) -> Option<usize> {
    match tags {
        [] => None,
        [rest @ .., last] if u32::from_le_bytes(*last) == u32::from_le_bytes(tag) => {
            Some(rest.len())
        }
        [rest @ .., _] => position(rest, tag),
    }
}

impl<'a> Library<'a> {
    /// Opens a library, checking its checksum and every table, in time linear in its size.
    pub fn open(file: &'a [u8]) -> Result<Self, OpenError> {
        if header(file)? != format::checksum(&file[HEADER_SIZE..]) {
            return Err(OpenError::Damaged);
        }
        let library = Self::read(file)?;
        validate::library(&library).map_err(|cause| OpenError::Malformed { cause })?;
        Ok(library)
    }

    /// Opens a library that was validated when its bindings were generated. This reads only the
    /// list of sections, and does even that at compile time if it initializes a `static`.
    ///
    /// # Panics
    ///
    /// If `file` is not a whole library of a version that this runtime reads.
    pub const fn embedded(file: &'a [u8]) -> Self {
        match Self::read(file) {
            Ok(library) => library,
            Err(OpenError::NewerVersion { .. } | OpenError::NewerSection { .. }) => {
                panic!("the embedded stencil library needs a newer metavar-runtime")
            }
            Err(_) => panic!("the embedded stencil library is damaged; build it again"),
        }
    }

    const fn read(file: &'a [u8]) -> Result<Self, OpenError> {
        let (checksum, found) = match (header(file), sections(file, TAGS)) {
            (Ok(checksum), Ok(found)) => (checksum, found),
            (Err(error), _) | (_, Err(error)) => return Err(error),
        };
        let mut bodies = [Cursor::new(&[]); TAGS.len()];
        let mut index = 0;
        while index < TAGS.len() {
            let Some(body) = found[index] else {
                return malformed("a section is missing");
            };
            bodies[index] = Cursor::new(body);
            index += 1;
        }
        let [
            head,
            protocol,
            generators,
            classes,
            records,
            shapes,
            types,
            blobs,
            imports,
            sources,
        ] = &mut bodies;
        let (name, target) = (head.str(), head.str());
        let Some((classes, [])) = classes.rest.as_chunks().0.split_first_chunk() else {
            return malformed("the class table has the wrong size");
        };
        let Some(isa) = Isa::of_target(target) else {
            return Err(OpenError::UnknownIsa);
        };
        let library = Self {
            features: head.list(),
            entry: head.u32(),
            ret: head.u32(),
            protocol: Protocol::read(protocol),
            generators: generators.list(),
            records: records.rest,
            shapes: shapes.rest,
            value_types: types.rest.as_chunks().0,
            blobs: blobs.list(),
            imports: imports.list(),
            sources: sources.list(),
            classes: Aligned(*classes),
            file,
            name,
            target,
            isa,
            checksum,
        };
        let lists = generators.intact && blobs.intact && imports.intact && sources.intact;
        if head.intact && protocol.intact && lists {
            Ok(library)
        } else {
            malformed("a section is cut short")
        }
    }

    /// The name of the spec that it was built from.
    pub const fn name(&self) -> &'a str {
        self.name
    }

    /// The target triple.
    pub const fn target(&self) -> &'a str {
        self.target
    }

    /// The instruction set.
    pub const fn isa(&self) -> Isa {
        self.isa
    }

    /// The checksum in the file's header, which identifies its contents.
    pub const fn checksum(&self) -> u64 {
        self.checksum
    }

    /// The CPU features that its code needs beyond the target's baseline.
    pub fn features(&self) -> impl Items<&'a str> + use<'a> {
        self.features.map(Cursor::str)
    }

    /// The registers that its stencils agree on.
    pub const fn protocol(&self) -> Protocol<'a> {
        self.protocol
    }

    /// Whether its stencils and those of `other` can be parts of one function.
    pub fn mixes_with(&self, other: &Library) -> bool {
        self.target == other.target && self.protocol == other.protocol
    }

    /// Its generators.
    pub fn generators(&self) -> impl Items<Generator<'_>> {
        (0..self.generators.len()).map(|index| self.generator(index))
    }

    /// The generator with this index.
    ///
    /// # Panics
    ///
    /// If there is none.
    #[inline]
    pub const fn generator(&self, index: usize) -> Generator<'_> {
        assert!(
            index < self.generators.len(),
            "the library has no generator with this index"
        );
        Generator::new(self, index as u32)
    }

    /// The generator with this name, by a linear search.
    pub fn find(&self, name: &str) -> Option<Generator<'_>> {
        self.generators().find(|generator| generator.name() == name)
    }

    /// The built-in entry from the C ABI. Its one label operand is the code to call.
    pub const fn entry_stencil(&self) -> Stencil<'_> {
        Stencil::at(self, self.entry, ENTRY)
    }

    /// The built-in return from the innermost call or entry.
    pub const fn return_stencil(&self) -> Stencil<'_> {
        Stencil::at(self, self.ret, RETURN)
    }

    /// The names of the host symbols that its code uses.
    pub fn imports(&self) -> impl Items<&'a str> + use<'a> {
        self.imports.map(Cursor::str)
    }

    /// The constants and helper functions that its stencils share.
    pub fn blobs(&self) -> impl Items<Blob<'_>> {
        (0..self.blobs.len() as u32).map(|index| Blob {
            library: self,
            index,
        })
    }

    /// The import that a patch's target indexes.
    #[doc(hidden)]
    pub fn import(&self, index: u32) -> &'a str {
        self.imports.get(index as usize).str()
    }

    /// The files that it was built from.
    #[doc(hidden)]
    pub fn sources(&self) -> impl Items<Source<'a>> + use<'a> {
        self.sources.map(Source::read)
    }

    /// The contents of a section.
    #[doc(hidden)]
    pub fn section(&self, tag: [u8; 4]) -> Option<&'a [u8]> {
        sections(self.file, [tag]).ok()?[0]
    }

    /// The whole file.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.file
    }
}

impl fmt::Debug for Library<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Library")
            .field(&self.name)
            .field(&self.target)
            .finish()
    }
}
