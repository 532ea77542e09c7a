//! What each pass makes of x86-64 code. Whether the code is right is for `metavar verify` to say.

use metavar_cli::{Builder, Pass, isa};
use metavar_runtime::Library;
use metavar_spec::Spec;

const SPEC: &str = r#"
name = "shapes"
[registers]
pinned = ["u8* frame", "u8* memory"]
int = 10

[stencils.index]
holes = { slot = "offset" }
body = "set<u64>(0, ((u64*)(frame + slot))[get<u64>(1)]);"

[stencils.guest_load]
holes = { at = "offset" }
body = "set<u32>(0, *(u32*)(memory + get<u64>(1) + at));"

[stencils.hole_on_the_left]
holes = { k = "i32" }
exits = ["next", "taken"]
body = "return k < get<i32>(0) ? taken : next;"

[stencils.three_address]
holes = { k = "i32" }
body = "set<i64>(0, get<i64>(1) + k);"

[stencils.too_wide]
holes = { k = "u32" }
live = { int = 9 }
body = "set<u64>(0, get<u64>(0) + k);"

[stencils.short_forms]
holes = { slot = { type = "offset", range = "0..128" }, k = { type = "i64", range = "-128..128" } }
body = "*(i64*)(frame + slot) += k;"

[stencils.shift]
holes = { k = { type = "u32", range = "0..64" } }
body = "set<u64>(0, get<u64>(0) << k);"

[stencils.if_zero]
exits = ["next", "taken"]
body = "return get<u64>(0) == 0 ? taken : next;"

[stencils.unless_equal]
exits = ["next", "taken"]
body = "return get<u64>(0) != get<u64>(1) ? taken : next;"

[stencils.checked]
body = '''
  i64 sum;
  if (__builtin_add_overflow(get<i64>(0), get<i64>(1), &sum)) [[unlikely]] sum = *(volatile i64*)frame;
  set<i64>(0, sum);
'''

[stencils.work_on_both_sides]
exits = ["next", "other"]
body = '''
  if (get<u64>(0)) { *(volatile u8*)frame = 1; return next; }
  *(volatile u8*)memory = 2;
  return other;
'''
"#;

fn build(builder: Builder) -> Vec<u8> {
    let spec = Spec::from_toml(SPEC, "shapes.toml").unwrap();
    builder
        .target("x86_64-unknown-linux-gnu")
        .no_cache()
        .build(&spec)
        .unwrap()
        .bytes
}

/// The hot part, then the cold part after a bar. Every branch's target reads `.`.
fn code(library: &[u8], name: &str) -> String {
    let library = Library::open(library).unwrap();
    let stencil = library.find(name).unwrap().select(0).unwrap();
    let part = |bytes| {
        let lines = isa::disassemble(library.isa(), bytes)
            .into_iter()
            .map(|(.., text)| match text.split_once(' ') {
                Some((branch, _)) if branch.starts_with('j') => format!("{branch} ."),
                _ => text,
            });
        lines.collect::<Vec<_>>().join("; ")
    };
    format!("{} | {}", part(stencil.hot()), part(stencil.cold()))
        .trim_end_matches([' ', '|'])
        .to_owned()
}

#[test]
fn stencils_are_as_a_person_would_write_them() {
    let library = build(Builder::new());
    for (name, expected) in [
        ("index", "mov 0(%r13,%r12,8), %r15"),
        ("hole_on_the_left", "cmp $0, %r15d; jg ."),
        ("three_address", "lea 0(%r12), %r15"),
        ("too_wide", "mov $0, %eax; add %rax, %r15"),
        ("short_forms", "addq $0, 0(%r13)"),
        ("shift", "shl $0, %r15"),
        ("if_zero", "test %r15, %r15; je ."),
        ("unless_equal", "cmp %r12, %r15; jne ."),
        ("checked", "add %r12, %r15; jo . | mov 0(%r13), %r15; jmp ."),
    ] {
        assert_eq!(code(&library, name), expected, "{name}");
    }
    let load = code(&library, "guest_load");
    assert!(
        ["mov 0(%r14,%r12), %r15d", "mov 0(%r12,%r14), %r15d"].contains(&&*load),
        "{load}"
    );
    assert_eq!(
        code(&library, "work_on_both_sides").matches("jmp").count(),
        1
    );
    let library = Library::open(&library).unwrap();
    assert_eq!(
        library
            .find("short_forms")
            .unwrap()
            .select(0)
            .unwrap()
            .size(),
        5
    );
}

#[test]
fn each_pass_can_be_switched_off() {
    for (pass, name, sign) in [
        (Pass::DropKnownValues, "if_zero", "xor"),
        (Pass::FoldHoles, "index", "mov $0"),
        (Pass::SplitCold, "checked", "jmp .; mov"),
        (Pass::ThreadJumps, "hole_on_the_left", "jmp"),
        (Pass::OrderBlocks, "work_on_both_sides", "(%r13); jmp"),
    ] {
        let code = code(&build(Builder::new().without_pass(pass)), name);
        assert!(
            code.contains(sign) || pass == Pass::SplitCold && !code.contains('|'),
            "without {pass}: {code}"
        );
    }
}
