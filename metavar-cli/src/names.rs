//! Looking up what a user named in a library, and saying what else there is.

use std::fmt::Display;

use metavar_runtime::{Generator, Library, format::image::Target};

const MOST_CHOICES: usize = 24;

/// The generator called `name`, or a message that lists the others.
pub(crate) fn generator<'a>(library: &'a Library<'a>, name: &str) -> Result<Generator<'a>, String> {
    library.find(name).ok_or_else(|| {
        let names = choices(library.generators().map(|generator| generator.name()));
        format!(
            "library `{}` has no generator `{name}`; {names}",
            library.name()
        )
    })
}

/// The metavars of the variant with this key, as `T=i32 n=0`.
pub(crate) fn variant(generator: Generator<'_>, key: u64) -> String {
    let pairs = generator
        .assignment(key)
        .map(|(var, value)| format!("{}={value}", var.name()));
    pairs.collect::<Vec<_>>().join(" ")
}

/// A clause that lists `names`, or the first of many.
pub(crate) fn choices(names: impl IntoIterator<Item = impl Display>) -> String {
    let mut names = names.into_iter().map(|name| name.to_string());
    let listed: Vec<_> = names.by_ref().take(MOST_CHOICES).collect();
    let more = if names.next().is_some() { ", ..." } else { "" };
    match listed.as_slice() {
        [] => "there are none".to_owned(),
        [only] => format!("there is only {only}"),
        _ => format!("the choices are {}{more}", listed.join(", ")),
    }
}

/// What a patch of one of `generator`'s stencils refers to.
pub(crate) fn patch_target(
    library: &Library<'_>,
    generator: Generator<'_>,
    target: Target,
) -> String {
    let operand = |name: Option<&str>| name.unwrap_or("?").to_owned();
    match target {
        Target::Value(index) => operand(generator.value_names().nth(index.into())),
        Target::Label(index) => operand(generator.label_names().nth(index.into())),
        Target::Hot => "hot".to_owned(),
        Target::Cold => "cold".to_owned(),
        Target::Blob(index) => format!("blob{index}"),
        Target::Import(index) => format!("import {}", library.import(index)),
        Target::ImportSlot(index) => format!("slot of import {}", library.import(index)),
    }
}
