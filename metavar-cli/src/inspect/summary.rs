//! A library at a glance.

use std::{collections::HashSet, fmt};

use metavar_runtime::{Generator, Library};

use super::table;

/// A library's target, protocol, imports and sources, and the sizes of each generator's stencils.
#[derive(Clone, Copy, Debug)]
pub struct Summary<'a> {
    library: &'a Library<'a>,
}

impl<'a> Summary<'a> {
    /// Summarises `library`.
    pub fn new(library: &'a Library<'a>) -> Self {
        Self { library }
    }

    fn facts(&self) -> [(&'static str, Vec<String>); 8] {
        let library = self.library;
        let protocol = library.protocol();
        let stencils = library
            .generators()
            .flat_map(|generator| generator.variants());
        let records: Vec<_> = stencils.map(|(_, stencil)| stencil.record()).collect();
        let distinct = records.iter().collect::<HashSet<_>>().len();
        let blob_bytes: usize = library.blobs().map(|blob| blob.bytes().len()).sum();
        let pinned = protocol
            .pinned()
            .map(|pinned| format!("{} {}", pinned.type_name(), pinned.name()));
        let banks = [
            format!("{} int", protocol.int()),
            format!("{} float", protocol.float()),
        ];
        let size = vec![
            format!("{} bytes", library.as_bytes().len()),
            format!("{blob_bytes} of them in constants and helpers"),
        ];
        [
            ("library", vec![library.name().to_owned()]),
            ("target", vec![library.target().to_owned()]),
            ("features", library.features().map(String::from).collect()),
            ("registers", pinned.chain(banks).collect()),
            (
                "stencils",
                vec![records.len().to_string(), format!("{distinct} distinct")],
            ),
            ("size", size),
            ("imports", library.imports().map(String::from).collect()),
            (
                "sources",
                library
                    .sources()
                    .map(|source| source.path.to_owned())
                    .collect(),
            ),
        ]
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, values) in self.facts() {
            if !values.is_empty() {
                writeln!(f, "{name:10} {}", values.join(", "))?;
            }
        }
        writeln!(f)?;
        let heading = [
            "generator",
            "variants",
            "hot min",
            "mean",
            "max",
            "cold max",
        ];
        let rows = self.library.generators().map(row);
        table::write(
            f,
            &[heading.map(String::from)]
                .into_iter()
                .chain(rows)
                .collect::<Vec<_>>(),
        )
    }
}

fn row(generator: Generator<'_>) -> [String; 6] {
    let hot: Vec<_> = generator
        .variants()
        .map(|(_, stencil)| stencil.size())
        .collect();
    let cold = generator
        .variants()
        .map(|(_, stencil)| stencil.cold().len());
    let mean = hot.iter().sum::<usize>() as f64 / hot.len().max(1) as f64;
    [
        generator.name().to_owned(),
        hot.len().to_string(),
        hot.iter().min().unwrap_or(&0).to_string(),
        format!("{mean:.1}"),
        hot.iter().max().unwrap_or(&0).to_string(),
        cold.max().unwrap_or(0).to_string(),
    ]
}
