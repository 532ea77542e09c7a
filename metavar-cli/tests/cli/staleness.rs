//! `metavar check`

use std::fs;

use crate::project::{ANSWER_SPEC, Done, Project, case};

/// A built project that reads a body, a helper file, and headers in and above its folder.
fn built() -> Project {
    let project = Project::new();
    let spec = ANSWER_SPEC.replace("[registers]", "helper_files = ['ops.cpp']\n[registers]");
    project.write(
        "a/vm/spec.toml",
        spec + "[stencils.other]\nsource = 'other.cpp'\n",
    );
    project.write(
        "a/vm/answer.h",
        "#include <stddef.h>\n#include \"../shared/deep.h\"\n",
    );
    project.write("a/shared/deep.h", "#define ANSWER 1\n");
    project.write("a/vm/ops.cpp", "u64 two() { return 2; }\n");
    project.write("a/vm/other.cpp", "set<u64>(0, two());\n");
    project.call("build a/vm/spec.toml -o lib").succeeds();
    project
}

const FILES: [&str; 5] = [
    "vm/spec.toml",
    "vm/answer.h",
    "shared/deep.h",
    "vm/ops.cpp",
    "vm/other.cpp",
];

#[test]
fn a_spec_is_counted_and_judged_without_a_compiler() {
    let project = Project::new();
    let check = |name| {
        Done::of(
            project
                .command("check")
                .arg(case(name))
                .env("METAVAR_CLANG", "absent"),
        )
    };
    check("calc.toml").prints(&["6 generators", "71 variants"]);
    check("error-filter.toml").fails(&["Rme", "error-filter.toml:13"]);
    check("error-explosion.toml").fails(&["huge"]);
    check("error-registers.toml").fails(&["40", "register"]);
}

#[test]
fn a_change_to_any_file_that_was_read_makes_a_library_stale() {
    let project = built();
    let check = || {
        Done::of(
            project
                .command("check a/vm/spec.toml lib")
                .env("METAVAR_CLANG", "absent"),
        )
    };
    check().prints(&["up to date"]);
    let names = [
        "the spec",
        "`answer.h`",
        "`../shared/deep.h`",
        "`ops.cpp`",
        "`other.cpp`",
    ];
    for (file, name) in FILES.into_iter().zip(names) {
        let file = format!("a/{file}");
        let old = project.read(&file);
        project.write(&file, [&old[..], b"\n"].concat());
        check().fails(&["stale", &format!("{name} has changed")]);
        project.write(&file, old);
    }
    check().succeeds();
    fs::remove_file(project.path("a/shared/deep.h")).unwrap();
    check().fails(&["cannot read `../shared/deep.h`"]);
}

#[test]
fn another_checkout_is_not_stale_and_builds_the_same_bytes() {
    let project = built();
    for file in FILES {
        let text = String::from_utf8(project.read(&format!("a/{file}"))).unwrap();
        let copy = format!("b/{}", file.replace("spec.toml", "renamed.toml"));
        project.write(&copy, format!("\u{feff}{}", text.replace('\n', "\r\n")));
    }
    fs::remove_dir_all(project.path("a")).unwrap();
    project.call("check b/vm/renamed.toml lib").succeeds();
    project
        .call("build b/vm/renamed.toml -o again --no-cache")
        .succeeds();
    assert!(project.read("again") == project.read("lib"));
    let sources = project.call("inspect lib --json").json()["sources"].clone();
    assert_eq!(
        sources,
        serde_json::json!([
            "../shared/deep.h",
            "<spec>",
            "answer.h",
            "ops.cpp",
            "other.cpp"
        ])
    );
}
