//! Turns variants into C++.
//!
//! The protocol's registers are fields of a struct, and a generator's body is a member template
//! that returns the number of an exit. A variant's wrapper takes the registers as arguments, runs
//! the body, and tail-calls the exit. Once all is inlined, only the body's own work remains.

mod helpers;
pub(crate) mod lines;
mod register_vars;
mod reserved;
mod tokens;
mod wrapper;

use std::fmt::Write;

use metavar_spec::{Domain, Generator, HoleKind, Plan, Value, Variant};

use self::helpers::Helpers;
pub(crate) use self::register_vars::register_vars;
pub(crate) use self::wrapper::{EXIT_PREFIX, STENCIL_PREFIX, probe, wrappers};
use crate::{interface::is_computed, isa::Convention};

/// What the spec's headers see: the built-in types, the enums and the constants.
pub(crate) fn prelude(plan: &Plan) -> String {
    let mut text = String::from("#define METAVAR 1\n") + include_str!("prelude.h");
    for named in &plan.domains {
        if let Domain::Enum { name, values } = &named.domain {
            let _ = writeln!(text, "enum class {name} {{ {} }};", values.join(", "));
        }
    }
    for (name, value) in &plan.constants {
        let _ = writeln!(text, "inline constexpr i64 {name} = {};", integer(*value));
    }
    text
}

/// Declarations that let an editor understand a spec's helper files. The build defines `METAVAR`,
/// so a helper file may include this header unconditionally.
pub fn editor_header(plan: &Plan) -> String {
    let mut text = String::from("// For editors: what MetaVar declares for this spec's helpers.\n");
    text += "#pragma once\n#ifndef METAVAR\n";
    text += &prelude(plan).replace("#define METAVAR 1\n", "");
    for include in &plan.includes {
        let _ = writeln!(text, "#include \"{}\"", include.text);
    }
    text += "template <class T> T get(unsigned n);\ntemplate <class T> void set(unsigned n, T value);\n";
    for pinned in &plan.registers.pinned {
        let _ = writeln!(text, "extern {} {};", pinned.c_type, pinned.name);
    }
    text + "#endif\n"
}

/// The text that all of a spec's generators share. It leaves the struct open for a [`body`].
pub(crate) fn opening(plan: &Plan, convention: &Convention) -> String {
    let mut text = lines::wrapper_line();
    if convention.vector_floats {
        text += "#define __MV_VECTOR_FLOATS\n";
    }
    let _ = writeln!(text, "#define __MV_INT {}u", plan.registers.int);
    let _ = writeln!(text, "#define __MV_FLOAT {}u", plan.registers.float);
    text += &reserved::macros(plan, convention);
    text + &opening_around(plan, include_str!("support.h"), include_str!("registers.h"))
}

/// The helpers and the start of the struct, given the C++ for holes and for `get` and `set`.
pub(crate) fn opening_around(plan: &Plan, support: &str, registers: &str) -> String {
    let helpers = Helpers::new(plan);
    let mut text = String::new();
    text += r#"#define __MV_BEGIN_HELPERS _Pragma("clang attribute __mv.push(__attribute__((__always_inline__)), apply_to = function)")
#define __MV_END_HELPERS _Pragma("clang attribute __mv.pop")
#pragma clang diagnostic ignored "-Wmacro-redefined"
#pragma clang diagnostic ignored "-Wpragma-clang-attribute"
"#;
    text += &quietly(support);
    text += "__MV_BEGIN_HELPERS\n";
    text += &helpers.outside;
    text += &lines::wrapper_line();
    // Internal linkage lets clang drop each body once it is inlined.
    text += "struct __attribute__((__internal_linkage__)) __mv_stencil {\n";
    for pinned in &plan.registers.pinned {
        let _ = writeln!(text, "{} {};", pinned.c_type, pinned.name);
    }
    text += &quietly(registers);
    text + &helpers.members
}

/// Shields our own C++ from the warnings that a spec's flags ask for.
fn quietly(text: &str) -> String {
    format!(
        "#pragma clang diagnostic push\n#pragma clang diagnostic ignored \"-Weverything\"\n\
         {text}#pragma clang diagnostic pop\n"
    )
}

/// The member template `__mv_body`, and the end of the struct.
/// The metavars `opaque` can only be given to `get` and `set`.
pub(crate) fn body(generator: &Generator, opaque: &[usize]) -> String {
    body_after(generator, opaque, "")
}

