//! `metavar new`, and through its crate the call in `build.rs`.

use std::{fs, path::Path, process::Command};

use crate::project::{Done, METAVAR, Project, assert_holds};

fn text(project: &Project, name: &str) -> String {
    String::from_utf8(project.read(name)).unwrap()
}

#[test]
fn the_starter_runs_and_is_rebuilt_just_when_its_inputs_change() {
    let project = Project::new();
    project.call("new '2 é\"s'").succeeds();
    let folder = project.path("2 é\"s");
    // The versions that this test was built with are at hand, so it needs no network.
    let lock = Path::new(env!("CARGO_MANIFEST_DIR")).join("../Cargo.lock");
    fs::copy(lock, folder.join("Cargo.lock")).unwrap();
    let run = || {
        let mut cargo = project.program(env!("CARGO"));
        cargo
            .args(["run", "--offline", "--color=never"])
            .current_dir(&folder);
        cargo.env(
            "CARGO_TARGET_DIR",
            Path::new(env!("CARGO_TARGET_TMPDIR")).join("starter"),
        );
        Done::of(
            cargo
                .env("CARGO_INCREMENTAL", "0")
                .env("CARGO_PROFILE_DEV_DEBUG", "false"),
        )
    };
    let first = run().succeeds();
    assert_eq!(first.stdout, "10! = 3628800\n");
    assert!(!first.stderr.contains("warning"), "{}", first.stderr);

    let spec = fs::read_to_string(folder.join("stencils.toml")).unwrap();
    let spec = format!(
        "include = ['outer.h']\n{}",
        spec.replace("x * y", "COMBINED")
    );
    fs::write(folder.join("stencils.toml"), spec).unwrap();
    fs::write(folder.join("outer.h"), "#include \"inner.h\"\n").unwrap();
    for (combined, result) in [("x + y", "10! = 55\n"), ("y", "10! = 2\n")] {
        fs::write(
            folder.join("inner.h"),
            format!("#define COMBINED {combined}\n"),
        )
        .unwrap();
        assert_eq!(run().succeeds().stdout, result);
    }

    fs::write(folder.join("unrelated.txt"), "").unwrap();
    assert!(!run().succeeds().stderr.contains("Compiling"));

    fs::write(folder.join("inner.h"), "").unwrap();
    assert_holds(&run().stderr, &["COMBINED", "stencils.toml:"]);
}

#[test]
fn an_installed_program_points_at_the_revision_it_came_from() {
    let project = Project::new();
    let source = "git+file:///srv/metavar?branch=main#0a1b2c";
    let install = format!("metavar-cli {} ({source})", env!("CARGO_PKG_VERSION"));
    project.write(
        "root/.crates2.json",
        serde_json::json!({ "installs": { install: {} } }).to_string(),
    );
    let program = project.path("root/bin/metavar");
    fs::create_dir(project.path("root/bin")).unwrap();
    Done::of(Command::new("cp").arg(METAVAR).arg(&program)).succeeds();

    Done::of(
        project
            .program(program.to_str().unwrap())
            .args(["new", "build"]),
    )
    .succeeds();
    let dependency = r#"metavar-runtime = { git = "file:///srv/metavar", rev = "0a1b2c" }"#;
    assert_holds(
        &text(&project, "build/Cargo.toml"),
        &[dependency, r#"name = "jit-build""#],
    );
}

#[test]
fn flags_choose_the_origin() {
    let project = Project::new();
    project.call(r#"new a --git 'file:///a"{cli}'"#).succeeds();
    assert_holds(
        &text(&project, "a/Cargo.toml"),
        &[r#"metavar-cli = { git = "file:///a\"{cli}","#],
    );
    project
        .call("new b --path elsewhere")
        .fails(&["`elsewhere` is not a checkout"]);
    assert!(!project.path("b").exists());
    project.write("elsewhere/runtime/Cargo.toml", "");
    project.call("new b --path elsewhere").succeeds();
    assert_holds(
        &text(&project, "b/Cargo.toml"),
        &["/work/elsewhere/runtime\" }"],
    );
}

#[test]
fn nothing_is_overwritten() {
    let project = Project::new();
    project.write("build.rs", "mine");
    for folder in [".", "missing/..", "build.rs"] {
        project.call(&format!("new {folder}")).fails(&[folder]);
    }
    assert_eq!(text(&project, "build.rs"), "mine");
}
