//! Holds each spec of `tests/cases` to the rules in its comments, under every supported clang.
//!
//! | comment | meaning |
//! |---|---|
//! | `# run: ARGS => KEY=VALUE ...` | `metavar run` ends with these registers and this exit |
//! | `# native: ARGS => KEY=VALUE ...` | the same, on this machine's own target, which has imports |
//! | `# refuse: ARGS => WORD ...` | that run fails, and its message holds each word |
//! | `# error: WORD ...` | the build fails, writes nothing, and its message holds each word |
//! | `# variants: N` | the library has this many stencils |
//! | `# size: NAME N` | on x86-64, no variant of the generator has more hot bytes |
//! | `# only: PREFIX` | the case is for targets whose triple starts so |

use std::{fs, panic, path::Path};

use metavar_cli::target::Target;
use serde_json::Value;

use crate::project::{Done, Project, case, files_in, test_every_target};

test_every_target!(every_case_holds);

fn every_case_holds(target: &str) {
    let mut cases = files_in(&case(""));
    cases.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "toml")
    });
    assert!(!cases.is_empty());
    cases.retain(|path| panic::catch_unwind(|| check(path, target)).is_err());
    assert!(cases.is_empty(), "these cases failed: {cases:#?}");
}

fn check(path: &Path, target: &str) {
    let text = fs::read_to_string(path).unwrap();
    let rules: Vec<_> = text
        .lines()
        .filter_map(|line| line.strip_prefix("# ")?.split_once(": "))
        .filter(|(kind, _)| kind.chars().all(|letter| letter.is_ascii_lowercase()))
        .collect();
    assert!(!rules.is_empty(), "{} has no rule", path.display());
    let rule = |kind| rules.iter().find(|rule| rule.0 == kind).map(|rule| rule.1);
    if !target.starts_with(rule("only").unwrap_or_default()) {
        return;
    }

    let project = Project::new();
    let mut build = project.command(&format!("build -o lib --target {target}"));
    let built = Done::of(build.arg(path));
    if let Some(expected) = rule("error") {
        built.fails(&words(expected));
        assert!(!project.path("lib").exists());
        return;
    }
    built.succeeds();
    let listing = project.call("inspect lib --json").json();
    let stencils = listing["stencils"].as_array().unwrap();

    for (kind, rule) in rules {
        println!("{}: {kind}: {rule}", path.display());
        let (arguments, expected) = rule.split_once("=>").unwrap_or_default();
        let run = || project.call(&format!("run lib --json {arguments}"));
        match kind {
            "run" => check_result(&run(), expected),
            "native" if Target::host().unwrap().triple() == target => {
                check_result(&run(), expected)
            }
            "refuse" => run().fails(&words(expected)),
            "variants" => assert_eq!(stencils.len().to_string(), rule),
            "size" if target.starts_with("x86_64") => check_size(stencils, rule),
            "native" | "size" | "only" => {}
            _ => panic!("`{kind}` is not a rule"),
        }
    }
}

fn words(text: &str) -> Vec<&str> {
    text.split_whitespace().collect()
}

fn check_result(done: &Done, expected: &str) {
    for pair in words(expected) {
        match pair.split_once('=').unwrap() {
            ("exit", exit) => assert_eq!(done.json()["exit"], exit),
            (register, value) => {
                assert_eq!(done.register(register), bits(register, value), "{pair}")
            }
        }
    }
}

fn bits(register: &str, value: &str) -> u64 {
    match value.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).unwrap(),
        None if register
            .strip_prefix('f')
            .is_some_and(|n| n.parse::<u8>().is_ok()) =>
        {
            value.parse::<f64>().unwrap().to_bits()
        }
        None => value.parse::<i128>().unwrap() as u64,
    }
}

fn check_size(stencils: &[Value], rule: &str) {
    let (name, limit) = rule.split_once(' ').unwrap();
    let variants = stencils.iter().filter(|stencil| stencil["name"] == name);
    let size = variants
        .map(|stencil| stencil["size"].as_u64().unwrap())
        .max()
        .unwrap();
    assert!(
        size <= limit.parse().unwrap(),
        "{name} takes {size} bytes, over {limit}"
    );
}
