//! What is AArch64's own: its folds, its reserved registers and the reach of its branches.

use std::{env, fmt::Write, fs, iter, path::Path};

use crate::project::{Done, Project, assert_holds};

const TARGET: &str = "--target aarch64-unknown-linux-gnu";
const FOLDS: &str = include_str!("aarch64/folds.toml");

fn built(spec: &str, options: &str) -> Project {
    let project = Project::with_spec(spec);
    let command = format!("build spec.toml -o lib {TARGET} {options}");
    project.call(&command).succeeds();
    project
}

/// The variants of a generator as `inspect` lists them, without offsets and bytes.
fn listing(project: &Project, generator: &str) -> String {
    let whole = project.call(&format!("inspect lib {generator}")).succeeds();
    let mut text = String::new();
    for line in whole.stdout.lines().skip_while(|line| !line.is_empty()) {
        let words: Vec<_> = line.split_whitespace().collect();
        let _ = match words.first().map(|word| u32::from_str_radix(word, 16)) {
            Some(Ok(_)) if line.starts_with(' ') => writeln!(text, "    {}", words[5..].join(" ")),
            _ => writeln!(text, "{line}"),
        };
    }
    text
}

/// Setting `UPDATE_SNAPSHOTS` rewrites the expected text.
#[test]
fn folds_are_as_in_their_snapshot() {
    let project = built(FOLDS, "--clang clang-22");
    let names = FOLDS
        .lines()
        .filter_map(|line| line.strip_prefix("[stencils.")?.strip_suffix(']'));
    let actual: String = names.map(|name| listing(&project, name)).collect();
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cli/aarch64/folds.txt");
    if env::var_os("UPDATE_SNAPSHOTS").is_some() {
        fs::write(&path, &actual).unwrap();
    }
    let expected = fs::read_to_string(path).unwrap();
    for (actual, expected) in actual.split("\n\n").zip(expected.split("\n\n")) {
        assert_eq!(actual, expected);
    }
    assert_eq!(actual.len(), expected.len());
}

#[test]
fn folds_do_what_their_source_does() {
    let command = format!("verify spec.toml {TARGET}");
    Project::with_spec(FOLDS).call(&command).succeeds();
}

#[test]
fn the_manuals_narrow_variant_is_one_instruction() {
    let manual = include_str!("../../../docs/aarch64.md");
    let example = manual
        .split("```")
        .find_map(|block| block.strip_prefix("toml"));
    let head = "name = 'manual'\n[registers]\npinned = ['u8* frame']\nint = 1";
    let project = built(&format!("{head}{}", example.unwrap()), "");
    assert_holds(
        &listing(&project, "load"),
        &["near=true: 4 bytes", "near=false: 12 bytes"],
    );
}

#[test]
fn every_register_of_the_largest_protocol_survives_a_call() {
    let spec = r#"name = "full"
[registers]
int = 22
float = 8
[stencils.sine]
body = "set<f64>(0, __builtin_sin(get<f64>(0)));"
"#;
    let integers = (0..22).map(|n| (format!("r{n}"), 100 + n));
    let floats = (0..8).map(|n| (format!("f{n}"), n));
    let registers: Vec<(_, u64)> = integers.chain(floats).collect();
    let settings = registers
        .iter()
        .map(|(name, bits)| format!("{name}={bits:#x} "));
    let done = built(spec, "").call(&format!(
        "run lib --json {}sine",
        settings.collect::<String>()
    ));
    for (name, bits) in registers {
        assert_eq!(done.register(&name), bits, "{name}");
    }
}

#[test]
fn the_platform_register_is_refused() {
    let spec = r#"name = "reserved"
[registers]
int = 1
[stencils.clobber]
body = 'asm volatile("mov x18, #1");'
"#;
    Project::with_spec(spec)
        .call(&format!("build spec.toml -o lib {TARGET}"))
        .fails(&["clobber", "x18"]);
}

