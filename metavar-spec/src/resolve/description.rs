//! Stands in for the TOML of a spec that was declared in Rust, so that its library can be told
//! stale. It changes with whatever changes the library, and not when the declaration merely moves.

use std::fmt;

use crate::{Generator, Plan, Source};

pub(super) struct Description<'a>(pub &'a Plan);

impl fmt::Display for Description<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // No `..`: a new field must be described or dismissed here.
        let Plan {
            name,
            directory: _,
            includes,
            helpers,
            flags,
            features,
            constants,
            registers,
            domains,
            generators,
            text: _,
            files: _,
        } = self.0;
        writeln!(f, "library {name}")?;
        writeln!(
            f,
            "includes {:?}\nhelpers {:?}",
            texts(includes),
            texts(helpers)
        )?;
        writeln!(
            f,
            "flags {flags:?}\nfeatures {features:?}\nconstants {constants:?}"
        )?;
        writeln!(
            f,
            "registers {:?} {} {}",
            registers.pinned, registers.int, registers.float
        )?;
        writeln!(f, "domains {domains:?}")?;
        generators
            .iter()
            .try_for_each(|generator| describe_generator(f, generator))
    }
}

fn texts(sources: &[Source]) -> Vec<&str> {
    sources.iter().map(|source| source.text.as_str()).collect()
}

fn describe_generator(f: &mut fmt::Formatter<'_>, generator: &Generator) -> fmt::Result {
    let Generator {
        name,
        doc,
        location: _,
        vars,
        holes,
        exits,
        body,
        assumptions: _,
        exemptions: _,
        space: _,
        hole_rules,
        live_rules,
        count: _,
    } = generator;
    writeln!(
        f,
        "stencil {name} {doc:?}\nvars {vars:?}\nbody {:?}",
        body.text
    )?;
    writeln!(
        f,
        "holes {holes:?} {hole_rules:?}\nexits {exits:?} {live_rules:?}"
    )?;
    // A closure has no text, so the keys that the filters admit stand for them.
    f.write_str("variants")?;
    let mut keys = generator.variants().map(|variant| variant.key()).peekable();
    while let Some(first) = keys.next() {
        let mut last = first;
        while let Some(next) = keys.next_if_eq(&(last + 1)) {
            last = next;
        }
        write!(f, " {first}+{}", last - first)?;
    }
    writeln!(f)
}
