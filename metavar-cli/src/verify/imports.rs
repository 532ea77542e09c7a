//! Which functions may be called with made-up arguments.
//!
//! A body might call `kill` or `unlink`. So of the system's functions only those that merely compute
//! are bound, and a call to any other ends the trial.

/// Each also with the suffix `f`.
const MATHEMATICS: &str = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc \
    exp exp10 exp2 expm1 fabs fdim floor fma fmax fmin fmod frexp hypot ilogb ldexp llrint llround log \
    log10 log1p log2 logb lrint lround modf nearbyint nextafter pow remainder rint round roundeven \
    scalbn sin sincos sinh sqrt tan tanh tgamma trunc";

const OTHERS: &str = "abs labs llabs bcmp memchr memcmp memcpy memmove memset strchr strcmp \
    strlen strncmp strnlen strrchr";

/// The machine modes that the names of the compiler's builtins end in, as `__udivti3` does.
const MODES: [&str; 8] = ["si", "di", "ti", "hf", "sf", "df", "tf", "xf"];

pub(super) fn only_computes(name: &str) -> bool {
    let is_listed = |list: &str, name: &str| list.split(' ').any(|known| known == name);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_builtin = name.starts_with("__")
        && !name[2..].contains('_')
        && MODES.iter().any(|mode| stem.ends_with(mode));
    is_builtin
        || is_listed(OTHERS, name)
        || is_listed(MATHEMATICS, name)
        || name
            .strip_suffix('f')
            .is_some_and(|name| is_listed(MATHEMATICS, name))
}

#[cfg(test)]
mod tests {
    use super::only_computes;

    #[test]
    fn functions_with_effects_are_left_out() {
        for name in ["fmodf", "modf", "floor", "__udivti3", "__fixdfti", "strcmp"] {
            assert!(only_computes(name), "{name}");
        }
        for name in [
            "kill",
            "unlink",
            "write",
            "free",
            "printf",
            "__printf_chk",
            "system",
            "exit",
            "f",
        ] {
            assert!(!only_computes(name), "{name}");
        }
    }
}
