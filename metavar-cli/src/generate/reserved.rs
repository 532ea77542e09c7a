//! The registers of a protocol that are not parameters, because the convention has too few.
//!
//! Clang is told to keep off them, so they pass through a stencil by themselves. Each `get` and
//! `set` is a volatile move, which clang keeps in order. A global register variable would save the
//! move, but clang 19 restores one on leaving the function that set it.

use std::fmt::Write;

use metavar_spec::Plan;

use crate::isa::{Argument, Convention};

/// Defines the statements that `get` and `set` run for such a register.
pub(super) fn macros(plan: &Plan, convention: &Convention) -> String {
    let (mut get, mut set) = (String::new(), String::new());
    let pinned = plan.registers.pinned.len();
    let numbered = (0..plan.registers.int).zip(&convention.integer[pinned..]);
    for (n, register) in numbered.skip(convention.parameter_count.saturating_sub(pinned)) {
        let read = format!(
            "__asm__ volatile(\"mv %0, {}\" : \"=r\"(__held));",
            register.name
        );
        let _ = write!(
            get,
            " if (__n == {n}) {{ u64 __held; {read} return (__T)__held; }}"
        );
        let _ = write!(set, " if (__n == {n}) {}", write(register, "__mv_r[__n]"));
    }
    format!("#define __MV_GET_RESERVED{get}\n#define __MV_SET_RESERVED{set}\n")
}

/// The statement that puts `value` in `register`.
pub(super) fn write(register: &Argument, value: &str) -> String {
    format!(
        "__asm__ volatile(\"mv {}, %0\" : : \"r\"({value})); ",
        register.name
    )
}
