//! Resolves the type of a hole, and what narrows it.

use super::cpp_type;
use crate::expression::{Scope, parse_integer, parse_range};
use crate::rules::HoleRule;
use crate::source::Text;
use crate::{Domain, Error, Hole, HoleKind, HoleSpec, Scalar, Var};

pub(super) fn resolve(
    name: &Text,
    declared: &HoleSpec,
    scope: Scope<'_>,
) -> Result<(Hole, HoleRule), Error> {
    let kind = kind(&declared.ty, scope.vars)?;
    if let Some(narrowing) = declared.range.as_ref().or(declared.multiple_of.as_ref())
        && matches!(
            kind,
            HoleKind::Pointer(_) | HoleKind::Function { .. } | HoleKind::Label
        )
    {
        return Err(narrowing.error(format!(
            "hole `{name}` is an address, and only integers take `range` or `multiple_of`"
        )));
    }
    let rule = HoleRule {
        range: declared
            .range
            .as_ref()
            .map(|range| parse_range(range, scope))
            .transpose()?,
        multiple_of: declared
            .multiple_of
            .as_ref()
            .map(|factor| parse_integer(factor, scope))
            .transpose()?,
    };
    Ok((
        Hole {
            name: name.as_str().into(),
            kind,
        },
        rule,
    ))
}

fn kind(text: &Text, vars: &[Var]) -> Result<HoleKind, Error> {
    if let Some(function) = cpp_type::parse_function(text)? {
        return Ok(function);
    }
    let ty = cpp_type::parse(text)?;
    if ty.ends_with('*') {
        return Ok(HoleKind::Pointer(ty));
    }
    let built_in = match ty.as_str() {
        "offset" => Some(HoleKind::Offset),
        "label" => Some(HoleKind::Label),
        name => Scalar::from_name(name).map(HoleKind::Scalar),
    };
    let is_type = |var: &Var| matches!(var.domain, Domain::Types(_));
    match (
        built_in,
        vars.iter().position(|var| var.name == ty && is_type(var)),
    ) {
        (Some(kind), None) => Ok(kind),
        (None, Some(index)) => Ok(HoleKind::Metavar(index)),
        (Some(_), Some(_)) => Err(text
            .error(format!("`{ty}` is both a kind of hole and a type metavar"))
            .help("rename the metavar")),
        (None, None) if vars.iter().any(|var| var.name == ty) => Err(text
            .error(format!("the metavar `{ty}` is not a type"))
            .help("a metavar that types a hole ranges over `{ types = [...] }`")),
        (None, None) => {
            let metavars = vars
                .iter()
                .filter(|var| is_type(var))
                .map(|var| var.name.as_str());
            let known = metavars
                .chain(Scalar::ALL.map(Scalar::name))
                .chain(["offset", "label"]);
            Err(text
                .error(format!("unknown hole type `{text}`"))
                .note("a hole may also be a pointer, such as `u8*`, or a function, such as `fn(i64) -> i64`")
                .suggest(&ty, known))
        }
    }
}
