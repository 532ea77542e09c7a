//! What each key of the TOML format resolves to.

use metavar_spec::{Domain, ExitKind, HoleKind, Plan, Scalar, Spec, Value};

use crate::{PRELUDE, described, generator, resolve};

#[test]
fn the_manuals_examples_have_the_variants_they_state() {
    let manual = include_str!("../../../docs/spec.md");
    let examples: Vec<_> = manual.split("```toml").skip(1).collect();
    assert!(examples.len() >= 6);
    for example in examples {
        let (text, _) = example.split_once("```").unwrap();
        let stated: u64 = text.split_whitespace().nth(1).unwrap().parse().unwrap();
        assert_eq!(resolve(text).unwrap().variant_count(), stated, "{text}");
    }
}

#[test]
fn specs_and_plans_cross_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<Spec>();
    is_shared::<Plan>();
}

#[test]
fn declaration_order_is_kept() {
    let plan = resolve(&format!(
        "{PRELUDE}[stencils.z]\nbody = ''\nvars = {{ y = [3, 1], b = 'bool' }}\n\
         holes.q = 'u8'\nholes.c = 'u8'\n[stencils.a]\nbody = ''\n[stencils.m]\nbody = ''"
    ))
    .unwrap();
    assert!(plan.generators.iter().map(|g| &g.name).eq(["z", "a", "m"]));
    let z = &plan.generators[0];
    assert!(z.holes.iter().map(|hole| &hole.name).eq(["q", "c"]));
    assert_eq!(
        described(z),
        ["y=3, b=false", "y=3, b=true", "y=1, b=false", "y=1, b=true"]
    );
    assert_eq!(described(&plan.generators[1]), [""]);
}

#[test]
fn a_key_is_the_mixed_radix_number_of_positions() {
    let g = generator("vars = { T = 'Num', op = 'Op', n = '-2..=2' }\nfilter = \"T == 'u8' && op == 'Rem' && n == 1\"").unwrap();
    let variant = g.variants().next().unwrap();
    assert_eq!(variant.key(), 15 + 2 * 5 + 3);
    assert_eq!(g.positions(variant), [1, 2, 3]);
    assert_eq!(
        g.values(variant),
        [Value::Type(Scalar::U8), Value::Enum("Rem"), Value::Int(1)]
    );
    assert_eq!(g.vars[0].domain_name.as_deref(), Some("Num"));
}

#[test]
fn ranges_see_constants_and_register_counts() {
    for (range, first, last) in [
        ("0..int", 0, 3),
        ("float ..= WIDTH - 1", 2, 11),
        ("-(1 << 63)..=-0x7fffffffffffffff", i64::MIN, i64::MIN + 1),
        ("(1 << 63) - 1..1 << 63", i64::MAX, i64::MAX),
    ] {
        let g = generator(&format!("vars.n = '{range}'")).unwrap();
        assert_eq!(g.vars[0].domain, Domain::Range { first, last });
        assert_eq!(described(&g).pop().unwrap(), format!("n={last}"));
    }
}

#[test]
fn hole_types() {
    let pointer = |ty: &str| HoleKind::Pointer(ty.into());
    let function = |parameters: &[&str], result: Option<&str>| HoleKind::Function {
        parameters: parameters.iter().map(|&ty| ty.into()).collect(),
        result: result.map(Into::into),
    };
    for (text, kind) in [
        ("f32", HoleKind::Scalar(Scalar::F32)),
        ("T", HoleKind::Metavar(1)),
        ("offset", HoleKind::Offset),
        ("label", HoleKind::Label),
        (" const  Vm * ", pointer("const Vm*")),
        (
            "unsigned char const*const*",
            pointer("unsigned char const* const*"),
        ),
        (
            "struct vm::Box<Pair<T*,2>>*",
            pointer("struct vm::Box<Pair<T*, 2>>*"),
        ),
        ("fn(i64,u8 *)->f64", function(&["i64", "u8*"], Some("f64"))),
        ("fn() -> void", function(&[], None)),
        ("fn(void*)", function(&["void*"], None)),
    ] {
        let g = generator(&format!(
            "vars = {{ b = 'bool', T = 'Num' }}\nholes.k = '{text}'"
        ));
        assert_eq!(g.unwrap().holes[0].kind, kind);
    }
}

#[test]
fn hole_ranges_follow_the_variant() {
    let ranges = |fields: &str| -> Vec<_> {
        let g = generator(fields).unwrap();
        let ranges = g.variants().map(|variant| g.hole_range(variant, 0));
        ranges
            .map(|range| (range.scalar, range.min, range.max, range.multiple_of))
            .collect()
    };
    use Scalar::*;
    let all = i128::from(u64::MAX);
    assert_eq!(
        ranges("vars.T = 'Num'\nholes.k = 'T'"),
        [
            (I32, i32::MIN.into(), i32::MAX.into(), 1),
            (U8, 0, 255, 1),
            (F64, 0, all, 1)
        ]
    );
    assert_eq!(ranges("holes.k = 'offset'"), [(U64, 0, (1 << 30) - 1, 1)]);
    assert_eq!(ranges("holes.k = 'u8*'"), [(U64, 0, all, 1)]);
    assert_eq!(
        ranges("holes.k = { type = 'u64', range = '1..1 << 64' }"),
        [(U64, 1, all, 1)]
    );
    assert_eq!(
        ranges(
            "vars.near = 'bool'\nholes.k = { type = 'i64', range = '-13..(near ? 128 : 1 << WIDTH)', multiple_of = '4 << near' }"
        ),
        [(I64, -12, 4092, 4), (I64, -8, 120, 8)]
    );
}

