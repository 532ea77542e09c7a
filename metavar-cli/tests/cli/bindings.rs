//! Generated bindings, put through rustc, clippy and rustfmt, and run.

use std::{path::Path, process::Command};

use metavar_cli::{Bindings, Builder, target::Target};
use metavar_spec::Spec;

use crate::{
    project::{Done, Project, assert_holds},
    user_crate::{compile, examples},
};

const OPERANDS: &str = include_str!("bindings/operands.toml");
const HOSTILE: &str = include_str!("bindings/hostile.toml");
const RUN: &str = include_str!("bindings/run.rs");

fn with_bindings(spec: &str) -> Project {
    let project = Project::with_spec(spec);
    project
        .call("build spec.toml -o 'out/a \"é{}.stencils' --rust src/stencils.rs")
        .succeeds();
    project
}

fn type_check(project: &Project, source: &str) -> Done {
    compile(project, "rustc", source, "--crate-type=lib --emit=metadata")
}

/// Runs `main`, which has the bindings and `run.rs` in scope.
fn run(project: &Project, main: &str) {
    compile(
        project,
        "rustc",
        &format!("mod stencils;\n{RUN}\n{main}"),
        "-Ccodegen-units=256",
    )
    .succeeds();
    Done::of(&mut Command::new(project.path("main"))).succeeds();
}

#[test]
fn every_kind_of_operand_arrives_from_one_copy_of_the_library() {
    let project = with_bindings(OPERANDS);
    run(&project, include_str!("bindings/operands.rs"));
    let (program, library) = (project.read("main"), project.read("out/a \"é{}.stencils"));
    assert_eq!(
        program
            .windows(library.len())
            .filter(|bytes| *bytes == library)
            .count(),
        1
    );
}

#[test]
fn hostile_names_compile_and_run() {
    run(&with_bindings(HOSTILE), include_str!("bindings/hostile.rs"));
}

#[test]
fn a_wrong_type_does_not_compile() {
    let project = with_bindings(OPERANDS);
    let check = |call| {
        let function =
            "pub fn f(asm: &mut metavar_runtime::Assembler) -> Result<(), metavar_runtime::Error>";
        type_check(
            &project,
            &format!("mod stencils; {function} {{ stencils::{call} }}"),
        )
    };
    for (right, wrong, code) in [
        ("narrow(asm, 1i8, 1u16)", "narrow(asm, 1i32, 1u16)", "E0308"),
        ("constant(asm, 0, 1i32)", "constant(asm, 0, 1u8)", "E0277"),
        (
            "constant::<f64>(asm, 0, 1.0)",
            "constant::<f64>(asm, 0, 1i64)",
            "E0308",
        ),
        ("constant(asm, 0, 1)", "constant(asm, 0.5, 1)", "E0277"),
        (
            "copy(asm, &1i32, &mut 0i32, &())",
            "copy(asm, &1i32, &0i32, &())",
            "E0308",
        ),
        (
            "copy(asm, &1i64, &mut 0i64, &())",
            "copy(asm, &1i32, &mut 0i64, &())",
            "E0308",
        ),
    ] {
        check(right).succeeds();
        assert_holds(&check(wrong).stderr, &[code]);
    }
}

#[test]
fn unused_bindings_pass_clippy_and_rustfmt_without_std() {
    for spec in [OPERANDS, HOSTILE] {
        let project = with_bindings(spec);
        let source = "//! .\n#![no_std]\n#![forbid(unsafe_code)]\nmod stencils;\n\
            /// .\npub mod included { include!(\"stencils.rs\"); }";
        let flags = "--crate-type=lib --emit=metadata -Wclippy::pedantic -Wmissing_docs";
        compile(&project, "clippy-driver", source, flags).succeeds();
        Done::of(
            project
                .program("rustfmt")
                .args(["--check", "src/stencils.rs"]),
        )
        .succeeds();
    }
}

#[test]
fn another_library_beside_the_bindings_does_not_compile() {
    let project = Project::with_answer(1);
    project
        .call("build spec.toml -o lib --rust src/stencils.rs")
        .succeeds();
    type_check(&project, "mod stencils;").succeeds();
    project.write("answer.h", "#define ANSWER 2\n");
    project.build();
    let message = "`../lib` is not the library that these bindings were made for";
    assert_holds(&type_check(&project, "mod stencils;").stderr, &[message]);
}

#[test]
fn a_damaged_or_foreign_library_gets_no_bindings() {
    let spec = |text| Spec::from_toml(text, Path::new("spec.toml")).unwrap();
    let mut built = Builder::new().build(&spec(OPERANDS)).unwrap();
    let other = spec(HOSTILE)
        .resolve(Target::host().unwrap().triple())
        .unwrap();
    let error = Bindings::new()
        .library(&other, &built.bytes, "lib")
        .unwrap_err();
    assert_holds(
        &error.to_string(),
        &["`lib`", "not built from the spec `hostile`"],
    );
    *built.bytes.last_mut().unwrap() ^= 1;
    let error = Bindings::new()
        .library(&built.plan, &built.bytes, "lib")
        .unwrap_err();
    assert_holds(&error.to_string(), &["`lib`", "checksum"]);
}

#[test]
fn each_target_gets_its_own_library_and_radices() {
    let spec = r#"name = "targets"
        registers = { int = 2 }
        target.x86_64-unknown-linux-musl.registers = { int = 3 }
        stencils.pair = { vars = { a = "0..int", b = "0..int" }, body = "set<i32>(0, 10 * a + b);" }"#;
    let project = Project::with_spec(spec);
    let targets = "--target x86_64-unknown-linux-musl --target x86_64-unknown-linux-gnu";
    project
        .call(&format!(
            "build spec.toml -o '{{target}}' --rust src/all.rs {targets}"
        ))
        .succeeds();
    // Only this machine's standard library is at hand, so the conditions are decided here.
    let choose = |chosen| {
        let mut text = String::from_utf8(project.read("src/all.rs")).unwrap();
        for name in ["gnu", "musl"] {
            text = text.replace(
                &format!("target_env = {name:?}"),
                &(name == chosen).to_string(),
            );
        }
        project.write("src/stencils.rs", text);
    };
    for (name, count) in [("gnu", 2), ("musl", 3)] {
        choose(name);
        let main = format!(
            "fn main() {{
                assert!(stencils::LIBRARY.target().ends_with({name:?}));
                assert_eq!(stencils::INT_REGISTERS, {count});
                assert_eq!(run(|asm| stencils::pair(asm, 1, {count} - 1)).integer[0], 9 + {count});
                assert!(stencils::select::pair(0, {count}).is_err());
            }}"
        );
        run(&project, &main);
    }
    choose("neither");
    let message = "no stencil library was built for this target, only for x86_64-unknown-linux-gnu";
    assert_holds(&type_check(&project, "mod stencils;").stderr, &[message]);
}

#[test]
fn the_manual_is_right() {
    let bindings = include_str!("../../../docs/bindings.md");
    let emits = examples(bindings, "rust");
    let installs = examples(include_str!("../../../docs/memory.md"), "rust");
    let main = format!(
        "fn main() {{
            use stencils::*;
            assert_eq!(run(|mut asm| {{ {emits} Ok(()) }}).integer[..2], [5, -9i64 as u64]);
            {{ {installs} assert_eq!(run(&LIBRARY, 7).unwrap(), 7); }}
        }}"
    );
    run(&with_bindings(&examples(bindings, "toml")), &main);
}
