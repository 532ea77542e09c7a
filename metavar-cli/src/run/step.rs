//! One step of a run, `[LABEL:] NAME KEY=VALUE ...`, read against a library.

use metavar_runtime::{Exit, ExitKind, Generator, HoleKind, Library, Stencil, Var, VarValue};

use super::{
    imports::Imports,
    value::{Regions, integer},
};
use crate::names::{self, choices};

/// The step, and the address, that ends a run. No generator can be named after a keyword.
pub(crate) const BREAK: &str = "break";
/// The step, and the address, that returns from the innermost call.
pub(crate) const RETURN: &str = "return";

pub(super) struct Step<'a> {
    pub text: &'a str,
    pub label: Option<&'a str>,
    pub action: Action<'a>,
}

pub(super) enum Action<'a> {
    Emit(Emit<'a>),
    Break,
    Return,
}

/// A stencil and its operands.
pub(super) struct Emit<'a> {
    pub generator: Generator<'a>,
    pub stencil: Stencil<'a>,
    pub values: Vec<u64>,
    pub labels: Vec<Destination<'a>>,
    /// Where the first exit leads, if it can fall through and was given a label.
    pub jump: Option<&'a str>,
}

/// What fills a label operand.
pub(super) enum Destination<'a> {
    Label(&'a str),
    JumpTable(Vec<&'a str>),
    /// The end of the run, by the exit of this name.
    Stop(&'a str),
}

/// What the words of a step may refer to.
pub(super) struct Scope<'a, 'b> {
    pub library: &'a Library<'a>,
    pub regions: &'b Regions<'a>,
    pub imports: &'b Imports<'b>,
}

impl<'a> Scope<'a, '_> {
    pub(super) fn step(&self, text: &'a str) -> Result<Step<'a>, String> {
        let (label, rest) = match text.split_once(':') {
            Some((label, rest)) if is_label(label.trim()) => (Some(label.trim()), rest),
            _ => (None, text),
        };
        let action = match rest.trim() {
            BREAK => Action::Break,
            RETURN => Action::Return,
            _ => Action::Emit(self.emit(rest)?),
        };
        Ok(Step {
            text,
            label,
            action,
        })
    }

    fn emit(&self, text: &'a str) -> Result<Emit<'a>, String> {
        let mut words = text.split_whitespace();
        let name = words.next().ok_or("a step needs the name of a generator")?;
        let generator = names::generator(self.library, name)?;
        let keys = Keys::read(generator, words)?;
        let stencil = select(generator, &keys)?;

        let (mut values, mut labels) = (Vec::new(), Vec::new());
        let mut types = stencil.value_types();
        for hole in generator.holes() {
            let name = hole.name();
            let text = keys
                .get(name)
                .ok_or_else(|| format!("hole `{name}` of `{}` needs a value", generator.name()))?;
            if hole.kind() == HoleKind::Label {
                labels.push(label_hole(text));
                continue;
            }
            let accepted = types.next().ok_or("the library lacks the type of a hole")?;
            let value = if hole.kind() == HoleKind::Function && integer(text).is_none() {
                let address = self.imports.find(text);
                address.ok_or_else(|| format!("found no function `{text}`"))
            } else {
                self.regions.scalar(text, accepted.scalar)
            };
            let value = value.map_err(|cause| format!("hole `{name}`: {cause}"))?;
            if !accepted.accepts(value) {
                return Err(format!("hole `{name}` takes {accepted}, not {text}"));
            }
            values.push(value);
        }

        let mut jump = None;
        for (position, exit) in generator.exits().enumerate() {
            let (name, label) = (exit.name(), keys.get(exit.name()));
            if position == 0 && generator.falls_through() {
                jump = label;
            } else if let ExitKind::Jump | ExitKind::Call = exit.kind() {
                labels.push(label.map_or(Destination::Stop(name), Destination::Label));
            } else if label.is_some() {
                return Err(format!(
                    "exit `{name}` takes no label: only jumps and calls do"
                ));
            }
        }
        Ok(Emit {
            generator,
            stencil,
            values,
            labels,
            jump,
        })
    }
}

impl<'a> Step<'a> {
    /// The exits of its stencil, if it has one.
    pub(super) fn exits(&self) -> impl Iterator<Item = Exit<'a>> + use<'a> {
        let generator = match &self.action {
            Action::Emit(emit) => Some(emit.generator),
            Action::Break | Action::Return => None,
        };
        generator
            .into_iter()
            .flat_map(|generator| generator.exits())
    }
}

fn is_label(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_alphanumeric() || "_.-".contains(c))
}

fn label_hole(text: &str) -> Destination<'_> {
    match text
        .strip_prefix('[')
        .and_then(|text| text.strip_suffix(']'))
    {
        Some(entries) => Destination::JumpTable(entries.split(',').collect()),
        None => Destination::Label(text),
    }
}

/// The `KEY=VALUE` words of a step: each key known, and none twice.
struct Keys<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Keys<'a> {
    fn read(
        generator: Generator<'a>,
        words: impl Iterator<Item = &'a str>,
    ) -> Result<Self, String> {
        let known: Vec<_> = (generator.vars().map(|var| var.name()))
            .chain(generator.holes().map(|hole| hole.name()))
            .chain(generator.exits().map(|exit| exit.name()))
            .collect();
        let mut keys = Self(Vec::new());
        for word in words {
            let pair = word.split_once('=');
            let (key, value) = pair.ok_or_else(|| format!("expected KEY=VALUE, found `{word}`"))?;
            if !known.contains(&key) {
                let (name, known) = (generator.name(), choices(known));
                return Err(format!(
                    "`{name}` has no metavar, hole or exit `{key}`; {known}"
                ));
            }
            if keys.get(key).is_some() {
                return Err(format!("`{key}` is given twice"));
            }
            keys.0.push((key, value));
        }
        Ok(keys)
    }

    fn get(&self, key: &str) -> Option<&'a str> {
        self.0.iter().find(|pair| pair.0 == key).map(|pair| pair.1)
    }
}

fn select<'a>(generator: Generator<'a>, keys: &Keys<'a>) -> Result<Stencil<'a>, String> {
    let name = generator.name();
    let mut key = 0;
    for var in generator.vars() {
        let problem = |what: String| {
            format!(
                "metavar `{}` of `{name}` {what}; {}",
                var.name(),
                choices(var.values())
            )
        };
        let text = keys
            .get(var.name())
            .ok_or_else(|| problem("needs a value".to_owned()))?;
        let digit = position(var, text).ok_or_else(|| problem(format!("has no value `{text}`")))?;
        key = key * var.len() + digit;
    }
    generator.select(key).map_err(|_| {
        let variant = names::variant(generator, key);
        format!("`{name}` has no variant {variant}: its filter leaves it out")
    })
}

fn position(var: Var<'_>, text: &str) -> Option<u64> {
    let number = integer(text).and_then(|number| number.try_into().ok());
    let scalar = metavar_runtime::Scalar::ALL
        .into_iter()
        .find(|scalar| scalar.name() == text);
    let readings = [
        number.map(VarValue::Integer),
        text.parse().ok().map(VarValue::Bool),
        number
            .filter(|number| matches!(number, 0 | 1))
            .map(|number| VarValue::Bool(number == 1)),
        scalar.map(VarValue::Type),
        Some(VarValue::Enum(text)),
    ];
    readings
        .into_iter()
        .flatten()
        .find_map(|value| var.position(value))
}
