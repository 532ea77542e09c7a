//! Turns a spec into the plan for one target, checking all that needs no compiler.

mod census;
mod cpp_type;
mod description;
mod domains;
mod generator;
mod holes;
mod target;

use std::sync::Arc;

use crate::expression::Scope;
use crate::names::{Namespace, check_distinct, check_identifier};
use crate::source::Text;
use crate::{Error, NamedDomain, Plan, Registers, Source, Spec, Var};

/// What all generators of a plan share.
struct Globals<'a> {
    names: Namespace<'a>,
    /// The spec's constants, and `int` and `float`.
    constants: Arc<[(String, i64)]>,
    registers: Registers,
    domains: Vec<NamedDomain>,
}

impl Globals<'_> {
    fn scope<'a>(&'a self, vars: &'a [Var]) -> Scope<'a> {
        Scope {
            vars,
            constants: &self.constants,
            has_reg: false,
        }
    }
}

pub(crate) fn resolve(spec: &Spec, triple: &str) -> Result<Plan, Error> {
    let declared = &spec.declared;
    check_identifier("library", &declared.name)?;
    let includes = declared
        .includes
        .iter()
        .map(include)
        .collect::<Result<_, _>>()?;
    let mut names = Namespace::default();
    let settings = target::settings(declared, triple, &mut names)?;
    let counts = [
        ("int", settings.registers.int),
        ("float", settings.registers.float),
    ];
    let counts = counts.map(|(bank, count)| (bank.to_owned(), count.into()));
    let constants = settings.constants.iter().cloned().chain(counts).collect();
    let mut globals = Globals {
        names,
        constants,
        registers: settings.registers,
        domains: Vec::new(),
    };
    for (name, domain) in &declared.domains {
        globals.names.declare("domain", name)?;
        globals
            .domains
            .push(domains::named(name, domain, &globals)?);
    }

    if declared.generators.is_empty() {
        return Err(declared
            .name
            .error(format!("library `{}` has no stencils", declared.name))
            .help("declare a generator, such as `[stencils.add]` with a `body`"));
    }
    check_distinct(
        "stencil",
        declared.generators.iter().map(|generator| &generator.name),
    )?;
    let mut census = census::Census::new();
    let generators = declared
        .generators
        .iter()
        .map(|generator| generator::resolve(generator, &globals, &mut census));
    let generators = generators.collect::<Result<_, _>>()?;

    let mut plan = Plan {
        name: declared.name.as_str().into(),
        directory: declared.directory.clone(),
        includes,
        helpers: declared.helpers.clone(),
        flags: settings.flags,
        features: settings.features,
        constants: settings.constants,
        registers: globals.registers,
        domains: globals.domains,
        generators,
        text: String::new(),
        files: spec.files.clone(),
    };
    plan.text = declared
        .toml
        .clone()
        .unwrap_or_else(|| description::Description(&plan).to_string());
    Ok(plan)
}

fn include(path: &Text) -> Result<Source, Error> {
    if path.as_str().is_empty() || path.as_str().contains(|c: char| c == '"' || c.is_control()) {
        return Err(path
            .error(format!("`{path}` cannot be the path of an `#include`"))
            .help("give a path with no quotes or control characters"));
    }
    Ok(path.source.clone())
}