#[test]
fn exits_and_live_sets() {
    let g = generator(
        "vars.n = [2]\nlive = { int = 'n + 1' }\nexits = ['next', \
         { name = 'callee', kind = 'call', live = { float = 1 } }, \
         { name = 'trap', kind = 'escape', unlikely = true, live = { int = [0, 'n + 1'] } }, \
         { name = 'other', live = { int = { where = 'reg != n' }, float = [] } }]",
    )
    .unwrap();
    use ExitKind::*;
    let kinds: Vec<_> = g
        .exits
        .iter()
        .map(|exit| (exit.kind, exit.unlikely))
        .collect();
    assert_eq!(
        kinds,
        [(Jump, false), (Call, false), (Escape, true), (Jump, false)]
    );
    let variant = g.variants().next().unwrap();
    let masks = [0, 1, 2, 3]
        .map(|exit| g.live(variant, exit))
        .map(|live| (live.int, live.float));
    assert_eq!(
        masks,
        [(0b0111, 0b11), (0b0111, 0b01), (0b1001, 0b11), (0b1011, 0)]
    );
    assert_eq!(generator("").unwrap().exits[0].name, "next");
    assert!(generator("exits = []").unwrap().exits.is_empty());
}

#[test]
fn the_most_specific_target_has_the_last_word() {
    let text = r#"
        name = "t"
        flags = ["-DA"]
        registers = { pinned = ["u8 *frame"], int = 4, float = 2 }
        constants = { A = 1, B = 2 }
        target.aarch64-apple = { registers = { int = 9 }, flags = ["-DC"], features = ["lse"] }
        [target.aarch64]
        registers = { int = 16, pinned = ["i64 fuel"] }
        constants = { C = 4, A = 3 }
        flags = ["-DB"]
        features = ["lse", "crc"]
        [stencils.g]
        vars.n = "0..int"
        body = ""
    "#;
    let spec = Spec::from_toml(text, "t.toml").unwrap();
    assert!(
        spec.target_keys()
            .map(|key| &key.text)
            .eq(["aarch64-apple", "aarch64"])
    );
    let pinned = |plan: &Plan| {
        let register = &plan.registers.pinned[0];
        (
            format!("{} {}", register.c_type, register.name),
            register.is_pointer,
        )
    };
    let base = spec.resolve(crate::X86_64).unwrap();
    assert_eq!(
        (base.variant_count(), pinned(&base)),
        (4, ("u8* frame".into(), true))
    );
    assert_eq!(base.flags, ["-DA"]);
    assert_eq!(
        spec.resolve("aarch64-unknown-linux-gnu")
            .unwrap()
            .variant_count(),
        16
    );
    let apple = spec.resolve("aarch64-apple-darwin").unwrap();
    assert_eq!(
        (apple.variant_count(), pinned(&apple)),
        (9, ("i64 fuel".into(), false))
    );
    assert_eq!(
        (apple.registers.float, apple.registers.location.line),
        (2, 6)
    );
    assert_eq!(apple.flags, ["-DA", "-DB", "-DC"]);
    assert_eq!(apple.features, ["lse", "crc"]);
    assert_eq!(
        apple.constants,
        [("A".into(), 3), ("B".into(), 2), ("C".into(), 4)]
    );
}

#[test]
fn templates_merge() {
    let g = generator(
        "extends = ['left', 'right']\nvars = { c = [7] }\nfilter = 'a != 1'\nlive.float = 0\n\
         [templates.base]\nvars = { a = '0..9', b = [0] }\nholes.k = 'u8'\ndoc = 'Base.'\nbody = 'x'\n\
         [templates.left]\nextends = 'base'\nvars.a = '0..4'\nlive.int = 1\nexits = ['on']\n\
         [templates.right]\nextends = 'base'\nfilter = ['a > 0', 'b == 0']\nholes.j = 'u8'",
    )
    .unwrap();
    assert_eq!(described(&g), ["a=2, b=0, c=7", "a=3, b=0, c=7"]);
    assert!(g.holes.iter().map(|hole| &hole.name).eq(["k", "j"]));
    assert_eq!(
        (g.doc.as_deref(), &*g.body.text, &*g.exits[0].name),
        (Some("Base."), "", "on")
    );
    let live = g.live(g.variants().next().unwrap(), 0);
    assert_eq!((live.int, live.float), (1, 0));
}

#[test]
fn a_body_is_located_at_its_first_character() {
    for (spelling, line, column) in [
        ("\"x\"", 6, 9),
        ("'x'", 6, 9),
        ("'''x'''", 6, 11),
        ("'''\nx'''", 7, 1),
        ("\"\"\"\nx\"\"\"", 7, 1),
        ("\"\"\"\\\n\n  x\"\"\"", 8, 3),
    ] {
        let plan = resolve(&format!("{PRELUDE}[stencils.g]\nbody = {spelling}")).unwrap();
        let body = &plan.generators[0].body;
        assert_eq!(
            (&*body.text, body.location.line, body.location.column),
            ("x", line, column)
        );
    }
}

#[test]
fn names_that_confuse_no_compiler_are_accepted() {
    let fields = "vars = { type = 'bool', in = [1], Num = 'Num', is_float = 'bool' }\n\
                  filter = 'type && in in [1] && is_float && is_float(Num)'\n\
                  holes = { offset = 'offset', self = 'Num', _x = 'u8' }\nexits = ['loop', 'match']";
    assert_eq!(generator(fields).unwrap().variant_count(), 1);
}
