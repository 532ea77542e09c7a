//! The Rust spelling of the C++ types in pointer and function holes.

use metavar_spec::Scalar;

/// `c_type` in Rust. `other` spells a type that is not built in, given its name.
pub fn to_rust(c_type: &str, other: &mut dyn FnMut(&str) -> String) -> String {
    if let (Some(open), Some(close)) = (c_type.find('<'), c_type.rfind('>')) {
        // A template's arguments may hold a `*` or a `const` of their own.
        return to_rust(
            &format!("{}::{}", &c_type[..open], &c_type[close + 1..]),
            other,
        );
    }
    let Some((pointee, _qualifiers)) = c_type.rsplit_once('*') else {
        let words = c_type
            .split_whitespace()
            .filter(|word| !matches!(*word, "const" | "volatile"));
        let name = words.collect::<Vec<_>>().join(" ");
        return built_in(&name).unwrap_or_else(|| other(&name));
    };
    let qualifiers = pointee.rsplit('*').next().unwrap_or(pointee);
    let is_const = qualifiers.split_whitespace().any(|word| word == "const");
    format!(
        "*{} {}",
        if is_const { "const" } else { "mut" },
        to_rust(pointee, other)
    )
}

fn built_in(name: &str) -> Option<String> {
    let sized = |prefix, letter| {
        Some(format!(
            "{letter}{}",
            name.strip_prefix(prefix)?.strip_suffix("_t")?
        ))
    };
    let rust = match name {
        "bool" => "bool",
        "char" => "::core::ffi::c_char",
        "signed char" => "i8",
        "unsigned char" => "u8",
        "short" => "i16",
        "unsigned short" => "u16",
        "int" => "i32",
        "unsigned" | "unsigned int" => "u32",
        "long" => "::core::ffi::c_long",
        "unsigned long" => "::core::ffi::c_ulong",
        "long long" => "i64",
        "unsigned long long" => "u64",
        "float" => "f32",
        "double" => "f64",
        "size_t" | "uintptr_t" => "usize",
        "ptrdiff_t" | "intptr_t" => "isize",
        _ => {
            let stdint = sized("int", 'i').or_else(|| sized("uint", 'u'));
            Scalar::from_name(stdint.as_deref().unwrap_or(name))?.name()
        }
    };
    Some(rust.to_owned())
}

#[test]
fn constness_belongs_to_the_right_pointer() {
    for (c_type, rust) in [
        ("u8*", "*mut u8"),
        ("const Vm *", "*const <Vm>"),
        ("uint16_t const*", "*const u16"),
        ("const double**", "*mut *const f64"),
        ("void* const* const", "*const *mut <void>"),
        ("List<Pair<int, const u8*>>*", "*mut <List::>"),
        ("unsigned  int", "u32"),
    ] {
        assert_eq!(to_rust(c_type, &mut |name| format!("<{name}>")), rust);
    }
}
