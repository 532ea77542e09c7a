//! Reads the TOML format. It checks keys and the shapes of values, and leaves their meaning to
//! the code that also checks specs declared in Rust.

mod generator;
mod item;

use std::path::Path;

use item::{Document, Item, entries, optional, texts};

use crate::{Error, SpecBuilder, TargetSpec};

const TOP_LEVEL_KEYS: [&str; 11] = [
    "name",
    "include",
    "helpers",
    "helper_files",
    "flags",
    "constants",
    "registers",
    "target",
    "metavars",
    "templates",
    "stencils",
];

pub(crate) fn read(text: &str, path: &Path) -> Result<SpecBuilder, Error> {
    let document = Document::new(text, path);
    let value = document.parse()?;
    let root = Item::root(&document, &value);
    let [
        name,
        include,
        helpers,
        helper_files,
        flags,
        constants,
        registers,
        target,
        metavars,
        templates,
        stencils,
    ] = root.fields("the spec", TOP_LEVEL_KEYS)?;
    let name = name.ok_or_else(|| {
        root.missing("the spec", "name")
            .help("begin it with `name = \"...\"`")
    })?;
    let generators = |table, role| -> Result<Vec<_>, Error> {
        entries(table, Ok)?
            .into_iter()
            .map(|(name, item)| generator::read(role, name, item))
            .collect()
    };
    Ok(SpecBuilder {
        name: name.text()?,
        directory: path.parent().map(Path::to_owned).unwrap_or_default(),
        toml: Some(text.into()),
        includes: texts(include)?,
        helpers: optional(helpers, Item::text)?
            .map(|text| text.source)
            .into_iter()
            .collect(),
        helper_files: texts(helper_files)?,
        defaults: settings([registers, flags, None, constants])?,
        targets: entries(target, |item| {
            settings(item.fields(
                "`[target]`",
                ["registers", "flags", "features", "constants"],
            )?)
        })?,
        domains: entries(metavars, generator::domain)?,
        templates: generators(templates, "template")?,
        generators: generators(stencils, "stencil")?,
    })
}

fn settings(
    [registers, flags, features, constants]: [Option<Item<'_>>; 4],
) -> Result<TargetSpec, Error> {
    let fields = optional(registers, |item| {
        item.fields("`[registers]`", ["pinned", "int", "float"])
    })?;
    let [pinned, int, float] = fields.unwrap_or_default();
    let count = |item: Item<'_>| Ok((item.integer()?, item.location()));
    Ok(TargetSpec {
        flags: texts(flags)?,
        features: texts(features)?,
        constants: entries(constants, Item::integer)?,
        pinned: optional(pinned, |item| item.list(Item::text))?,
        int: optional(int, count)?,
        float: optional(float, count)?,
        registers_location: registers.map(Item::location),
    })
}