/// A [`body`] that begins with `statements`, which see all that it does.
pub(crate) fn body_after(generator: &Generator, opaque: &[usize], statements: &str) -> String {
    let mut head = String::from("template <int __mv_unused");
    let mut disguises = String::new();
    for (index, var) in generator.vars.iter().enumerate() {
        let mut name = var.name.clone();
        if opaque.contains(&index) {
            name = format!("__mv_var{index}");
            let _ = writeln!(
                disguises,
                "constexpr __mv_opaque {}{{unsigned({name})}};",
                var.name
            );
        }
        let _ = write!(head, ", {} {name}", parameter_kind(&var.domain));
    }
    head += "> __mv_exit __mv_body() {\n";
    head += &disguises;
    // Types come first, as a hole may be named like a type that another hole uses.
    for (index, hole) in generator.holes.iter().enumerate() {
        let _ = writeln!(
            head,
            "using __mv_type{index} = {};",
            hole_type(generator, &hole.kind)
        );
    }
    for (index, hole) in generator.holes.iter().enumerate() {
        let _ = writeln!(
            head,
            "auto {} = __mv_hole<__mv_type{index}, {index}>();",
            hole.name
        );
    }
    for (index, exit) in generator.exits.iter().enumerate() {
        let _ = if is_computed(exit.kind) {
            let steps = format!("__mv_address = (u64)__to; return __mv_exit({index});");
            writeln!(
                head,
                "auto {} = [this](auto __to) {{ {steps} }};",
                exit.name
            )
        } else {
            writeln!(
                head,
                "constexpr __mv_exit {} = __mv_exit({index});",
                exit.name
            )
        };
    }
    let ending = match generator.exits.first() {
        Some(first) if !is_computed(first.kind) => "return __mv_exit(0);",
        _ => "__MV_FAULT(\"end\", 0, 0); __builtin_trap();",
    };
    let mut text =
        lines::wrapper_line() + &quietly(&head) + statements + "{\n" + &lines::user_line(0, 0);
    // The blank line ends a last line that ends in a backslash.
    let _ = writeln!(text, "{}\n\n}}", generator.body.text);
    text + &lines::wrapper_line() + &quietly(&format!("{ending} }}\n}};\n")) + "__MV_END_HELPERS\n"
}

/// The body's template arguments for `variant`, with their angle brackets.
pub(crate) fn template_arguments(generator: &Generator, variant: Variant) -> String {
    let mut text = String::from("<0");
    for (var, value) in generator.vars.iter().zip(generator.values(variant)) {
        let _ = match (value, &var.domain) {
            (Value::Enum(value), Domain::Enum { name, .. }) => write!(text, ", ::{name}::{value}"),
            (Value::Int(value), _) => write!(text, ", {}", integer(value)),
            (value, _) => write!(text, ", {value}"),
        };
    }
    text + ">"
}

/// Whether the generator's own text says which of its branches are likely.
pub(crate) fn has_branch_hints(plan: &Plan, generator: &Generator) -> bool {
    let sources = plan.helpers.iter().chain([&generator.body]);
    sources
        .flat_map(|source| tokens::split(&source.text))
        .any(|token| {
            let name = token.text.to_ascii_lowercase();
            token.kind == tokens::Kind::Name
                && (name.contains("likely") || name.starts_with("__builtin_expect"))
        })
}

/// Whether the body has as many `}` as `{`.
pub(crate) fn has_paired_braces(generator: &Generator) -> bool {
    let tokens = tokens::split(&generator.body.text);
    let count = |brace| tokens.iter().filter(|token| token.text == brace).count();
    count("{") == count("}")
}

fn parameter_kind(domain: &Domain) -> String {
    let fits_int = |value: &i64| i32::try_from(*value).is_ok();
    match domain {
        Domain::Bool => "bool".into(),
        Domain::Types(_) => "class".into(),
        Domain::Enum { name, .. } => format!("::{name}"),
        Domain::Range { first, last } if fits_int(first) && fits_int(last) => "int".into(),
        Domain::List(values) if values.iter().all(fits_int) => "int".into(),
        Domain::Range { .. } | Domain::List(_) => "i64".into(),
        _ => crate::unknown_to_this_version(),
    }
}

fn hole_type(generator: &Generator, kind: &HoleKind) -> String {
    match kind {
        HoleKind::Scalar(scalar) => scalar.name().into(),
        HoleKind::Metavar(var) => generator.vars[*var].name.clone(),
        HoleKind::Offset => "u64".into(),
        HoleKind::Pointer(pointer) => pointer.clone(),
        HoleKind::Label => "const u8*".into(),
        HoleKind::Function { parameters, result } => {
            let result = result.as_deref().unwrap_or("void");
            format!("{result} (*)({})", parameters.join(", "))
        }
        _ => crate::unknown_to_this_version(),
    }
}

fn integer(value: i64) -> String {
    match value {
        // Its digits alone do not fit the type.
        i64::MIN => format!("({} - 1)", value + 1),
        _ => value.to_string(),
    }
}
