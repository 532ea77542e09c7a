//! Resolves one generator.

use super::census::Census;
use super::{Globals, domains, holes};
use crate::declare::{Body, Exemption, Filter};
use crate::expression::{Scope, VarSet, parse_condition, parse_integer};
use crate::limits::MAX_METAVARS;
use crate::names::{Namespace, check_identifier};
use crate::rules::{BankRule, ExemptionRule, HoleRule, LiveRule, Survivors};
use crate::source::Text;
use crate::space::Term;
use crate::{
    Domain, Error, Exit, ExitKind, ExitSpec, Generator, GeneratorSpec, Hole, LiveSpec, Var,
};

pub(super) fn resolve(
    declared: &GeneratorSpec,
    globals: &Globals<'_>,
    census: &mut Census,
) -> Result<Generator, Error> {
    let name = &declared.name;
    check_identifier("stencil", name)?;
    let Some(Body::Code(body)) = &declared.body else {
        return Err(name
            .error(format!("stencil `{name}` has no body"))
            .help("give it `body` or `source`"));
    };
    // The place may be in a template, which does not tell whose field it became.
    let in_stencil = |error: Error| error.note(format!("in stencil `{name}`"));
    let Fields {
        mut vars,
        terms,
        holes,
        exits,
        exemptions,
    } = Fields::resolve(declared, globals).map_err(in_stencil)?;
    let space = census.space(name, &mut vars, terms, globals.constants.clone())?;
    let (holes, hole_rules) = holes.into_iter().unzip();
    let (exits, live_rules) = exits.into_iter().unzip();
    let mut generator = Generator {
        name: name.as_str().into(),
        doc: declared.doc.clone(),
        location: name.location().clone(),
        vars,
        holes,
        exits,
        body: body.clone(),
        assumptions: declared
            .assumptions
            .iter()
            .map(|text| text.source.clone())
            .collect(),
        exemptions,
        space,
        hole_rules,
        live_rules,
        count: 0,
    };
    generator.count = census.count(name, &generator)?;
    Ok(generator)
}

struct Fields {
    vars: Vec<Var>,
    terms: Vec<Term>,
    holes: Vec<(Hole, HoleRule)>,
    exits: Vec<(Exit, LiveRule)>,
    exemptions: Vec<ExemptionRule>,
}

impl Fields {
    fn resolve(declared: &GeneratorSpec, globals: &Globals<'_>) -> Result<Self, Error> {
        let mut names = Namespace::within(&globals.names);
        let vars = vars(declared, globals, &mut names)?;
        let scope = globals.scope(&vars);
        let terms = terms(&declared.filters, scope)?;
        let holes = declared.holes.iter().map(|(name, hole)| {
            names.declare("hole", name)?;
            holes::resolve(name, hole, scope)
        });
        let holes = holes.collect::<Result<_, _>>()?;
        let exits = exits(declared, globals, scope, &mut names)?;
        let exemptions = declared
            .exemptions
            .iter()
            .map(|declared| exemption(declared, scope));
        let exemptions = exemptions.collect::<Result<_, _>>()?;
        Ok(Self {
            vars,
            terms,
            holes,
            exits,
            exemptions,
        })
    }
}

fn exemption(declared: &Exemption, scope: Scope<'_>) -> Result<ExemptionRule, Error> {
    let reason = declared.reason.as_str().trim();
    if reason.is_empty() {
        return Err(declared
            .reason
            .error("an exemption needs a reason")
            .help("say why the stencil cannot be run on its own"));
    }
    let when = declared.when.as_ref();
    Ok(ExemptionRule {
        reason: reason.into(),
        when: when.map(|when| parse_condition(when, scope)).transpose()?,
    })
}

