//! Finds, in LLVM's IR, the functions that could make a NaN.
//!
//! Which NaN arithmetic yields is left open, but one that is only moved, or has its sign changed,
//! must keep its bits. And an integer that merely looks like a NaN is no NaN.

use std::collections::HashSet;

const ARITHMETIC: [&str; 8] = [
    "fadd",
    "fsub",
    "fmul",
    "fdiv",
    "frem",
    "fpext",
    "fptrunc",
    "atomicrmw f",
];

/// Intrinsics that touch only the sign, or only move bits.
const EXACT: [&str; 3] = ["llvm.fabs.", "llvm.copysign.", "llvm.masked."];

/// The functions that `module` defines which do float arithmetic, or call one that may.
pub(super) fn functions_with_float_arithmetic(module: &str) -> HashSet<&str> {
    let definitions = module.split("\ndefine ").skip(1).filter_map(|text| {
        let (head, rest) = text.split_once('\n')?;
        Some((function_named(head)?, rest.split("\n}").next()?))
    });
    let definitions: Vec<_> = definitions.collect();
    let defined: HashSet<_> = definitions.iter().map(|&(name, _)| name).collect();
    let mut found = HashSet::new();
    loop {
        let counts = |line: &str| {
            let operation = line
                .split_once(" = ")
                .map_or(line, |(_, operation)| operation)
                .trim_start();
            let Some((_, call)) = operation.split_once("call ") else {
                return ARITHMETIC.iter().any(|name| operation.starts_with(name));
            };
            let result = call.split(['@', '"']).next().unwrap_or(call);
            match function_named(call) {
                Some(callee) if defined.contains(callee) => found.contains(callee),
                Some(callee) if EXACT.iter().any(|name| callee.starts_with(name)) => false,
                _ => result.contains("float") || result.contains("double"),
            }
        };
        let new = definitions
            .iter()
            .filter(|(name, body)| !found.contains(name) && body.lines().any(counts));
        let new: Vec<_> = new.map(|&(name, _)| name).collect();
        if new.is_empty() {
            return found;
        }
        found.extend(new);
    }
}

fn function_named(line: &str) -> Option<&str> {
    Some(line.split_once('@')?.1.split_once('(')?.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_is_followed_through_calls_and_a_change_of_sign_is_none() {
        let module = "
define void @caller() {
  %1 = call double @adds(double %0)
}
define double @adds(double %0) {
  %2 = fadd double %0, %0
}
define void @imports() {
  %1 = tail call nsz float @fmodf(float %0, float %0)
}
define void @signs() {
  %1 = fneg double %0
  %2 = call double @llvm.fabs.f64(double %1)
  call void @record(double %2)
}";
        let expected = HashSet::from(["caller", "adds", "imports"]);
        assert_eq!(functions_with_float_arithmetic(module), expected);
    }
}
