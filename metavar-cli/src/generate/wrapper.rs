//! The functions that clang compiles into stencils.

use std::fmt::Write;

use metavar_spec::{Generator, Plan, Variant};

use super::{lines, quietly, reserved, template_arguments};
use crate::{
    interface::{Exit, Interface, is_computed},
    isa::Convention,
};

/// Followed by a variant's position in its batch.
pub(crate) const STENCIL_PREFIX: &str = "__mv_stencil_";
/// Followed by an exit's position in its generator.
pub(crate) const EXIT_PREFIX: &str = "__mv_exit_";

/// One function for each of `variants`.
///
/// With `pin_exits`, each exit stays a block of its own, so that the order of blocks shows which
/// of them clang thinks likely.
pub(crate) fn wrappers<'a>(
    plan: &Plan,
    convention: &Convention,
    generator: &Generator,
    variants: impl Iterator<Item = &'a (Variant, Interface)>,
    pin_exits: bool,
) -> String {
    let computes = generator.exits.iter().any(|exit| is_computed(exit.kind));
    let signature = Signature::new(plan, convention, computes);
    let mut text = signature.declaration();
    for index in 0..generator.exits.len() {
        let _ = writeln!(text, "__MV_FUNCTION({EXIT_PREFIX}{index});");
    }
    let _ = writeln!(text, "#line 1 \"{}\"", lines::VARIANT_FILE);
    for (index, (variant, interface)) in variants.enumerate() {
        let _ = write!(text, "__MV_FUNCTION({STENCIL_PREFIX}{index}) {{ ");
        signature.write_state(&mut text, interface);
        let arguments = template_arguments(generator, *variant);
        let _ = write!(text, "int __e = (int)__s.__mv_body{arguments}(); ");
        for (number, exit) in interface.exits.iter().enumerate().rev() {
            if number > 0 {
                let unlikely = if exit.unlikely {
                    " [[__unlikely__]]"
                } else {
                    ""
                };
                let _ = write!(text, "if (__e == {number}){unlikely} ");
            }
            let pin = if pin_exits {
                "__asm__ volatile(__MV_MARK(\"exit\")); "
            } else {
                ""
            };
            let arguments = signature.arguments(exit).join(", ");
            let address = match exit
                .address
                .filter(|&index| index >= convention.parameter_count)
            {
                Some(index) => reserved::write(&convention.integer[index], "__s.__mv_address"),
                None => String::new(),
            };
            let _ = write!(
                text,
                "{{ {pin}{address}__MV_TAIL {EXIT_PREFIX}{number}({arguments}); }} "
            );
        }
        text += "}\n";
    }
    quietly(&text)
}

/// Ends the [`opening`](super::opening) with a function whose markers say which register clang
/// gives each argument of the convention. It ends with the statements `more`.
pub(crate) fn probe(plan: &Plan, convention: &Convention, more: &str) -> String {
    let mut text = Signature::new(plan, convention, true).declaration();
    let _ = write!(text, "__MV_FUNCTION({STENCIL_PREFIX}0) {{ ");
    for (index, register) in convention.parameters().iter().enumerate() {
        let mark = format!("__MV_MARK(\"argument {index} %0\")");
        let _ = write!(
            text,
            "__asm__ volatile({mark} : : \"r\"(__a{})); ",
            register.position
        );
    }
    for n in 0..plan.registers.float {
        let mark = format!("__MV_MARK(\"float_argument {n} %0\")");
        let constraint = convention.float_constraint;
        let _ = write!(
            text,
            "__asm__ volatile({mark} : : \"{constraint}\"(__f{n})); "
        );
    }
    lines::wrapper_line() + "};\n__MV_END_HELPERS\n" + &quietly(&format!("{text}\n{more}}}\n"))
}

/// The parameters that a generator's wrappers and exits share, as a tail call requires.
struct Signature<'a> {
    plan: &'a Plan,
    convention: &'a Convention,
    /// The number of integer parameters, counting the gaps between the protocol's.
    integers: usize,
}

impl<'a> Signature<'a> {
    fn new(plan: &'a Plan, convention: &'a Convention, every_register: bool) -> Self {
        let in_protocol = plan.registers.pinned.len() + plan.registers.int as usize;
        let used = match every_register {
            true => convention.parameters(),
            false => &convention.integer[..in_protocol.min(convention.parameter_count)],
        };
        let integers = used
            .iter()
            .map(|register| register.position + 1)
            .max()
            .unwrap_or(0);
        Self {
            plan,
            convention,
            integers,
        }
    }

    fn declaration(&self) -> String {
        let mut parameters: Vec<_> = (0..self.integers)
            .map(|position| format!("u64 __a{position}"))
            .collect();
        for (pinned, register) in self
            .plan
            .registers
            .pinned
            .iter()
            .zip(self.convention.integer)
        {
            if pinned.is_pointer {
                parameters[register.position] =
                    format!("{} __a{}", pinned.c_type, register.position);
            }
        }
        parameters.extend((0..self.plan.registers.float).map(|n| format!("__mv_float __f{n}")));
        format!(
            "#define __MV_FUNCTION(name) extern \"C\" {} void name({})\n\
             #define __MV_TAIL [[_Clang::__musttail__]] return\n",
            self.convention.attribute,
            parameters.join(", "),
        )
    }

    fn write_state(&self, text: &mut String, interface: &Interface) {
        let registers = &self.plan.registers;
        let mut physical = self
            .convention
            .parameters()
            .iter()
            .map(|register| register.position);
        // Left uninitialized, these free a dead register at no cost.
        *text += "u64 __no_int; __mv_float __no_float; __mv_stencil __s; ";
        for (pinned, position) in registers.pinned.iter().zip(&mut physical) {
            let _ = write!(text, "__s.{} = __a{position}; ", pinned.name);
        }
        for (n, position) in (0..registers.int).zip(physical) {
            let _ = write!(text, "__s.__mv_r[{n}] = __a{position}; ");
        }
        for n in 0..registers.float {
            let _ = write!(text, "__s.__mv_f[{n}] = __f{n}; ");
        }
        let exits = interface.exits.iter();
        let (int, float) = exits.fold((0, 0), |(int, float), exit| {
            (int | exit.int, float | exit.float)
        });
        let _ = write!(
            text,
            "__s.__mv_int_kept = {int}; __s.__mv_float_kept = {float}; "
        );
    }

    fn arguments(&self, exit: &Exit) -> Vec<String> {
        let registers = &self.plan.registers;
        let mut arguments = vec![String::from("__no_int"); self.integers];
        let mut physical = self
            .convention
            .parameters()
            .iter()
            .map(|register| register.position);
        for (pinned, position) in registers.pinned.iter().zip(&mut physical) {
            let is_wide = pinned.is_pointer || pinned.c_type.ends_with("64");
            arguments[position] = if is_wide {
                format!("__s.{}", pinned.name)
            } else {
                format!("__mv_repin(__s.{}, __a{position})", pinned.name)
            };
        }
        for (n, position) in (0..registers.int).zip(physical) {
            if exit.int >> n & 1 == 1 {
                arguments[position] = format!("__s.__mv_r[{n}]");
            }
        }
        if let Some(register) = exit
            .address
            .and_then(|index| self.convention.parameters().get(index))
        {
            arguments[register.position] = "__s.__mv_address".into();
        }
        arguments.extend((0..registers.float).map(|n| match exit.float >> n & 1 {
            1 => format!("__s.__mv_f[{n}]"),
            _ => "__no_float".into(),
        }));
        arguments
    }
}
