//! The toolchain against `torture.toml`, on every target.

use metavar_cli::{Builder, target::Target, verify::Verifier};

use super::spec;

const TORTURE: &str = include_str!("torture.toml");

fn assert_sound(text: &str, target: &Target, verifier: Verifier) {
    let spec = spec(text);
    let built = Builder::new()
        .no_cache()
        .target(target.triple())
        .build(&spec);
    let built = built.unwrap_or_else(|error| panic!("{target}: {error}"));
    let report = verifier.verify(&spec, &built.bytes).unwrap();
    assert!(report.passed() && report.verified > 0, "{report}");
}

/// A C library makes no difference to the code.
fn distinct_targets() -> impl Iterator<Item = &'static Target> {
    let targets = Target::ALL.iter();
    targets.filter(|target| !target.triple().ends_with("musl"))
}

#[test]
fn a_sample_is_right_on_every_target() {
    let quick = TORTURE.replace("\nQUICK = 0", "\nQUICK = 1");
    for (seed, target) in (0..).zip(distinct_targets()) {
        assert_sound(
            &quick,
            target,
            Verifier::new().sample(60).inputs(24).seed(seed),
        );
    }
}

#[test]
#[ignore = "takes about ten minutes of processor time for each target"]
fn all_of_it_is_right_on_every_target() {
    for target in distinct_targets() {
        assert_sound(TORTURE, target, Verifier::new());
    }
}

/// Clang picks `ah` only with an address that needs no prefix, and folding must keep it so.
#[test]
fn a_high_byte_is_not_stored_through_a_high_register() {
    let text = r#"name = "high_byte"
registers = { pinned = ["u8* frame"], int = 11 }
[stencils.high_half]
holes = { k = "i8", at = "offset" }
body = "i8* place = (i8*)(frame + at); *place = (__int128)*place * k >> 8;"
"#;
    let target = Target::parse("x86_64-unknown-linux-gnu").unwrap();
    assert_sound(text, &target, Verifier::new());
}
