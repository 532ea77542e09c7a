//! `metavar verify`: that it passes what is right, fails what is wrong, and says which.

mod corruption;
mod inputs;
mod torture;

use std::{fs, path::Path};

use metavar_cli::{
    Builder,
    verify::{Report, Verifier},
};
use metavar_spec::{GeneratorSpec, Spec};

use crate::project::{Project, assert_holds, case};

fn spec(text: &str) -> Spec {
    Spec::from_toml(text, "spec.toml").unwrap()
}

fn build(spec: &Spec) -> Vec<u8> {
    Builder::new().no_cache().build(spec).unwrap().bytes
}

fn verify(spec: &Spec) -> Report {
    Verifier::new().verify(spec, &build(spec)).unwrap()
}

fn manual_blocks(language: &str) -> Vec<String> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/verify.md");
    let (manual, fence) = (
        fs::read_to_string(path).unwrap(),
        format!("```{language}\n"),
    );
    let blocks = manual.split(&fence).skip(1);
    blocks
        .map(|rest| rest.split_once("```").unwrap().0.to_owned())
        .collect()
}

#[test]
fn the_manuals_examples_do_what_it_says() {
    let project = Project::new();
    fs::copy(case("calc.toml"), project.path("calc.toml")).unwrap();
    for example in manual_blocks("console")
        .concat()
        .split("$ metavar ")
        .skip(1)
    {
        let mut lines = example.lines();
        project
            .call(lines.next().unwrap())
            .prints(&lines.collect::<Vec<_>>());
    }
    let [assumptions, exemptions] = &manual_blocks("toml")[..] else {
        panic!("the manual has two specs");
    };
    project.write("spec.toml", assumptions);
    let report = project.call("verify spec.toml --json").json();
    assert_eq!(report["verified"], 2);
    assert_ne!(report["inputs"]["rejected"], 0);
    assert_eq!(report["inputs"]["undefined"], 0);

    project.write("spec.toml", exemptions);
    project.call("verify spec.toml").prints(&[
        "exempt: stencil `check_stack` (1 variant): it reads the native stack pointer",
        "exempt: stencil `step` (1 variant): it calls through",
        "1 of 3 variants verified, 2 exempt",
    ]);
    assert_eq!(
        project.temporary_files(),
        [""; 0].map(std::path::PathBuf::from)
    );
}

#[test]
fn the_cases_pass() {
    for name in [
        "control-flow",
        "hardening-flags",
        "helpers",
        "hidden-calls",
        "hole-values",
        "local-data",
    ] {
        let report = verify(&Spec::from_path(case(&format!("{name}.toml"))).unwrap());
        assert_eq!(report.verified, report.variants, "{report}");
    }
}

#[test]
fn a_variant_with_no_compared_input_fails_and_says_why() {
    let project = Project::with_spec(
        r#"name = "hopeless"
helpers = 'extern "C" int unlink(const char*);'
registers = { int = 1 }
[stencils]
fine.body = "set<u64>(0, 1);"
faults.body = "*(volatile u64*)8 = get<u64>(0);"
divides.body = "volatile u64 zero = 0; set<u64>(0, get<u64>(0) / zero);"
traps.body = "__builtin_trap();"
spins.body = "for (volatile u64 n = 0;; n = n + 1);"
calls.body = 'set<i32>(0, unlink("precious"));'
never = { body = "", verify.assume = "get<u8>(0) > 255" }
"#,
    );
    project.write("precious", "");
    let done = project.call("verify spec.toml --json --inputs 4");
    assert_eq!(done.status, Some(1));
    assert_holds(&done.stderr, &["6 variants failed"]);
    let report: serde_json::Value = serde_json::from_str(&done.stdout).unwrap();
    assert_eq!(report["verified"], 1);
    let reasons = [
        "faulted",
        "undefined",
        "trapped",
        "endless",
        "called",
        "rejected",
    ];
    for (index, reason) in reasons.into_iter().enumerate() {
        let inputs = report["unverified"][index]["inputs"].as_object().unwrap();
        let met: Vec<_> = inputs
            .iter()
            .filter(|count| count.1 != 0)
            .map(|count| count.0)
            .collect();
        assert_eq!(met, [reason]);
    }
    assert_eq!(report["unverified"][4]["missing_imports"][0], "unlink");
    assert!(project.path("precious").exists());
}

#[test]
fn imports_come_from_a_shared_library() {
    let project = Project::with_spec(
        r#"name = "guest"
helpers = 'extern "C" u64 triple(u64);'
registers = { int = 2 }
stencils.call.body = "set<u64>(0, triple(get<u64>(1)));"
"#,
    );
    project.write(
        "host.c",
        "unsigned long triple(unsigned long x) { return 3 * x; }",
    );
    let compiler = project
        .program("cc")
        .args(["-shared", "-fPIC", "host.c", "-o", "host.so"])
        .status();
    assert!(compiler.unwrap().success());
    project
        .call("verify spec.toml --import-from host.so")
        .prints(&["1 of 1 variants verified"]);
}

#[test]
fn a_sample_follows_its_seed_and_reaches_every_generator() {
    // Nothing can be compared, so the report names each variant that was tried.
    let generator = |name, count| {
        GeneratorSpec::new(name)
            .var("n", 0..count)
            .assume("false")
            .body("")
    };
    let spec = Spec::builder("sampled")
        .int(1)
        .generator(generator("many", 100))
        .generator(generator("one", 1));
    let spec = spec
        .generator(generator("left_out", 5).exempt("a call"))
        .build()
        .unwrap();
    let library = build(&spec);
    let tried = |verifier: Verifier| {
        let report = verifier.sample(6).verify(&spec, &library).unwrap();
        assert_eq!(
            (
                report.verified,
                report.not_sampled,
                report.exemptions[0].variants
            ),
            (0, 95, 5)
        );
        assert_eq!(report.unverified[5].generator, "one");
        serde_json::to_string(&report.unverified).unwrap()
    };
    let first = tried(Verifier::new().seed(1));
    assert_eq!(first, tried(Verifier::new().seed(1).jobs(1)));
    assert_ne!(first, tried(Verifier::new().seed(2)));
}

#[test]
fn mistakes_name_their_places() {
    let good = "name = 'x'\nregisters = { int = 1 }\n[stencils.add]\nbody = ''\n";
    let project = Project::with_spec(good);
    project.build();
    project
        .call("verify spec.toml --library lib --only ad")
        .fails(&["`ad`", "add"]);
    project.write(
        "spec.toml",
        format!("{good}verify.assume = 'divisor != 0'\n"),
    );
    project
        .call("verify spec.toml --library lib")
        .fails(&["stale"]);
    project
        .call("verify spec.toml")
        .fails(&["stencil `add`", "spec.toml:5:18", "divisor"]);
}
