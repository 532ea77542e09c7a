//! Generators, and the selection of their variants.

use core::fmt;

use crate::format::cursor::{Cursor, Items, List};
use crate::{Error, Exit, ExitKind, Hole, HoleKind, Library, Name, Stencil, Var, VarValue};

/// A family of stencils, with one for each allowed assignment of its metavars.
///
/// A variant's *key* is a mixed-radix number. Each digit is the position of a metavar's value in
/// its domain, and the first metavar is the most significant.
#[derive(Clone, Copy)]
pub struct Generator<'a> {
    library: &'a Library<'a>,
    index: u32,
    /// The offsets of records: indexed by key if `keys` is empty, else in step with it.
    pub(crate) table: &'a [[u8; 4]],
    pub(crate) keys: &'a [[u8; 8]],
    /// Read on demand, so that selection touches none of it.
    rest: Cursor<'a>,
}

pub(crate) struct Description<'a> {
    pub vars: List<'a>,
    pub holes: List<'a>,
    pub exits: List<'a>,
    name: &'a str,
    doc: &'a str,
    pub intact: bool,
}

impl<'a> Generator<'a> {
    #[inline]
    pub(crate) const fn new(library: &'a Library<'a>, index: u32) -> Self {
        let mut rest = library.generators.get(index as usize);
        Self {
            library,
            index,
            table: rest.table(),
            keys: rest.table(),
            rest,
        }
    }

    pub(crate) fn description(&self) -> Description<'a> {
        let mut item = self.rest;
        let (vars, holes, exits) = (item.list(), item.list(), item.list());
        Description {
            vars,
            holes,
            exits,
            name: item.str(),
            doc: item.str(),
            intact: item.intact,
        }
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        self.description().name
    }

    /// Its documentation, which may be empty.
    pub fn doc(&self) -> &'a str {
        self.description().doc
    }

    /// Its metavars.
    pub fn vars(&self) -> impl Items<Var<'a>> + use<'a> {
        self.description().vars.map(Var::read)
    }

    /// Its holes, in declaration order.
    pub fn holes(&self) -> impl Items<Hole<'a>> + use<'a> {
        self.description().holes.map(Hole::read)
    }

    /// Its exits, in declaration order.
    pub fn exits(&self) -> impl Items<Exit<'a>> + use<'a> {
        self.description().exits.map(Exit::read)
    }

    /// Whether its first exit leads to the code emitted next, and so takes no label.
    pub fn falls_through(&self) -> bool {
        self.exits()
            .next()
            .is_some_and(|exit| exit.kind() == ExitKind::Jump)
    }

    /// The names of its value operands, in order: the holes that are not labels.
    pub fn value_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.holes()
            .filter(|hole| hole.kind() != HoleKind::Label)
            .map(|hole| hole.name())
    }

    /// The names of its label operands, in order: the label holes, then each exit that jumps to
    /// or calls a label.
    pub fn label_names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let holes = self.holes().filter(|hole| hole.kind() == HoleKind::Label);
        let exits = self.exits().skip(self.falls_through().into());
        let exits = exits.filter(|exit| matches!(exit.kind(), ExitKind::Jump | ExitKind::Call));
        holes
            .map(|hole| hole.name())
            .chain(exits.map(|exit| exit.name()))
    }

    /// The variant with this key. It fails if the filter excluded that assignment.
    #[inline(always)]
    pub fn select(&self, key: u64) -> Result<Stencil<'a>, Error> {
        let position = match self.keys {
            [] => usize::try_from(key).ok(),
            keys => keys
                .binary_search_by_key(&key, |key| u64::from_le_bytes(*key))
                .ok(),
        };
        match position.and_then(|position| self.stencil(position)) {
            Some(stencil) => Ok(stencil),
            None => {
                let (generator, assignment) = describe(self.library, self.index, key);
                Err(Error::NoVariant {
                    generator,
                    assignment,
                })
            }
        }
    }

    #[inline(always)]
    fn stencil(&self, position: usize) -> Option<Stencil<'a>> {
        let record = u32::from_le_bytes(*self.table.get(position)?);
        // `NO_VARIANT` is past the records, so one check serves for both.
        Stencil::new(self.library, record, self.index)
    }

    /// Its variants and their keys, in ascending order of key.
    pub fn variants(&self) -> impl Iterator<Item = (u64, Stencil<'a>)> + Clone + use<'a> {
        let this = *self;
        (0..self.table.len()).filter_map(move |position| {
            let key = this.keys.get(position).map(|key| u64::from_le_bytes(*key));
            Some((key.unwrap_or(position as u64), this.stencil(position)?))
        })
    }

    /// The key of an assignment, if there is a value for each metavar and each is in its domain.
    pub fn key(&self, values: &[VarValue]) -> Option<u64> {
        let key = self.vars().zip(values).try_fold(0u64, |key, (var, value)| {
            key.checked_mul(var.len())?
                .checked_add(var.position(*value)?)
        });
        key.filter(|_| values.len() == self.vars().len())
    }

    /// The assignment that a key stands for. It is empty if the key is outside the domains.
    pub fn assignment(&self, key: u64) -> impl Iterator<Item = (Var<'a>, VarValue<'a>)> + use<'a> {
        self.vars().scan(
            (key, self.key_count().unwrap_or(0)),
            |(key, weight), var| {
                *weight = weight.checked_div(var.len())?;
                let value = var.value(key.checked_div(*weight)?)?;
                *key %= *weight;
                Some((var, value))
            },
        )
    }

    pub(crate) fn key_count(&self) -> Option<u64> {
        self.vars()
            .try_fold(1u64, |count, var| count.checked_mul(var.len()))
    }
}

/// Takes no `Generator`, so that `select` can keep one in registers.
#[cold]
fn describe(library: &Library, index: u32, key: u64) -> (Name, Name<64>) {
    let generator = Generator::new(library, index);
    let assignment = fmt::from_fn(|f| {
        let mut separator = "";
        for (var, value) in generator.assignment(key) {
            write!(f, "{separator}{}={value}", var.name())?;
            separator = ", ";
        }
        if separator.is_empty() {
            write!(f, "key {key}")
        } else {
            Ok(())
        }
    });
    (Name::new(generator.name()), Name::new(assignment))
}

impl fmt::Debug for Generator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Generator").field(&self.name()).finish()
    }
}
