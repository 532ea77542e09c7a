//! A library's stencils as data.

use metavar_runtime::{Generator, Library, Stencil, VarValue};
use serde::{Serialize, Serializer, ser::SerializeMap};

use crate::{Error, names};

/// A library's stencils with their metavars and sizes. It serializes as `inspect --json` prints.
#[derive(Clone, Debug)]
pub struct Contents<'a> {
    library: &'a Library<'a>,
    generators: Vec<Generator<'a>>,
}

impl<'a> Contents<'a> {
    /// Lists the stencils of the generator called `name`, or else of all.
    pub fn new(library: &'a Library<'a>, name: Option<&str>) -> Result<Self, Error> {
        let generators = match name {
            Some(name) => vec![names::generator(library, name).map_err(Error::new)?],
            None => library.generators().collect(),
        };
        Ok(Self {
            library,
            generators,
        })
    }
}

impl Serialize for Contents<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (library, protocol) = (self.library, self.library.protocol());
        let registers = RegisterCounts {
            pinned: protocol.pinned().map(|pinned| pinned.name()).collect(),
            int: protocol.int(),
            float: protocol.float(),
        };
        let stencils = self.generators.iter().flat_map(|&generator| {
            generator
                .variants()
                .map(move |(key, stencil)| Entry::new(generator, key, stencil))
        });
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("name", library.name())?;
        map.serialize_entry("target", library.target())?;
        map.serialize_entry("features", &library.features().collect::<Vec<_>>())?;
        map.serialize_entry("registers", &registers)?;
        map.serialize_entry("imports", &library.imports().collect::<Vec<_>>())?;
        map.serialize_entry(
            "sources",
            &library
                .sources()
                .map(|source| source.path)
                .collect::<Vec<_>>(),
        )?;
        map.serialize_entry("stencils", &stencils.collect::<Vec<_>>())?;
        map.end()
    }
}

#[derive(Serialize)]
struct RegisterCounts<'a> {
    pinned: Vec<&'a str>,
    int: usize,
    float: usize,
}

#[derive(Serialize)]
struct Entry<'a> {
    name: &'a str,
    vars: Vars<'a>,
    size: usize,
    cold_size: usize,
}

impl<'a> Entry<'a> {
    fn new(generator: Generator<'a>, key: u64, stencil: Stencil<'a>) -> Self {
        Self {
            name: generator.name(),
            vars: Vars(generator, key),
            size: stencil.size(),
            cold_size: stencil.cold().len(),
        }
    }
}

/// The metavars of the variant with a key.
struct Vars<'a>(Generator<'a>, u64);

impl Serialize for Vars<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (var, value) in self.0.assignment(self.1) {
            match value {
                VarValue::Bool(value) => map.serialize_entry(var.name(), &value),
                VarValue::Integer(value) => map.serialize_entry(var.name(), &value),
                named => map.serialize_entry(var.name(), &named.to_string()),
            }?;
        }
        map.end()
    }
}
