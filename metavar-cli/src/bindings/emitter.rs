//! The typed function that emits a generator's stencils.
//!
//! ```text
//! pub fn binary_const<T: NumType>(asm: &mut Assembler, op: Op, k: T) -> Result<(), Error> {
//!     asm.emit(select::binary_const(T::VALUE, op)?, [k.hole_bits()], [])
//! }
//! ```

use metavar_spec::{Domain, ExitKind, Generator, HoleKind};

use super::{
    c_type,
    domains::{Enums, bits},
    names::{Scope, doc_comment},
    select,
};

const LABEL: &str = "::metavar_runtime::Label";

/// A parameter cannot hide a constant, a static or a variant of the prelude's.
pub fn parameter_scope() -> Scope {
    Scope::new(&format!("{} Ok Err Some None", super::items::CONSTANTS))
}

/// The function `name`, which calls its namesake in `select`.
pub fn function(generator: &Generator, name: &str, enums: &Enums<'_>) -> String {
    let Generator {
        vars, holes, exits, ..
    } = generator;
    let labelled_exits = exits
        .iter()
        .enumerate()
        .filter(|(position, exit)| match exit.kind {
            ExitKind::Jump => *position > 0,
            kind => kind == ExitKind::Call,
        });
    let mut scope = parameter_scope();
    let names = scope.claim_all(
        (vars.iter().map(|var| &var.name))
            .chain(holes.iter().map(|hole| &hole.name))
            .chain(labelled_exits.map(|(_, exit)| &exit.name)),
    );
    let (var_names, names) = names.split_at(vars.len());
    let (hole_names, exit_names) = names.split_at(holes.len());
    let asm = scope.claim("asm");

    let mut generics = Generics::new(generator, enums);
    let (mut operands, mut values, mut labels) = (Vec::new(), Vec::new(), Vec::new());
    for (hole, name) in holes.iter().zip(hole_names) {
        let (rust_type, value) = generics.hole(&hole.kind, name);
        operands.push(format!("{name}: {rust_type}"));
        match value {
            Some(value) => values.push(value),
            None => labels.push(name.as_str()),
        }
    }
    operands.extend(exit_names.iter().map(|name| format!("{name}: {LABEL}")));
    labels.extend(exit_names.iter().map(String::as_str));

    let mut parameters = vec![format!("{asm}: &mut ::metavar_runtime::Assembler<'_>")];
    let mut arguments = Vec::new();
    for ((var, name), generic) in vars.iter().zip(var_names).zip(&generics.of_vars) {
        if let Some(generic) = generic {
            arguments.push(format!("{generic}::VALUE"));
        } else {
            parameters.push(format!(
                "{name}: {}",
                select::parameter_type(generator, var, enums, "")
            ));
            arguments.push(name.clone());
        }
    }
    parameters.extend(operands);

    format!(
        "{}#[inline(always)]
pub fn {name}{}(
    {},
) -> ::core::result::Result<(), ::metavar_runtime::Error> {{
    {asm}.emit(select::{name}({})?, [{}], [{}])\n}}\n",
        documentation(generator),
        generics.declaration(),
        parameters.join(",\n    "),
        arguments.join(", "),
        values.join(", "),
        labels.join(", "),
    )
}

fn documentation(generator: &Generator) -> String {
    let own = generator
        .doc
        .as_deref()
        .filter(|doc| !doc.trim().is_empty());
    doc_comment(own.unwrap_or(&format!("Emits `{}`.", generator.name)))
}

/// An emitter's type parameters: the type metavars that its holes mention, then the types in its
/// function holes that only C++ knows.
struct Generics<'a> {
    generator: &'a Generator,
    enums: &'a Enums<'a>,
    scope: Scope,
    of_vars: Vec<Option<String>>,
    foreign: Vec<String>,
}

impl<'a> Generics<'a> {
    fn new(generator: &'a Generator, enums: &'a Enums<'a>) -> Self {
        let (scope, of_vars) = (enums.scope.clone(), vec![None; generator.vars.len()]);
        Self {
            generator,
            enums,
            scope,
            of_vars,
            foreign: Vec::new(),
        }
    }

    /// The type of the hole `name` and, unless it is a label, its value in an emit.
    fn hole(&mut self, kind: &HoleKind, name: &str) -> (String, Option<String>) {
        let address = Some(format!("{name} as usize as u64"));
        match kind {
            HoleKind::Scalar(scalar) => (scalar.to_string(), Some(bits(*scalar, name))),
            HoleKind::Metavar(var) => (self.of_var(*var), Some(format!("{name}.hole_bits()"))),
            HoleKind::Offset => ("u64".to_owned(), Some(name.to_owned())),
            HoleKind::Label => (LABEL.to_owned(), None),
            HoleKind::Pointer(pointer) => {
                let any = || "impl ::core::marker::Sized".to_owned();
                let mut other = |name: &str| self.named(name).unwrap_or_else(any);
                (c_type::to_rust(pointer, &mut other), address)
            }
            HoleKind::Function { parameters, result } => {
                let mut other = |name: &str| self.named(name).unwrap_or_else(|| self.foreign());
                let mut rust = |c_type: &String| c_type::to_rust(c_type, &mut other);
                let parameters = parameters
                    .iter()
                    .map(&mut rust)
                    .collect::<Vec<_>>()
                    .join(", ");
                let result = result
                    .as_ref()
                    .map(|result| format!(" -> {}", rust(result)));
                let result = result.unwrap_or_default();
                (
                    format!("unsafe extern \"C-unwind\" fn({parameters}){result}"),
                    address,
                )
            }
            _ => crate::unknown_to_this_version(),
        }
    }

    fn of_var(&mut self, var: usize) -> String {
        let name = &self.generator.vars[var].name;
        self.of_vars[var]
            .get_or_insert_with(|| self.scope.claim(name))
            .clone()
    }

    /// The parameter for the type metavar `name`, if there is one.
    fn named(&mut self, name: &str) -> Option<String> {
        let mut vars = self.generator.vars.iter();
        let var =
            vars.position(|var| var.name == name && matches!(var.domain, Domain::Types(_)))?;
        Some(self.of_var(var))
    }

    fn foreign(&mut self) -> String {
        let name = self.scope.claim(&format!("Host{}", self.foreign.len()));
        self.foreign.push(name.clone());
        name
    }

    fn declaration(&self) -> String {
        let bounded = self
            .generator
            .vars
            .iter()
            .zip(&self.of_vars)
            .filter_map(|(var, name)| {
                let bound = &self.enums.find(self.generator, var)?.trait_name;
                Some(format!("{}: {bound}", name.as_ref()?))
            });
        let all: Vec<_> = bounded.chain(self.foreign.iter().cloned()).collect();
        if all.is_empty() {
            String::new()
        } else {
            format!("<{}>", all.join(", "))
        }
    }
}