#[test]
fn a_table_may_be_named_like_a_condition_or_a_shift() {
    let spec = r#"name = "names"
helpers = "inline constexpr u64 lo[] = {2, 3, 5}, lsl[] = {7, 11, 13}, lo12[] = {17, 19, 23};"
[registers]
int = 2
[stencils.look_up]
body = """
  u64 i = get<u64>(0), j = get<u64>(1);
  set<u64>(0, lo[i] * lsl[j] * lo12[i] + (i < j));
"""
"#;
    assert_eq!(built(spec, "").r0("r0=1 r1=2 look_up"), 3 * 13 * 19 + 1);
}

#[test]
fn a_feature_is_assembled_recorded_and_run() {
    let spec = r#"name = "atomics"
[target.aarch64]
features = ["lse"]
[registers]
pinned = ["u64* cell"]
int = 1
[stencils.fetch_add]
body = "set<u64>(0, __atomic_fetch_add(cell, get<u64>(0), __ATOMIC_RELAXED));"
"#;
    let project = built(spec, "");
    assert_holds(&listing(&project, "fetch_add"), &["ldadd"]);
    project.call("inspect lib").prints(&["lse"]);
    assert_eq!(project.r0("r0=5 fetch_add fetch_add"), 5);
}

#[test]
fn branches_reach_past_their_range_and_cold_parts_keep_x16_and_x17() {
    const PAD: usize = 16 << 10;
    const TESTS: [&str; 3] = ["Bit", "Zero", "Condition"];
    let project = built(include_str!("aarch64/reach.toml"), "");
    let branches = ["tbnz w21", "cbz x22", "b.hi"];
    assert_holds(&listing(&project, "branch"), &branches);
    let detours = listing(&project, "detour");
    assert_holds(&detours, &branches);
    let cold_sums = detours.matches("bytes\n    add x16, x16, x17\n");
    assert_eq!(cold_sums.count(), TESTS.len(), "{detours}");
    assert_holds(&listing(&project, "leave_cold"), &["cold: "]);

    let count = |registers: &str, steps: &[String]| {
        let done = Done::of(project.command("run lib --json").arg(registers).args(steps));
        assert_eq!(done.json()["exit"], "next");
        done.register("r0")
    };
    let pads = |bytes| iter::repeat_n("pad".to_owned(), bytes / PAD + 1);

    // Each way of leaving crosses the gap forwards and then backwards, with a detour at each end.
    let mut ways = TESTS
        .map(|test| format!("branch test={test} taken"))
        .to_vec();
    ways.extend(["leave_cold taken", "count next", "jump_by_address to"].map(String::from));
    for range in [1 << 15, 1 << 20, 1 << 27] {
        let (mut near, mut far) = (Vec::new(), Vec::new());
        for (n, way) in ways.iter().enumerate() {
            let detour = format!("detour test={}", TESTS[n % TESTS.len()]);
            near.extend([
                format!("near{n}: {detour}"),
                format!("{way}=far{n}"),
                "trap".into(),
            ]);
            far.extend([
                format!("far{n}: {detour}"),
                format!("{way}=near{}", n + 1),
                "trap".into(),
            ]);
        }
        near.extend([
            format!("near{}: call callee=callee", ways.len()),
            "count next=end".into(),
        ]);
        near.extend(["inner: count", "ret"].map(String::from));
        far.extend(["callee: call callee=inner", "ret", "end: count"].map(String::from));
        let steps: Vec<_> = near.into_iter().chain(pads(range)).chain(far).collect();
        // Twelve detours, two ways that count at each end, and the last three counts.
        assert_eq!(
            count("r1=8", &steps),
            12 * 2 + 2 * 2 + 3,
            "past {range} bytes"
        );
    }

    // Straight through, so past every island, with detours taken and with branches not taken.
    let rounds = (1 << 20) / PAD + 2;
    let round = |step: &dyn Fn(&str) -> String| {
        let steps = TESTS.map(step).into_iter().chain(pads(0));
        let mut steps: Vec<_> = iter::repeat_n(steps, rounds).flatten().collect();
        steps.push("end: count".into());
        steps
    };
    let detours = round(&|test| format!("detour test={test}"));
    assert_eq!(count("r1=8", &detours), 6 * rounds as u64 + 1);
    let mut branches = round(&|test| format!("branch test={test} taken=wrong"));
    branches.extend(["count next=over", "wrong: trap", "over: count"].map(String::from));
    assert_eq!(count("r2=1", &branches), 3);
}
