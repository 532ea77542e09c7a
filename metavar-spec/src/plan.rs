//! A spec resolved for one target.

use std::path::PathBuf;

use crate::{Domain, Generator, Location, Source};

/// What one target's library is to contain: a checked [`Spec`](crate::Spec), with that target's
/// overrides applied.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The library's name.
    pub name: String,
    /// The directory that the spec's paths are relative to. Never the empty path.
    pub directory: PathBuf,
    /// The headers to include, each as the spec spells its path.
    pub includes: Vec<Source>,
    /// The helpers: those of `helper_files` in order, then those of `helpers`.
    pub helpers: Vec<Source>,
    /// Flags for clang: the spec's, then the target's.
    pub flags: Vec<String>,
    /// The CPU features that stencils may use.
    pub features: Vec<String>,
    /// Named integers.
    pub constants: Vec<(String, i64)>,
    /// The register protocol.
    pub registers: Registers,
    /// The domains under `[metavars]`.
    pub domains: Vec<NamedDomain>,
    /// The generators, in declaration order.
    pub generators: Vec<Generator>,
    /// The spec as UTF-8 with Unix line ends and no byte-order mark. For a spec declared in Rust,
    /// a canonical description that covers the variants which its closures admit.
    pub text: String,
    /// The `source` and helper files that were read, each once. Headers are read by clang alone.
    pub files: Vec<InputFile>,
}

impl Plan {
    /// The number of variants of all generators.
    pub fn variant_count(&self) -> u64 {
        self.generators.iter().map(Generator::variant_count).sum()
    }

    /// The generator with this name.
    pub fn generator(&self, name: &str) -> Option<&Generator> {
        self.generators
            .iter()
            .find(|generator| generator.name == name)
    }
}

/// The register protocol that every stencil of a library follows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Registers {
    /// The registers that are always live and go by name.
    pub pinned: Vec<Pinned>,
    /// The number of integer registers besides the pinned ones.
    pub int: u32,
    /// The number of float registers.
    pub float: u32,
    /// The table that had the last word on the protocol.
    pub location: Location,
}

/// A pinned register.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pinned {
    /// Its name in bodies.
    pub name: String,
    /// Its C++ type: a pointer or a built-in integer type.
    pub c_type: String,
    /// Whether the type is a pointer.
    pub is_pointer: bool,
}

/// A domain declared under `[metavars]`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedDomain {
    /// Its name.
    pub name: String,
    /// Its values.
    pub domain: Domain,
}

/// A file that a spec names.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InputFile {
    /// The path as the spec spells it, relative to [`Plan::directory`].
    pub path: String,
    /// The contents, normalised as [`Plan::text`] is.
    pub text: String,
}
