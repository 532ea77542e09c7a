//! How the compiler is found.

use std::{env, fs, process::Command};

use crate::project::{Done, Project, assert_holds, clang};

/// Makes `bin/name` a compiler that works.
fn install(project: &Project, name: &str, leading_words: usize) {
    let path = env::var("PATH").unwrap();
    let path = shlex::try_quote(&path).unwrap();
    let script = format!(
        "shift {leading_words}; PATH={path}; exec {} \"$@\"",
        clang()
    );
    project.script(&format!("bin/{name}"), &script);
}

/// `metavar doctor`, seeing only the programs in `bin`.
fn doctor(project: &Project) -> Command {
    let mut command = project.command("doctor");
    command
        .env("PATH", project.path("bin"))
        .env_remove("METAVAR_CLANG");
    command
}

#[test]
fn the_search_takes_the_first_that_works_in_its_order() {
    let project = Project::new();
    let order = [
        ("clang", 0, "`clang`"),
        ("clang-100", 0, "`clang-100`"),
        ("clang-20", 0, "`clang-20`"),
        ("zig", 1, "`zig clang`"),
        ("python3", 3, "`python3 -m ziglang clang`"),
    ];
    for (program, leading_words, _) in order {
        install(&project, program, leading_words);
    }
    for (program, _, command) in order {
        Done::of(&mut doctor(&project)).prints(&[command]);
        project.script(
            &format!("bin/{program}"),
            &format!("echo 'error: {program} broke' >&2; exit 1"),
        );
    }
    let done = Done::of(&mut doctor(&project));
    assert_eq!(done.status, Some(1));
    assert_holds(
        &done.stderr,
        &[
            "`clang-20`: clang-20 broke",
            "zig broke",
            "apt-get install",
            "pip install",
        ],
    );
}

#[test]
fn the_option_beats_the_variable_and_neither_falls_back() {
    let project = Project::with_answer(1);
    let build = |options: &str| {
        let mut command = project.command(&format!("build spec.toml -o lib {options}"));
        Done::of(command.env("METAVAR_CLANG", "absent-one"))
    };
    build("").fails(&["`absent-one`", "METAVAR_CLANG", "not found"]);
    build("--clang absent-two").fails(&["`absent-two`", "not found"]);
    build("--clang true").fails(&["compiled nothing"]);
    build("--clang ''").fails(&["empty"]);
    build("--clang \"clang 'x\"").fails(&["quote"]);
    assert!(!project.path("lib").exists());
    build(&format!("--clang '{}'", clang())).succeeds();
}

#[test]
fn a_compiler_without_the_convention_is_refused_by_what_it_does() {
    let project = Project::with_answer(1);
    project.script(
        "old",
        &format!("exec {} -Dpreserve_none=unheard_of \"$@\"", clang()),
    );
    project
        .call("build spec.toml -o lib --clang ./old")
        .fails(&["too old", "clang 19"]);
}

#[test]
fn a_launcher_may_be_quoted_and_relative_to_the_working_folder() {
    let project = Project::new();
    project.write("deep/spec.toml", crate::project::ANSWER_SPEC);
    project.write("deep/answer.h", "#define ANSWER 7");
    let log = project.path("log");
    project.script(
        "my tools/launch",
        &format!("echo \"$1\" >>'{}'; shift; exec \"$@\"", log.display()),
    );
    project.script("my tools/cc", &format!("exec {} \"$@\"", clang()));

    let build = "build deep/spec.toml -o lib --no-cache --clang";
    project
        .call(&format!(
            "{build} \"'my tools/launch' 'one word' 'my tools/cc'\""
        ))
        .succeeds();
    assert_eq!(project.r0("answer"), 7);
    let log = fs::read_to_string(log).unwrap();
    assert!(
        log.lines().count() > 1 && log.lines().all(|line| line == "one word"),
        "{log}"
    );

    project.call(&format!("{build} 'my tools/cc'")).succeeds();
}

#[test]
fn the_compilers_own_headers_are_found() {
    let project = Project::with_answer(0);
    project.write(
        "answer.h",
        "#include <stddef.h>\n#define ANSWER sizeof(ptrdiff_t)",
    );
    project.build();
    assert_eq!(project.r0("answer"), 8);
}

#[test]
fn a_quoted_include_is_found_beside_its_file_or_refused() {
    let project = Project::with_spec(
        "name = 'a'\nhelper_files = ['ops/ops.cpp']\n[registers]\nint = 1\n\
         [stencils.answer]\nbody = 'set<u64>(0, NEAR + FAR);'",
    );
    project.write("ops/ops.cpp", "#include \"near.h\"\n#include \"far.h\"\n");
    project.write("ops/near.h", "#define NEAR 1\n");
    project.write("far.h", "#define FAR 20\n");
    project.build();
    assert_eq!(project.r0("answer"), 21);
    project.write("near.h", "#define NEAR 2\n");
    project
        .call("build spec.toml -o lib")
        .fails(&["near.h", "ambiguous"]);
}
