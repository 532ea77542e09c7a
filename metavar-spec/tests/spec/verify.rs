//! The keys for `metavar verify`.

use metavar_spec::{Generator, GeneratorSpec, Spec};

use crate::{PRELUDE, X86_64, assert_refused, generator, resolve};

fn rules(generator: &Generator) -> (Vec<&str>, Vec<Option<&str>>) {
    let assumptions = generator.assumptions.iter();
    let variants = generator.variants();
    (
        assumptions.map(|source| source.text.as_str()).collect(),
        variants.map(|v| generator.exemption(v)).collect(),
    )
}

#[test]
fn a_template_and_its_heir_add_up_in_toml_and_in_rust() {
    let toml = r#"
[templates.t]
verify = { assume = "k != 0", exempt = { when = "op == 'Rem'", reason = "slow" } }
[stencils.g]
extends = "t"
vars = { op = "Op" }
body = ""
verify.assume = ["k != 1", "k != 2"]
verify.exempt = [{ when = "op != 'Add'", reason = "odd" }]
"#;
    let from_toml = resolve(&format!("{PRELUDE}{toml}")).unwrap();
    let expected = (
        vec!["k != 0", "k != 1", "k != 2"],
        vec![None, Some("odd"), Some("slow")],
    );
    assert_eq!(rules(&from_toml.generators[0]), expected);

    let template = GeneratorSpec::new("t")
        .assume("k != 0")
        .exempt_when("n == 2", "slow");
    let heir = GeneratorSpec::new("g").extends("t").var("n", 0..3).body("");
    let heir = heir
        .assume("k != 1")
        .assume("k != 2")
        .exempt_when("n > 0", "odd");
    let spec = Spec::builder("test")
        .int(1)
        .template(template)
        .generator(heir);
    let from_rust = spec.build().unwrap().resolve(X86_64).unwrap();
    assert_eq!(rules(&from_rust.generators[0]), expected);
}

#[test]
fn a_bare_reason_exempts_every_variant() {
    let exempt = generator("vars = { b = 'bool' }\nverify.exempt = 'a call'").unwrap();
    assert_eq!(rules(&exempt).1, [Some("a call"); 2]);
}

#[test]
fn an_exemption_needs_a_reason_and_a_sound_condition() {
    assert_refused(generator("verify.exempt = ' '"), &["needs a reason"]);
    assert_refused(generator("verify.exempt = true"), &["expected a reason"]);
    assert_refused(
        generator("verify.exempt = { when = 'true' }"),
        &["`reason`"],
    );
    assert_refused(
        generator("verify.exempt = { when = 'm', reason = 'r' }"),
        &["`m`"],
    );
    assert_refused(generator("verify.asume = 'k'"), &["`assume`"]);
}
