//! Applies a target's overrides, and checks the register protocol.

use super::cpp_type;
use crate::declare::overlay_by_name;
use crate::limits::MAX_REGISTERS;
use crate::names::{Namespace, check_distinct};
use crate::source::Text;
use crate::{Error, Location, Pinned, Registers, Scalar, SpecBuilder, TargetSpec};

pub(super) struct Settings {
    pub flags: Vec<String>,
    pub features: Vec<String>,
    pub constants: Vec<(String, i64)>,
    pub registers: Registers,
}

pub(super) fn settings(
    declared: &SpecBuilder,
    triple: &str,
    names: &mut Namespace<'_>,
) -> Result<Settings, Error> {
    check_distinct("target", declared.targets.iter().map(|(key, _)| key))?;
    check_layer(&declared.defaults)?;
    // Other targets' tables too, so that a mistake shows on the machine where it is made.
    for (key, layer) in &declared.targets {
        if !is_plain_word(key.as_str()) {
            return Err(key
                .error(format!("no target triple starts with `{key}`"))
                .help("name the start of a triple, such as `aarch64` or `x86_64-unknown-linux`"));
        }
        check_layer(layer)?;
    }
    let mut matching: Vec<_> = declared
        .targets
        .iter()
        .filter(|(key, _)| triple.starts_with(key.as_str()))
        .collect();
    matching.sort_by_key(|(key, _)| key.as_str().len());
    let layers: Vec<_> = [&declared.defaults]
        .into_iter()
        .chain(matching.iter().map(|(_, layer)| layer))
        .collect();

    let (mut flags, mut features, mut constants) = (Vec::new(), Vec::new(), Vec::new());
    for layer in &layers {
        flags.extend(layer.flags.iter().map(|flag| flag.as_str().to_owned()));
        for feature in &layer.features {
            if !features.contains(&feature.source.text) {
                features.push(feature.source.text.clone());
            }
        }
        overlay_by_name(&mut constants, layer.constants.iter().cloned());
    }
    let registers = registers(&layers, declared.name.location(), names)?;
    for (name, _) in &constants {
        names.declare("constant", name)?;
    }
    let constants = constants
        .into_iter()
        .map(|(name, value)| (name.source.text, value))
        .collect();
    Ok(Settings {
        flags,
        features,
        constants,
        registers,
    })
}

fn is_plain_word(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c))
}

fn check_layer(layer: &TargetSpec) -> Result<(), Error> {
    check_distinct("constant", layer.constants.iter().map(|(name, _)| name))?;
    if let Some(flag) = layer
        .flags
        .iter()
        .find(|flag| flag.as_str().is_empty() || flag.as_str().contains('\0'))
    {
        return Err(flag.error("a flag cannot be empty or hold a NUL character"));
    }
    if let Some(feature) = layer
        .features
        .iter()
        .find(|feature| !is_plain_word(feature.as_str()))
    {
        return Err(feature
            .error(format!("`{feature}` is not the name of a CPU feature"))
            .help("name one feature with no sign, such as `bmi2` or `sse4.2`"));
    }
    for declaration in layer.pinned.iter().flatten() {
        pinned(declaration)?;
    }
    for (bank, count) in [("int", &layer.int), ("float", &layer.float)] {
        if let Some((count, location)) = count
            && !(0..=MAX_REGISTERS.into()).contains(count)
        {
            return Err(
                Error::new(format!("a protocol cannot have {count} {bank} registers"))
                    .at(location)
                    .help(format!(
                        "a bank holds 0 to {MAX_REGISTERS} registers, and most targets pass fewer"
                    )),
            );
        }
    }
    Ok(())
}

fn registers(
    layers: &[&TargetSpec],
    fallback: &Location,
    names: &mut Namespace<'_>,
) -> Result<Registers, Error> {
    let latest_first = || layers.iter().rev();
    let location = latest_first()
        .find_map(|layer| layer.registers_location.as_ref())
        .unwrap_or(fallback)
        .clone();
    let Some(&(int, _)) = latest_first().find_map(|layer| layer.int.as_ref()) else {
        return Err(
            Error::new("the spec does not say how many integer registers there are")
                .at(location)
                .help("set `int` under `[registers]`"),
        );
    };
    let float = latest_first()
        .find_map(|layer| layer.float.as_ref())
        .map_or(0, |&(count, _)| count);
    let mut registers = Registers {
        pinned: Vec::new(),
        int: int as u32,
        float: float as u32,
        location,
    };
    for declaration in latest_first()
        .find_map(|layer| layer.pinned.as_ref())
        .into_iter()
        .flatten()
    {
        let register = pinned(declaration)?;
        names.declare(
            "pinned register",
            &Text::located(&register.name, declaration.location().clone()),
        )?;
        registers.pinned.push(register);
    }
    let pinned = registers.pinned.len();
    if pinned + int as usize > MAX_REGISTERS as usize {
        return Err(Error::new(format!(
            "{pinned} pinned and {int} int registers pass the limit of {MAX_REGISTERS} in all"
        ))
        .at(registers.location));
    }
    Ok(registers)
}

fn pinned(declaration: &Text) -> Result<Pinned, Error> {
    let (c_type, name) = cpp_type::parse_declaration(declaration).map_err(|error| {
        error.help("a pinned register is a type and a name, such as `u8* frame`")
    })?;
    let is_pointer = c_type.ends_with('*');
    if !is_pointer && Scalar::from_name(&c_type).is_none_or(Scalar::is_float) {
        return Err(declaration
            .error(format!(
                "the pinned register `{name}` cannot have the type `{c_type}`"
            ))
            .help("make it an assignable pointer, or a built-in integer such as `u64`"));
    }
    if name
        .strip_prefix(['r', 'f'])
        .is_some_and(|number| number.parse::<u32>().is_ok())
    {
        return Err(declaration
            .error(format!(
                "the pinned register `{name}` has the name of a numbered register"
            ))
            .help("rename it"));
    }
    Ok(Pinned {
        name: name.into(),
        c_type,
        is_pointer,
    })
}
