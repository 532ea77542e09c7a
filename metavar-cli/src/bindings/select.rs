//! The function that finds a variant: it checks the metavars and computes the mixed-radix key.
//!
//! ```text
//! pub fn load(T: super::Num, n: impl TryInto<i128>) -> Result<Stencil, Error> {
//!     let n = match n.try_into() { 0 => 0, 3 => 1, other => return Err(..) };
//!     LIBRARY.generator(1).select(T as u64 * 2 + n)
//! }
//! ```

use std::fmt::Write;

use metavar_spec::{Domain, Generator, Var};

use super::{domains::Enums, emitter::parameter_scope};

const SELECTION: &str =
    "::core::result::Result<::metavar_runtime::Stencil<'static>, ::metavar_runtime::Error>";

/// The function that refuses an integer. It is inlined so that callers see that it never succeeds;
/// the work is in `Name::new`, which is cold.
pub fn refusal() -> String {
    format!(
        "#[inline(always)]
fn outside_domain(generator: &str, var: &str, value: i128) -> {SELECTION} {{
    use ::metavar_runtime::{{Error, Name}};
    let (generator, var, value) = (Name::new(generator), Name::new(var), Name::new(value));
    ::core::result::Result::Err(Error::OutsideDomain {{ generator, var, value }})\n}}\n"
    )
}

/// The function `name` for the generator at `index` in its library. Left to itself, LLVM keeps one
/// of three metavars out of line, and its result then passes through memory.
pub fn function(generator: &Generator, index: usize, name: &str, enums: &Enums<'_>) -> String {
    let mut scope = parameter_scope();
    let vars = scope.claim_all(generator.vars.iter().map(|var| &var.name));
    let value = scope.claim("value");

    let mut parameters = String::new();
    let mut checks = String::new();
    let mut terms = Vec::new();
    for (position, (var, name)) in generator.vars.iter().zip(&vars).enumerate() {
        let _ = write!(
            parameters,
            "\n    {name}: {},",
            parameter_type(generator, var, enums, "super::")
        );
        let runs = runs(&var.domain);
        if !runs.is_empty() {
            let _ = writeln!(
                checks,
                "    let {name} = match {name}.try_into().unwrap_or(i128::MAX) {{"
            );
            let mut digit = 0;
            for &(first, last) in &runs {
                let _ = match digit - i128::from(first) {
                    _ if first == last => writeln!(checks, "        {first} => {digit},"),
                    0 => writeln!(checks, "        {value} @ {first}..={last} => {value},"),
                    shift => writeln!(
                        checks,
                        "        {value} @ {first}..={last} => {value} + {shift},"
                    ),
                };
                digit += i128::from(last) - i128::from(first) + 1;
            }
            let _ = writeln!(
                checks,
                "        {value} => return super::outside_domain({:?}, {:?}, {value}),\n    }};",
                generator.name, var.name,
            );
        }
        terms.push(
            match generator.vars[position + 1..]
                .iter()
                .map(|var| var.domain.len())
                .product()
            {
                1u64 => format!("{name} as u64"),
                stride => format!("{name} as u64 * {stride}"),
            },
        );
    }
    let key = if terms.is_empty() {
        "0".to_owned()
    } else {
        terms.join(" + ")
    };
    let end = if parameters.is_empty() { "" } else { "\n" };
    format!(
        "/// A variant of `{}`.
#[inline(always)]
pub fn {name}({parameters}{end}) -> {SELECTION} {{
{checks}    (const {{ super::LIBRARY.generator({index}) }}).select({key})\n}}\n",
        generator.name,
    )
}

/// The type by which a metavar is passed. `module` is the path to the enums.
pub fn parameter_type(generator: &Generator, var: &Var, enums: &Enums<'_>, module: &str) -> String {
    match (enums.find(generator, var), &var.domain) {
        (Some(found), _) => format!("{module}{}", found.name),
        (None, Domain::Bool) => "bool".to_owned(),
        (None, _) => "impl ::core::convert::TryInto<i128>".to_owned(),
    }
}

/// An integer domain as runs of consecutive values, first and last. Other domains have none.
fn runs(domain: &Domain) -> Vec<(i64, i64)> {
    match domain {
        Domain::Range { first, last } => vec![(*first, *last)],
        Domain::List(values) => {
            let runs = values.chunk_by(|a, b| a.checked_add(1) == Some(*b));
            runs.map(|run| (run[0], run[run.len() - 1])).collect()
        }
        _ => Vec::new(),
    }
}
