//! What the toolchain hands to the [`Writer`](super::Writer): a library as plain owned data.

use alloc::{string::String, vec::Vec};

use bincode::{Decode, Encode};

pub use super::patch::{Encoding, Part, Patch, Target};
pub use crate::operand::{ExitKind, HoleKind};
pub use crate::value::{Scalar, ValueType};

/// A compiled variant.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct StencilImage {
    /// The bytes copied in line, without the jump to the first exit.
    pub hot: Vec<u8>,
    /// Unlikely blocks and the stencil's own jump tables.
    pub cold: Vec<u8>,
    /// The alignment of `cold`: a power of two, or 0 for none.
    pub cold_align: u32,
    /// The fields to fill, in any order.
    pub patches: Vec<Patch>,
    /// What each value operand accepts, whether or not a patch uses it.
    pub values: Vec<ValueType>,
}

/// Constant data or a helper function, which stencils share.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct BlobImage {
    /// The contents.
    pub bytes: Vec<u8>,
    /// The alignment: a power of two, or 0 for none.
    pub align: u32,
    /// The fields to fill. They refer to blobs, to imports, or to this blob as `Hot`.
    pub patches: Vec<Patch>,
}

/// A stencil that a writer has stored: the offset of its record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
pub struct StencilId(pub u32);

/// Everything in a library but the stencils' own records.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct LibraryImage {
    /// The spec's name.
    pub name: String,
    /// The target triple, normalized: libraries mix only if theirs are equal.
    pub target: String,
    /// The CPU features that the code needs beyond the target's baseline.
    pub features: Vec<String>,
    /// The registers that every stencil agrees on.
    pub protocol: ProtocolImage,
    /// The generators.
    pub generators: Vec<GeneratorImage>,
    /// What `Target::Blob` indexes.
    pub blobs: Vec<BlobImage>,
    /// What `Target::Import` and `Target::ImportSlot` index.
    pub imports: Vec<String>,
    /// The built-in entry from the C ABI. It takes one label.
    pub entry: StencilId,
    /// The built-in return.
    pub ret: StencilId,
    /// The files that the library was built from.
    pub sources: Vec<SourceImage>,
    /// Sections that readers may ignore.
    pub extra_sections: Vec<SectionImage>,
}

/// The register protocol.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct ProtocolImage {
    /// The pinned registers, in order.
    pub pinned: Vec<PinnedImage>,
    /// The number of integer registers, not counting pinned ones.
    pub int: u32,
    /// The number of floating-point registers.
    pub float: u32,
}

/// A pinned register.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct PinnedImage {
    /// Its name.
    pub name: String,
    /// Its C++ type.
    pub type_name: String,
}

/// A generator and its variants.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct GeneratorImage {
    /// Its name.
    pub name: String,
    /// Its documentation, or nothing.
    pub doc: String,
    /// Its metavars.
    pub vars: Vec<VarImage>,
    /// Its holes, label holes too, in declaration order.
    pub holes: Vec<HoleImage>,
    /// Its exits, in declaration order.
    pub exits: Vec<ExitImage>,
    /// Each variant's key and stencil, in any order. A key is a mixed-radix number whose digits
    /// index the metavars' domains; the first metavar is the most significant.
    pub variants: Vec<(u64, StencilId)>,
}

/// A metavar.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct VarImage {
    /// Its name.
    pub name: String,
    /// The name of its domain under `[metavars]`, or nothing if the domain is written in place.
    pub domain_name: String,
    /// Its values.
    pub domain: DomainImage,
}

/// The values of a metavar, in the order of their digits.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub enum DomainImage {
    /// `false`, then `true`.
    Bool,
    /// Consecutive integers.
    Range {
        /// The first.
        start: i64,
        /// How many there are.
        count: u64,
    },
    /// Listed integers.
    Integers(Vec<i64>),
    /// The names of an enum's values.
    Enum(Vec<String>),
    /// Built-in types.
    Types(Vec<Scalar>),
}

/// A hole.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct HoleImage {
    /// Its name.
    pub name: String,
    /// What fills it.
    pub kind: HoleKind,
    /// Its type as the spec wrote it, such as `T`, `const Vm*` or `fn(i64) -> i64`.
    pub type_name: String,
}

/// An exit.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Encode, Decode)]
pub struct ExitImage {
    /// Its name.
    pub name: String,
    /// How control leaves through it.
    pub kind: ExitKind,
}

/// A file that a library was built from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct SourceImage {
    /// Its path, relative to the spec.
    pub path: String,
    /// The digest of its contents.
    pub digest: [u8; 32],
}

/// An optional section.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Encode, Decode)]
pub struct SectionImage {
    /// Its tag, which no other section may have.
    pub tag: [u8; 4],
    /// Its contents.
    pub bytes: Vec<u8>,
}
