//! Resolves the domains of `[metavars]` and of `vars`.

use std::collections::HashSet;
use std::fmt::Display;
use std::hash::Hash;

use super::Globals;
use crate::declare::DomainForm;
use crate::expression::parse_range;
use crate::limits::MAX_METAVARS;
use crate::names::{check_distinct, check_identifier, is_identifier};
use crate::source::Text;
use crate::{Domain, DomainSpec, Error, NamedDomain, Scalar, Var};

pub(super) fn named(
    name: &Text,
    declared: &DomainSpec,
    globals: &Globals<'_>,
) -> Result<NamedDomain, Error> {
    if let Some(other) = reference(declared) {
        return Err(other.error(format!("`{other}` is not a domain that `{name}` can be declared as")).help(
            "give \"bool\", a range such as \"0..4\", a list of integers or of an enum's values, or `{ types = [...] }`",
        ));
    }
    let domain = spelt_out(name, declared, globals)?;
    if domain.is_empty() {
        return Err(name.error(format!(
            "the domain `{name}` is empty, so a stencil over it has no variants"
        )));
    }
    Ok(NamedDomain {
        name: name.as_str().into(),
        domain,
    })
}

/// The metavar's domain may be empty.
pub(super) fn var(name: &Text, declared: &DomainSpec, globals: &Globals<'_>) -> Result<Var, Error> {
    if let DomainForm::Enum(values) = &declared.0 {
        let are_types = values
            .iter()
            .all(|value| Scalar::from_name(value.as_str()).is_some());
        let help = if are_types {
            "a list of types is written `{ types = [...] }`"
        } else {
            "declare the enum under `[metavars]`, and give its name here"
        };
        return Err(name
            .error(format!(
                "the metavar `{name}` ranges over an enum that has no name"
            ))
            .help(help));
    }
    let Some(wanted) = reference(declared) else {
        let domain = spelt_out(name, declared, globals)?;
        return Ok(Var {
            name: name.as_str().into(),
            domain,
            domain_name: None,
        });
    };
    let Some(named) = globals
        .domains
        .iter()
        .find(|named| named.name == wanted.as_str())
    else {
        let error = wanted.error(format!("unknown domain `{wanted}`"));
        if Scalar::from_name(wanted.as_str()).is_some() {
            return Err(error.help(format!("a domain of one type is `{{ types = [\"{wanted}\"] }}`; a value known only when emitting is a hole")));
        }
        return Err(error.suggest(
            wanted.as_str(),
            globals
                .domains
                .iter()
                .map(|named| named.name.as_str())
                .chain(["bool"]),
        ));
    };
    Ok(Var {
        name: name.as_str().into(),
        domain: named.domain.clone(),
        domain_name: Some(named.name.clone()),
    })
}

/// The name, if the declaration is that of another domain.
fn reference(declared: &DomainSpec) -> Option<&Text> {
    match &declared.0 {
        DomainForm::Text(text) if text.as_str() != "bool" && is_identifier(text.as_str()) => {
            Some(text)
        }
        _ => None,
    }
}

fn spelt_out(name: &Text, declared: &DomainSpec, globals: &Globals<'_>) -> Result<Domain, Error> {
    Ok(match &declared.0 {
        DomainForm::Text(text) if text.as_str() == "bool" => Domain::Bool,
        DomainForm::Text(text) => range(text, globals)?,
        DomainForm::Integers(values) => Domain::List(distinct(name, values)?),
        DomainForm::Types(types) => Domain::Types(distinct(name, types)?),
        DomainForm::Enum(values) => {
            values
                .iter()
                .try_for_each(|value| check_identifier("enum value", value))?;
            check_distinct("enum value", values)?;
            let values = values.iter().map(|value| value.as_str().into()).collect();
            Domain::Enum {
                name: name.as_str().into(),
                values,
            }
        }
    })
}

fn range(text: &Text, globals: &Globals<'_>) -> Result<Domain, Error> {
    let bounds = parse_range(text, globals.scope(&[])).map_err(|error| {
        error.note("a domain's range is `A..B` or `A..=B`, over constants, `int` and `float`; only a filter relates metavars")
    })?;
    let [first, last] = bounds.map(|bound| {
        let value = bound.evaluate(&[0; MAX_METAVARS + 1])?;
        i64::try_from(value).map_err(|_| {
            text.error(format!(
                "the range `{text}` reaches {value}, but an integer metavar is an `i64`"
            ))
        })
    });
    let (first, last) = (first?, last?);
    if last.abs_diff(first) == u64::MAX && first < last {
        return Err(text.error(format!(
            "the range `{text}` has 2^64 values, which is past the limit"
        )));
    }
    Ok(Domain::Range { first, last })
}

fn distinct<T: Copy + Display + Eq + Hash>(name: &Text, values: &[T]) -> Result<Vec<T>, Error> {
    let mut seen = HashSet::new();
    match values.iter().find(|value| !seen.insert(**value)) {
        Some(value) => Err(name.error(format!(
            "duplicate value `{value}` in the domain of `{name}`"
        ))),
        None => Ok(values.to_vec()),
    }
}
