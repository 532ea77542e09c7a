//! Checks every table of a library whose sections have been found.

use crate::format::cursor::Cursor;
use crate::format::record::{NO_SUMMARY, summarize};
use crate::format::shape::Shape;
use crate::format::{MAX_ALIGN, NO_VARIANT, Target};
use crate::library::Source;
use crate::{Exit, Generator, Hole, HoleKind, Library, Pinned, Protocol, Stencil};
use crate::{ValueType, Var, VarValue};

type Verdict = Result<(), &'static str>;

fn require(condition: bool, cause: &'static str) -> Verdict {
    if condition { Ok(()) } else { Err(cause) }
}

pub(crate) fn library(library: &Library) -> Verdict {
    let protocol = library.protocol();
    let names = library.features.is_whole(Cursor::str) && library.imports.is_whole(Cursor::str);
    let rest = protocol.pinned.is_whole(Pinned::read) && library.sources.is_whole(Source::read);
    require(names && rest, "a name is cut short or is not UTF-8")?;
    let most = protocol
        .int()
        .saturating_add(protocol.pinned.len())
        .max(protocol.float());
    let fits = most <= Protocol::MAX_REGISTERS;
    require(fits, "the protocol has too many registers")?;
    let mut types = library.value_types.iter().map(ValueType::decode);
    let valid = types.all(|value| value.is_some_and(|v| v.is_valid()));
    require(valid, "a value type is invalid")?;
    for blob in library.blobs() {
        let (shape, align) = blob.read().ok_or("a blob is cut short")?;
        let valid = align.is_power_of_two() && align <= MAX_ALIGN;
        require(valid, "a blob's alignment is invalid")?;
        patches(library, &shape)?;
    }
    stencil(library.entry_stencil(), 0, 1)?;
    stencil(library.return_stencil(), 0, 0)?;
    library.generators().try_for_each(generator)
}

fn generator(generator: Generator) -> Verdict {
    let lists = generator.description();
    let operands = lists.holes.is_whole(Hole::read) && lists.exits.is_whole(Exit::read);
    let whole = lists.intact && operands && lists.vars.is_whole(Var::read);
    require(whole, "a generator is invalid")?;
    let valid = generator.vars().all(|var| var.is_valid());
    require(valid, "a metavar's domain is invalid")?;
    for hole in generator.holes() {
        if let HoleKind::Var(index) = hole.kind() {
            let value = generator
                .vars()
                .nth(index as usize)
                .and_then(|var| var.value(0));
            let is_type = matches!(value, Some(VarValue::Type(_)));
            require(is_type, "a hole's metavar is not a type")?;
        }
    }
    let key_count = generator
        .key_count()
        .ok_or("a generator has 2^64 or more keys")?;
    let keys = generator.keys.iter().map(|key| u64::from_le_bytes(*key));
    let sound = if generator.keys.is_empty() {
        generator.table.len() as u64 == key_count
    } else {
        keys.len() == generator.table.len() && keys.chain([key_count]).is_sorted_by(|a, b| a < b)
    };
    require(sound, "a selection table does not match its metavars")?;
    let entries = generator
        .table
        .iter()
        .filter(|entry| u32::from_le_bytes(**entry) != NO_VARIANT);
    let in_bounds = entries.count() == generator.variants().count();
    require(in_bounds, "a record is out of bounds")?;
    let values = generator.value_names().count();
    let labels = generator.label_names().count();
    generator
        .variants()
        .try_for_each(|(_, variant)| stencil(variant, values, labels))
}

fn stencil(stencil: Stencil, values: usize, labels: usize) -> Verdict {
    let library = stencil.library;
    let record = stencil.window;
    let shape = stencil.read().ok_or("a stencil is cut short")?;
    let operands = shape.values.len() == values && shape.label_count <= labels;
    require(
        operands,
        "a stencil's operands are not those of its generator",
    )?;
    let typed = stencil.value_types().count() == values;
    require(typed, "a value type is missing")?;
    patches(library, &shape)?;
    // The two ways to emit a stencil must agree.
    let classes = library.classes.0.as_chunks().0;
    let number = |class| classes.iter().position(|known| *known == class);
    let value_type = |operand| stencil.value_type(&shape, operand);
    let agrees = record.starts_with(&NO_SUMMARY)
        || summarize(&shape, value_type, number).is_some_and(|s| record.starts_with(&s));
    require(agrees, "a stencil's summary contradicts its shape")
}

fn patches(library: &Library, shape: &Shape) -> Verdict {
    shape.check()?;
    shape.patches().try_for_each(|patch| {
        let native = patch.encoding.isa().is_none_or(|isa| isa == library.isa());
        require(native, "a patch is for another instruction set")?;
        let exists = match patch.target {
            Target::Blob(index) => (index as usize) < library.blobs.len(),
            Target::Import(index) | Target::ImportSlot(index) => {
                (index as usize) < library.imports.len()
            }
            _ => true,
        };
        require(
            exists,
            "a patch refers to a blob or import that the library lacks",
        )
    })
}
