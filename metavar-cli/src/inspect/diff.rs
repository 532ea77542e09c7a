//! How the sizes of stencils changed between two libraries.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use metavar_runtime::Library;
use serde::Serialize;

use super::table;
use crate::names;

/// The generators whose variants or sizes differ between two libraries.
///
/// Generators are matched by name and variants by the values of their metavars, so reordering a
/// spec changes nothing.
#[derive(Clone, Debug, Serialize)]
pub struct Diff {
    target: Change<String>,
    file_size: Change<usize>,
    total: Row,
    generators: Vec<Row>,
}

#[derive(Clone, Debug, Default, Serialize)]
struct Change<T> {
    old: T,
    new: T,
}

#[derive(Clone, Debug, Default, Serialize)]
struct Row {
    name: String,
    variants: Change<usize>,
    /// Hot bytes, summed over the variants.
    size: Change<usize>,
    cold_size: Change<usize>,
    /// Of the variants in both libraries, how many have more hot bytes, and how many have fewer.
    grew: usize,
    shrank: usize,
}

/// The hot and cold size of each variant of a generator.
type Sizes = BTreeMap<String, (usize, usize)>;

impl Diff {
    /// Compares two libraries.
    pub fn new(old: &Library<'_>, new: &Library<'_>) -> Self {
        let generators = old.generators().chain(new.generators());
        let names: BTreeSet<_> = generators.map(|generator| generator.name()).collect();
        let mut total = Row::named("total");
        let mut generators = Vec::new();
        for name in names {
            let (old, new) = (sizes(old, name), sizes(new, name));
            total.add(&old, &new);
            if old != new {
                let mut row = Row::named(name);
                row.add(&old, &new);
                generators.push(row);
            }
        }
        Self {
            target: Change {
                old: old.target().to_owned(),
                new: new.target().to_owned(),
            },
            file_size: Change {
                old: old.as_bytes().len(),
                new: new.as_bytes().len(),
            },
            total,
            generators,
        }
    }

    /// Whether both libraries have the same variants, of the same sizes.
    pub fn is_empty(&self) -> bool {
        self.generators.is_empty()
    }
}

fn sizes(library: &Library<'_>, name: &str) -> Sizes {
    let Some(generator) = library.find(name) else {
        return Sizes::new();
    };
    let variants = generator.variants().map(|(key, stencil)| {
        let variant = names::variant(generator, key);
        let mut words: Vec<_> = variant.split(' ').collect();
        words.sort_unstable();
        (words.join(" "), (stencil.size(), stencil.cold().len()))
    });
    variants.collect()
}

impl Row {
    fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    fn add(&mut self, old: &Sizes, new: &Sizes) {
        self.variants.old += old.len();
        self.variants.new += new.len();
        for (hot, cold) in old.values() {
            self.size.old += hot;
            self.cold_size.old += cold;
        }
        for (variant, (hot, cold)) in new {
            self.size.new += hot;
            self.cold_size.new += cold;
            if let Some((before, _)) = old.get(variant) {
                self.grew += usize::from(hot > before);
                self.shrank += usize::from(hot < before);
            }
        }
    }

    fn cells(&self) -> [String; 6] {
        let name = match self.variants {
            Change { old: 0, new: 1.. } => format!("{} (added)", self.name),
            Change { old: 1.., new: 0 } => format!("{} (removed)", self.name),
            _ => self.name.clone(),
        };
        [
            name,
            self.variants.to_string(),
            self.size.to_string(),
            self.cold_size.to_string(),
            self.grew.to_string(),
            self.shrank.to_string(),
        ]
    }
}

impl fmt::Display for Change<usize> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { old, new } = *self;
        match new as i64 - old as i64 {
            0 => write!(f, "{new}"),
            change => write!(f, "{old} -> {new} ({change:+})"),
        }
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.target.old != self.target.new {
            writeln!(f, "target: {} -> {}", self.target.old, self.target.new)?;
        }
        if self.is_empty() {
            writeln!(f, "no stencil changed size")?;
        } else {
            let heading = [
                "generator",
                "variants",
                "hot bytes",
                "cold bytes",
                "grew",
                "shrank",
            ];
            let mut rows = vec![heading.map(String::from)];
            rows.extend(self.generators.iter().chain([&self.total]).map(Row::cells));
            table::write(f, &rows)?;
        }
        writeln!(f, "file bytes: {}", self.file_size)
    }
}
