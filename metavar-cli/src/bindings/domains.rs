//! An enum for each domain of names or types, and for the latter a trait that its types implement.

use std::fmt::Write;

use metavar_spec::{Domain, Generator, Plan, Scalar, Var};

use super::names::{Scope, camel_case};

/// The modules, and the primitive types that generated and derived code spell plainly.
const RESERVED_TYPES: &str = "generated select pinned constants bool str usize isize \
    i8 i16 i32 i64 i128 u8 u16 u32 u64 f32 f64";

/// The Rust types of a spec's domains.
pub struct Enums<'a> {
    all: Vec<Enum<'a>>,
    /// The names that a generic parameter must not hide.
    pub scope: Scope,
}

/// One domain's Rust types.
pub struct Enum<'a> {
    origin: Origin<'a>,
    domain: &'a Domain,
    /// The enum.
    pub name: String,
    /// The trait, which only a domain of types has.
    pub trait_name: String,
}

#[derive(PartialEq)]
enum Origin<'a> {
    Named(&'a str),
    InPlace { generator: &'a str, var: &'a str },
}

impl<'a> Origin<'a> {
    fn of(generator: &'a Generator, var: &'a Var) -> Self {
        match (&var.domain_name, &var.domain) {
            (Some(name), _) | (None, Domain::Enum { name, .. }) => Self::Named(name),
            _ => Self::InPlace {
                generator: &generator.name,
                var: &var.name,
            },
        }
    }
}

impl<'a> Enums<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let mut domains: Vec<_> = plan
            .domains
            .iter()
            .map(|named| (Origin::Named(&named.name), &named.domain))
            .collect();
        for generator in &plan.generators {
            let vars = generator
                .vars
                .iter()
                .map(|var| (Origin::of(generator, var), &var.domain));
            domains.extend(vars.filter(|(origin, _)| matches!(origin, Origin::InPlace { .. })));
        }
        domains.retain(|(_, domain)| matches!(domain, Domain::Enum { .. } | Domain::Types(_)));

        let mut scope = Scope::new(RESERVED_TYPES);
        let names = scope.claim_all(domains.iter().map(|(origin, _)| match origin {
            Origin::Named(name) => (*name).to_owned(),
            Origin::InPlace { generator, var } => camel_case(&format!("{generator}_{var}")),
        }));
        let describe = |((origin, domain), name): ((Origin<'a>, &'a Domain), String)| {
            let trait_name = match domain {
                Domain::Types(_) => scope.claim(&format!("{}Type", name.trim_start_matches("r#"))),
                _ => String::new(),
            };
            Enum {
                origin,
                domain,
                name,
                trait_name,
            }
        };
        let all = domains.into_iter().zip(names).map(describe).collect();
        Self { all, scope }
    }

    /// The types for a metavar, unless it is a boolean or an integer.
    pub fn find(&self, generator: &Generator, var: &Var) -> Option<&Enum<'a>> {
        let origin = Origin::of(generator, var);
        self.all.iter().find(|candidate| candidate.origin == origin)
    }

    pub fn items(&self) -> impl Iterator<Item = String> {
        self.all.iter().map(Enum::item)
    }
}

impl Enum<'_> {
    fn item(&self) -> String {
        let name = &self.name;
        let values: Vec<_> = self
            .domain
            .values()
            .map(|value| value.to_string())
            .collect();
        let variants = match self.domain {
            Domain::Types(_) => values.iter().map(|value| value.to_uppercase()).collect(),
            _ => Scope::new("ALL").claim_all(&values),
        };
        let mut text = match self.origin {
            Origin::Named(name) => format!("/// The domain `{name}`.\n"),
            Origin::InPlace { generator, var } => {
                format!("/// The domain of `{var}` in `{generator}`.\n")
            }
        };
        text += "#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]\n";
        let _ = writeln!(text, "pub enum {name} {{");
        for (value, variant) in values.iter().zip(&variants) {
            let _ = writeln!(text, "    /// `{value}`\n    {variant},");
        }
        let all: Vec<_> = variants
            .iter()
            .map(|variant| format!("Self::{variant}"))
            .collect();
        let _ = write!(
            text,
            "}}\n\nimpl {name} {{
    /// Every value, each at the position that `as usize` gives.
    pub const ALL: [Self; {}] = [{}];\n}}\n",
            all.len(),
            all.join(", "),
        );
        if let Domain::Types(types) = self.domain {
            text += &self.trait_items(types);
        }
        text
    }

    fn trait_items(&self, types: &[Scalar]) -> String {
        let Self {
            name, trait_name, ..
        } = self;
        let mut text = format!(
            "\n/// The Rust types that [`{name}`] lists.
pub trait {trait_name}: ::core::marker::Copy {{
    /// The value that stands for this type.
    const VALUE: {name};
    /// The bits with which to fill a hole.
    fn hole_bits(self) -> u64;\n}}\n"
        );
        for &scalar in types {
            let (variant, bits) = (scalar.name().to_uppercase(), bits(scalar, "self"));
            let _ = write!(
                text,
                "\nimpl {trait_name} for {scalar} {{
    const VALUE: {name} = {name}::{variant};
    #[inline]
    fn hole_bits(self) -> u64 {{ {bits} }}\n}}\n"
            );
        }
        text
    }
}

/// The `u64` that stands for `value` in an emit. `as` sign-extends a signed integer, as it must.
pub fn bits(scalar: Scalar, value: &str) -> String {
    match scalar {
        Scalar::U64 => value.to_owned(),
        Scalar::F64 => format!("{value}.to_bits()"),
        Scalar::F32 => format!("{value}.to_bits() as u64"),
        _ => format!("{value} as u64"),
    }
}
