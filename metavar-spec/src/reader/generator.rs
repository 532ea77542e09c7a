//! Reads the table of a stencil or a template.

use toml::de::DeValue;

use super::item::{Item, entries, optional};
use crate::declare::{Body, DomainForm, Exemption, Filter};
use crate::rules::Survivors;
use crate::source::Text;
use crate::{DomainSpec, Error, ExitKind, ExitSpec, GeneratorSpec, HoleSpec, LiveSpec, Scalar};

const KEYS: [&str; 10] = [
    "doc", "extends", "vars", "filter", "holes", "exits", "live", "body", "source", "verify",
];

pub(super) fn read(role: &str, name: Text, item: Item<'_>) -> Result<GeneratorSpec, Error> {
    let owner = format!("{role} `{name}`");
    let [
        doc,
        extends,
        vars,
        filter,
        holes,
        exits,
        live,
        body,
        source,
        verify,
    ] = item.fields(&owner, KEYS)?;
    let body = match (body, source) {
        (Some(_), Some(source)) => {
            return Err(Error::new(format!("{owner} has both `body` and `source`"))
                .at(source.location())
                .help("keep one of them"));
        }
        (Some(body), None) => Some(Body::Code(body.text()?.source)),
        (None, source) => optional(source, Item::text)?.map(Body::File),
    };
    let filters = optional(filter, Item::one_or_more_texts)?.unwrap_or_default();
    let [live_int, live_float] = banks(live)?;
    let [assume, exempt] = optional(verify, |verify| {
        verify.fields("`verify`", ["assume", "exempt"])
    })?
    .unwrap_or_default();
    Ok(GeneratorSpec {
        name,
        doc: optional(doc, Item::text)?.map(|doc| doc.source.text),
        extends: optional(extends, Item::one_or_more_texts)?.unwrap_or_default(),
        vars: entries(vars, domain)?,
        filters: filters.into_iter().map(Filter::Expression).collect(),
        holes: entries(holes, hole)?,
        exits: optional(exits, |exits| exits.list(exit))?,
        live_int,
        live_float,
        body,
        assumptions: optional(assume, Item::one_or_more_texts)?.unwrap_or_default(),
        exemptions: optional(exempt, exemptions)?.unwrap_or_default(),
    })
}

fn exemptions(item: Item<'_>) -> Result<Vec<Exemption>, Error> {
    match item.value() {
        DeValue::Array(_) => item.list(exemption),
        _ => Ok(vec![exemption(item)?]),
    }
}

fn exemption(item: Item<'_>) -> Result<Exemption, Error> {
    let [reason, when] = match item.value() {
        DeValue::String(_) => [Some(item), None],
        DeValue::Table(_) => item.fields("an exemption", ["reason", "when"])?,
        _ => return Err(item.mismatch("a reason")),
    };
    Ok(Exemption {
        reason: reason
            .ok_or_else(|| item.missing("the exemption", "reason"))?
            .text()?,
        when: optional(when, Item::text)?,
    })
}

pub(super) fn domain(item: Item<'_>) -> Result<DomainSpec, Error> {
    Ok(DomainSpec(match item.value() {
        DeValue::String(_) => DomainForm::Text(item.text()?),
        DeValue::Array(values) if values.first().is_some_and(|first| first.get_ref().is_str()) => {
            DomainForm::Enum(item.list(Item::text)?)
        }
        DeValue::Array(_) => DomainForm::Integers(item.list(Item::integer)?),
        DeValue::Table(_) => {
            let [types] = item.fields("a domain", ["types"])?;
            DomainForm::Types(
                types
                    .ok_or_else(|| item.missing("the domain", "types"))?
                    .list(scalar)?,
            )
        }
        _ => {
            return Err(item.mismatch("a domain").help("give a name from `[metavars]`, \"bool\", a range such as \"0..4\", a list, or `{ types = [...] }`"));
        }
    }))
}

fn scalar(item: Item<'_>) -> Result<Scalar, Error> {
    let name = item.text()?;
    Scalar::from_name(name.as_str()).ok_or_else(|| {
        name.error(format!("`{name}` is not a built-in type"))
            .suggest(name.as_str(), Scalar::ALL.map(Scalar::name))
    })
}

fn hole(item: Item<'_>) -> Result<HoleSpec, Error> {
    if !item.value().is_table() {
        return item.text().map(HoleSpec::of_type);
    }
    let [ty, range, multiple_of] = item.fields("a hole", ["type", "range", "multiple_of"])?;
    Ok(HoleSpec {
        ty: ty.ok_or_else(|| item.missing("the hole", "type"))?.text()?,
        range: optional(range, Item::text)?,
        multiple_of: optional(multiple_of, Item::expression)?,
    })
}

fn exit(item: Item<'_>) -> Result<ExitSpec, Error> {
    if !item.value().is_table() {
        return item.text().map(ExitSpec::named);
    }
    let [name, kind, unlikely, live] =
        item.fields("an exit", ["name", "kind", "unlikely", "live"])?;
    let [live_int, live_float] = banks(live)?;
    Ok(ExitSpec {
        name: name
            .ok_or_else(|| item.missing("the exit", "name"))?
            .text()?,
        kind: optional(kind, exit_kind)?.unwrap_or(ExitKind::Jump),
        unlikely: optional(unlikely, Item::boolean)?.unwrap_or(false),
        live_int,
        live_float,
    })
}

fn exit_kind(item: Item<'_>) -> Result<ExitKind, Error> {
    let name = item.text()?;
    let kind = ExitKind::ALL
        .into_iter()
        .find(|kind| kind.name() == name.as_str());
    kind.ok_or_else(|| {
        name.error(format!("unknown kind of exit `{name}`"))
            .suggest(name.as_str(), ExitKind::ALL.map(ExitKind::name))
    })
}

fn banks(live: Option<Item<'_>>) -> Result<[Option<LiveSpec>; 2], Error> {
    let [int, float] =
        optional(live, |live| live.fields("`live`", ["int", "float"]))?.unwrap_or_default();
    Ok([optional(int, bank)?, optional(float, bank)?])
}

fn bank(item: Item<'_>) -> Result<LiveSpec, Error> {
    Ok(LiveSpec(match item.value() {
        DeValue::Array(_) => Survivors::List(item.list(Item::expression)?),
        DeValue::Table(_) => {
            let [condition] = item.fields("a live set", ["where"])?;
            Survivors::Where(
                condition
                    .ok_or_else(|| item.missing("the live set", "where"))?
                    .text()?,
            )
        }
        _ => Survivors::Count(item.expression()?),
    }))
}