fn vars(
    declared: &GeneratorSpec,
    globals: &Globals<'_>,
    names: &mut Namespace<'_>,
) -> Result<Vec<Var>, Error> {
    if let Some((name, _)) = declared.vars.get(MAX_METAVARS) {
        return Err(name.error(format!(
            "{} metavars pass the limit of {MAX_METAVARS}",
            declared.vars.len()
        )));
    }
    let vars = declared.vars.iter().map(|(name, domain)| {
        let var = domains::var(name, domain, globals)?;
        // `T = "T"` is harmless: of the domains, C++ sees only enums.
        if var.domain_name.as_ref() == Some(&var.name) && !matches!(var.domain, Domain::Enum { .. })
        {
            names.declare_hiding("metavar", name)?;
        } else {
            names.declare("metavar", name)?;
        }
        Ok(var)
    });
    vars.collect()
}

fn terms(filters: &[Filter], scope: Scope<'_>) -> Result<Vec<Term>, Error> {
    let bit = |name: &Text| match scope.vars.iter().position(|var| var.name == name.as_str()) {
        Some(index) => Ok::<VarSet, _>(1 << index),
        None => Err(name.error(format!("unknown metavar `{name}`")).suggest(
            name.as_str(),
            scope.vars.iter().map(|var| var.name.as_str()),
        )),
    };
    let mut terms = Vec::new();
    for filter in filters {
        match filter {
            Filter::Expression(text) => terms.extend(
                parse_condition(text, scope)?
                    .into_terms()
                    .into_iter()
                    .map(Term::Formula),
            ),
            Filter::Closure(closure, listed) => {
                let visible = match listed {
                    Some(names) => names
                        .iter()
                        .try_fold(0, |set, name| bit(name).map(|bit| set | bit))?,
                    None => (0..scope.vars.len()).fold(0, |set, index| set | 1 << index),
                };
                terms.push(Term::Closure(closure.clone(), visible));
            }
        }
    }
    Ok(terms)
}

fn exits(
    declared: &GeneratorSpec,
    globals: &Globals<'_>,
    scope: Scope<'_>,
    names: &mut Namespace<'_>,
) -> Result<Vec<(Exit, LiveRule)>, Error> {
    let default = [ExitSpec::default_at(declared.name.location().clone())];
    let exits = declared.exits.as_deref().unwrap_or(&default);
    let whole = |bank, size| BankRule {
        bank,
        size,
        survivors: Survivors::All,
    };
    let int = bank_rule(
        &declared.live_int,
        &whole("int", globals.registers.int),
        scope,
    )?;
    let float = bank_rule(
        &declared.live_float,
        &whole("float", globals.registers.float),
        scope,
    )?;
    let resolved = exits.iter().map(|exit| {
        let name = &exit.name;
        names.declare("exit", name)?;
        if matches!(exit.kind, ExitKind::Call | ExitKind::IndirectCall)
            && exits[0].kind != ExitKind::Jump
        {
            return Err(name
                .error(format!(
                    "the call `{name}` has nowhere to go when its callee returns"
                ))
                .help("control goes on to the first exit, so put a jump such as \"next\" first"));
        }
        let live = LiveRule {
            int: bank_rule(&exit.live_int, &int, scope)?,
            float: bank_rule(&exit.live_float, &float, scope)?,
        };
        Ok((
            Exit {
                name: name.as_str().into(),
                kind: exit.kind,
                unlikely: exit.unlikely,
            },
            live,
        ))
    });
    resolved.collect()
}

fn bank_rule(
    declared: &Option<LiveSpec>,
    inherited: &BankRule,
    scope: Scope<'_>,
) -> Result<BankRule, Error> {
    let survivors = match declared.as_ref().map(|live| &live.0) {
        None | Some(Survivors::All) => return Ok(inherited.clone()),
        Some(Survivors::Count(count)) => Survivors::Count(parse_integer(count, scope)?),
        Some(Survivors::List(registers)) => Survivors::List(
            registers
                .iter()
                .map(|register| parse_integer(register, scope))
                .collect::<Result<_, _>>()?,
        ),
        Some(Survivors::Where(condition)) => Survivors::Where(parse_condition(
            condition,
            Scope {
                has_reg: true,
                ..scope
            },
        )?),
    };
    Ok(BankRule {
        survivors,
        ..*inherited
    })
}
