//! Every type of hole is right at its edges and at seeded random values, on every target.
//!
//! Each stencil uses its hole in the ways that the optimizer folds, and appends the results to a
//! log in memory. The oracle is Rust's own arithmetic.

use crate::project::{Project, test_every_target};

/// The spec's words for a hole, its C++ type, its least and greatest values, and their step.
struct Kind(String, &'static str, i128, i128, i128);

fn kinds() -> Vec<Kind> {
    let whole =
        |name: &'static str, min: i128, max: i128| Kind(format!("'{name}'"), name, min, max, 1);
    let ranged = |name: &'static str, min: i128, max: i128, step: i128| {
        Kind(
            format!("{{ type = '{name}', range = '{min}..={max}', multiple_of = {step} }}"),
            name,
            min,
            max,
            step,
        )
    };
    vec![
        whole("i8", -128, 127),
        whole("u8", 0, 255),
        whole("i16", -32768, 32767),
        whole("u16", 0, 65535),
        whole("i32", i32::MIN.into(), i32::MAX.into()),
        whole("u32", 0, u32::MAX.into()),
        whole("i64", i64::MIN.into(), i64::MAX.into()),
        whole("u64", 0, u64::MAX.into()),
        whole("f32", 0, u32::MAX.into()),
        whole("f64", 0, u64::MAX.into()),
        Kind("'offset'".into(), "u64", 0, (1 << 30) - 1, 1),
        Kind("'const u8*'".into(), "u64", 0, u64::MAX.into(), 1),
        // Each lies on, or just past, the bounds of some immediate.
        ranged("i32", -128, 127, 1),
        ranged("u32", 0, 128, 1),
        ranged("i64", -129, 127, 1),
        ranged("i64", -2048, 2047, 1),
        ranged("u64", 0, 4095, 1),
        ranged("u64", 0, 4096, 1),
        ranged("u64", 0, 32760, 8),
        ranged("i64", -65536, 65535, 1),
        ranged("i64", i32::MIN.into(), i32::MAX.into(), 1),
        ranged("i64", -1, 1 << 31, 1),
        ranged("u64", 0, u32::MAX.into(), 1),
        ranged("u64", 1, 1 << 32, 1),
    ]
}

/// C++ in terms of the hole's bits `k` and the register `x`, and the same in Rust.
type Use = (&'static str, fn(u64, u64) -> u64);

const USES: [Use; 8] = [
    ("k", |k, _| k),
    ("x + k", |k, x| x.wrapping_add(k)),
    ("x - k", |k, x| x.wrapping_sub(k)),
    ("x & k", |k, x| x & k),
    ("(u32)x ^ (u32)k", |k, x| u64::from(x as u32 ^ k as u32)),
    ("k < x", |k, x| u64::from(k < x)),
    ("(i32)x <= (i32)k", |k, x| u64::from(x as i32 <= k as i32)),
    ("k == 0", |k, _| u64::from(k == 0)),
];

fn spec(kinds: &[Kind]) -> String {
    let cases = USES
        .iter()
        .enumerate()
        .map(|(index, (text, _))| format!("if constexpr (form == {index}) return {text};\n"));
    let mut spec = format!(
        "name = 'holes'\n\
         helpers = '''\n\
         template <int form> u64 apply(u64 k, u64 x) {{ {} }}\n\
         template <class T> u64 bits(T hole) {{ return (u64)hole; }}\n\
         u64 bits(f32 hole) {{ return __builtin_bit_cast(u32, hole); }}\n\
         u64 bits(f64 hole) {{ return __builtin_bit_cast(u64, hole); }}\n\
         '''\n\
         [registers]\npinned = ['u64* log']\nint = 1\n",
        cases.collect::<String>(),
    );
    for (index, Kind(hole, ..)) in kinds.iter().enumerate() {
        spec += &format!(
            "[stencils.kind{index}]\nvars = {{ form = '0..{}' }}\nholes = {{ k = {hole} }}\n\
             body = '*log++ = apply<form>(bits(k), get<u64>(0));'\n",
            USES.len()
        );
    }
    spec
}

fn values(&Kind(_, _, min, max, step): &Kind, random: &mut fastrand::Rng) -> Vec<i128> {
    let powers = [0, 7, 8, 11, 12, 15, 16, 31, 32, 47, 48, 63].map(|bit| 1_i128 << bit);
    let around = powers
        .into_iter()
        .flat_map(|power| [power - step, power, -power, -power - step]);
    let drawn: Vec<_> = (0..4)
        .map(|_| random.i128(min..=max) / step * step)
        .collect();
    let mut values: Vec<_> = around
        .chain([min, min + step, max - step, max])
        .chain(drawn)
        .collect();
    values.retain(|value| (min..=max).contains(value) && value % step == 0);
    values
}

test_every_target!(every_hole_is_right_at_its_edges);

fn every_hole_is_right_at_its_edges(target: &str) {
    let kinds = kinds();
    let project = Project::with_spec(&spec(&kinds));
    project
        .call(&format!("build spec.toml -o lib --target {target}"))
        .succeeds();
    let mut random = fastrand::Rng::with_seed(2);
    let x = 0x8000_0000_0000_007f;
    let mut steps = Vec::new();
    for (index, kind) in kinds.iter().enumerate() {
        for value in values(kind, &mut random) {
            let text = if kind.1.starts_with('f') {
                format!("{value:#x}")
            } else {
                value.to_string()
            };
            for (form, (_, oracle)) in USES.iter().enumerate() {
                steps.push((
                    format!("kind{index} form={form} k={text}"),
                    oracle(value as u64, x),
                ));
            }
        }
    }
    let shown = format!("log:u64[{}]", steps.len());
    let mut run = project.command(&format!("run lib --json r0={x} --show '{shown}'"));
    let result = crate::project::Done::of(run.args(steps.iter().map(|(step, _)| step))).json();
    let log = result["memory"][&shown].as_array().unwrap();
    assert_eq!(log.len(), steps.len());
    for ((step, expected), logged) in steps.iter().zip(log) {
        assert_eq!(*logged, format!("{expected:#x}"), "{target}: {step}");
    }

    for (index, &Kind(_, _, min, max, step)) in kinds.iter().enumerate().skip(12) {
        for outside in [min - step, max + step, min + step / 2]
            .into_iter()
            .take(if step > 1 { 3 } else { 2 })
        {
            project
                .call(&format!("run lib 'kind{index} form=0 k={outside}'"))
                .fails(&[&outside.to_string()]);
        }
    }
}
