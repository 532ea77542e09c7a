//! The spec crate, through its public interface.

mod builder;
mod errors;
mod expressions;
mod files;
mod format;
mod limits;
mod search;
mod verify;

use metavar_spec::{Error, Generator, Plan, Spec};

const X86_64: &str = "x86_64-unknown-linux-gnu";

/// Four lines that most tests begin with.
const PRELUDE: &str = r#"name = "test"
registers = { pinned = ["u8* frame"], int = 4, float = 2 }
constants = { WIDTH = 12 }
metavars = { Num = { types = ["i32", "u8", "f64"] }, Op = ["Add", "Sub", "Rem"] }
"#;

fn resolve(text: &str) -> Result<Plan, Error> {
    Spec::from_toml(text, "test.toml")?.resolve(X86_64)
}

/// The generator `g`, whose `fields` begin on line 7.
fn generator(fields: &str) -> Result<Generator, Error> {
    let mut plan = resolve(&format!("{PRELUDE}[stencils.g]\nbody = ''\n{fields}"))?;
    Ok(plan.generators.remove(0))
}

fn described(generator: &Generator) -> Vec<String> {
    generator
        .variants()
        .map(|variant| generator.describe(variant))
        .collect()
}

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, words: &[&str]) {
    let Err(error) = result else {
        panic!("accepted, but should be refused with {words:?}");
    };
    let message = error.to_string();
    assert!(error.location().is_some(), "no place in: {message}");
    for word in words {
        assert!(message.contains(word), "no `{word}` in: {message}");
    }
}
