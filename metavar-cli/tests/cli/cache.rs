//! The cache: what it saves, and that it never changes a result.

use std::{fs, os::unix::fs::MetadataExt, process::Stdio};

use crate::project::{ANSWER_SPEC, Done, Project, assert_holds, clang, files_in};

const FIRST: &str = r#"[stencils.first]
vars = { n = "0..2" }
holes = { k = "i32" }
body = "set<i32>(n, k + /* first */ 1);"
"#;
const SECOND: &str = r#"[stencils.second]
body = "set<u64>(0, /* second */ 2);"
"#;

fn spec(generators: &[&str]) -> String {
    format!(
        "name = 'two'\n[registers]\nint = 2\n{}",
        generators.concat()
    )
}

/// Builds with a launcher that first runs `action` whenever it is to compile a generator, whose
/// source is then in `$source`. Its working folder is the spec's.
fn build_watched(project: &Project, action: &str, options: &str) -> Done {
    let script = format!(
        r#"for source; do :; done
        case " $* " in *" -S "*) grep -qs __mv_body "$source" && {{ . ./action; }};; esac
        {} "$@"; status=$?; eval "$afterwards"; exit $status"#,
        clang()
    );
    project.script("watch", &script);
    project.write("action", action);
    project.call(&format!("build spec.toml -o lib --clang ./watch {options}"))
}

/// Builds, checks the library against one built with no cache, and names what clang compiled.
#[track_caller]
fn recompiled(project: &Project, options: &str) -> Vec<String> {
    project.write("log", "");
    let action = r#"grep -oE '/\* (first|second) \*/' "$source" | tr -d '/* ' >>log"#;
    build_watched(project, action, options).succeeds();
    project
        .call(&format!(
            "build spec.toml -o fresh {} --no-cache",
            options.replace("--no-cache", "")
        ))
        .succeeds();
    assert!(project.read("lib") == project.read("fresh"));
    let log = String::from_utf8(project.read("log")).unwrap();
    let mut names: Vec<_> = log.lines().map(String::from).collect();
    names.sort();
    names
}

const NONE: [&str; 0] = [];
const BOTH: [&str; 2] = ["first", "second"];

#[test]
fn only_the_generator_that_was_edited_is_recompiled() {
    let project = Project::with_spec(&spec(&[FIRST, SECOND]));
    assert_eq!(recompiled(&project, ""), BOTH);
    assert_eq!(recompiled(&project, ""), NONE);
    project.write("spec.toml", spec(&["\n# Moved.\n", SECOND, "\n\n", FIRST]));
    assert_eq!(recompiled(&project, ""), NONE);

    let edits = [
        ("1);", "3);"),
        ("0..2", "0..1"),
        ("\"i32\"", r#"{ type = "i32", range = "0..100" }"#),
        ("body", "exits = ['next', 'other']\nbody"),
    ];
    for (old, new) in edits {
        project.write("spec.toml", spec(&[&FIRST.replace(old, new), SECOND]));
        assert_eq!(recompiled(&project, ""), ["first"], "{new}");
    }
}

#[test]
fn the_key_holds_flags_protocol_target_and_passes() {
    let original = spec(&[FIRST, SECOND]);
    let project = Project::with_spec(&original);
    recompiled(&project, "");
    let cached = files_in(&project.cache());
    assert_eq!(recompiled(&project, "--no-cache"), BOTH);
    assert_eq!(files_in(&project.cache()), cached);
    assert_eq!(recompiled(&project, "--cache-dir elsewhere"), BOTH);
    assert_eq!(recompiled(&project, "--debug"), BOTH);
    assert_eq!(recompiled(&project, "--no-pass fold-holes"), BOTH);
    let musl = format!("--target {}-unknown-linux-musl", std::env::consts::ARCH);
    assert_eq!(recompiled(&project, &musl), BOTH);
    for edited in [
        format!("flags = ['-Os']\n{original}"),
        original.replace("int = 2", "int = 3"),
    ] {
        project.write("spec.toml", edited);
        assert_eq!(recompiled(&project, ""), BOTH);
    }
}

#[test]
fn the_key_holds_the_compiler_and_what_configures_it() {
    let project = Project::with_answer(0);
    project.write("answer.h", "");
    let answer = |script: &str, value: &str| {
        project.script("cc", &format!("exec {script} \"$@\""));
        let mut build = project.command("build spec.toml -o lib --clang ./cc");
        Done::of(build.env("VALUE", value)).succeeds();
        project.r0("answer")
    };
    assert_eq!(answer("clang-19 -DANSWER=__clang_major__", ""), 19);
    assert_eq!(answer("clang-22 -DANSWER=__clang_major__", ""), 22);
    assert_eq!(answer("clang-22 -DANSWER=$VALUE", "1"), 1);
    assert_eq!(answer("clang-22 -DANSWER=$VALUE", "2"), 2);
}

#[test]
fn every_file_that_is_read_counts_whatever_its_timestamp() {
    let routes = [
        (
            "include = ['outer.h']",
            "VALUE",
            "sub/deep.h",
            "#define VALUE N",
        ),
        (
            "flags = ['-isystem', 'sub']\nhelpers = '#include <deep.h>'",
            "VALUE",
            "sub/deep.h",
            "#define VALUE N",
        ),
        ("", "\n#include \"value.inc\"\n", "value.inc", "N"),
        (
            "helper_files = ['ops.cpp']",
            "value()",
            "ops.cpp",
            "u64 value() { return N; }",
        ),
        ("flags = ['@options']", "VALUE", "options", "-DVALUE=N"),
        (
            "",
            r#"({ u64 v; asm(".include \"v.s\"\n mov $V, %0" : "=r"(v)); v; })"#,
            "v.s",
            "V = N\n",
        ),
    ];
    // The last is written for x86-64.
    let count = routes.len() - usize::from(!cfg!(target_arch = "x86_64"));
    for (top, expression, file, text) in &routes[..count] {
        let expression = expression.replace("$V", "$(V)");
        let project = Project::with_spec(&format!(
            "name = 'a'\n{top}\n[registers]\nint = 1\n[stencils.answer]\nbody = '''set<u64>(0, {expression});'''"
        ));
        project.write("outer.h", "#include \"sub/middle.h\"");
        project.write("sub/middle.h", "#include \"deep.h\"");
        for value in [1, 2] {
            project.write(file, text.replace('N', &value.to_string()));
            let written = fs::File::options()
                .write(true)
                .open(project.path(file))
                .unwrap();
            written.set_modified(std::time::UNIX_EPOCH).unwrap();
            project.build();
            assert_eq!(project.r0("answer"), value, "{file}");
        }
    }

    let project = Project::with_answer(1);
    project.build();
    project.write("answer.h", project.read("answer.h"));
    assert_holds(&project.build().stderr, &["(1 from the cache)"]);
}

fn with_search_path() -> Project {
    let project = Project::with_spec(&format!("flags = ['-Iearly', '-Ilate']\n{ANSWER_SPEC}"));
    let header = "#include <value.h>\n#if __has_include(\"extra.h\")\n#undef ANSWER\n#define ANSWER 9\n#endif";
    project.write("answer.h", header);
    project.write("early/other.h", "");
    project.write("late/value.h", "#define ANSWER 1\n");
    project
}

#[test]
fn a_header_that_appears_is_seen() {
    let project = with_search_path();
    let answer = || {
        project.build();
        project.r0("answer")
    };
    assert_eq!(answer(), 1);
    project.write("early/value.h", "#define ANSWER 2\n");
    assert_eq!(answer(), 2);
    project.write("extra.h", "");
    assert_eq!(answer(), 9);
}

#[test]
fn a_header_edited_during_a_build_gives_no_stale_output_then_or_later() {
    let define = |value, folder| format!("echo \"#define ANSWER {value}\" >{folder}/value.h");
    let disturbances = [
        (define(2, "late"), 2),
        (format!("afterwards='{}'", define(2, "late")), 2),
        (
            format!("{}; afterwards='{}'", define(2, "late"), define(1, "late")),
            1,
        ),
        (define(2, "early"), 2),
        (
            format!("{}; afterwards='rm early/value.h'", define(2, "early")),
            1,
        ),
    ];
    for (disturbance, answer) in disturbances {
        for options in ["", "--no-cache"] {
            let project = with_search_path();
            let once = format!("[ -e done ] || {{ : >done; {disturbance}; }}");
            build_watched(&project, &once, options).succeeds();
            assert!(project.path("done").exists());
            assert_eq!(project.r0("answer"), answer, "{disturbance} {options}");
            project.call("check spec.toml lib").succeeds();

            let _ = fs::remove_file(project.path("early/value.h"));
            project.write("late/value.h", "#define ANSWER 1\n");
            build_watched(&project, "", "").succeeds();
            assert_eq!(project.r0("answer"), 1, "{disturbance} {options}");
        }
    }
    let project = with_search_path();
    build_watched(&project, "echo >>late/value.h", "")
        .fails(&["value.h", "changed during the build"]);
    assert!(!project.path("lib").exists());
}

#[test]
fn a_torn_entry_is_rebuilt() {
    let project = Project::with_spec(&spec(&[FIRST, SECOND]));
    recompiled(&project, "");
    let entries = files_in(&project.cache());
    let whole: Vec<_> = entries.iter().map(|path| fs::read(path).unwrap()).collect();
    let damages: [&dyn Fn(usize) -> Vec<u8>; 4] = [
        &|_| Vec::new(),
        &|entry| whole[entry][..whole[entry].len() / 2].to_vec(),
        &|entry| [&whole[entry][..4], &[!whole[entry][4]], &whole[entry][5..]].concat(),
        &|entry| whole[(entry + 1) % whole.len()].clone(),
    ];
    for damage in damages {
        for (entry, path) in entries.iter().enumerate() {
            fs::write(path, damage(entry)).unwrap();
        }
        assert_eq!(recompiled(&project, ""), BOTH);
    }
    assert_eq!(recompiled(&project, ""), NONE);
}

#[test]
fn the_cache_is_bounded_and_keeps_what_was_used_last() {
    let project = Project::with_spec(&spec(&[FIRST, SECOND]));
    fs::create_dir(project.cache()).unwrap();
    let notes = project.cache().join("notes.txt");
    fs::write(&notes, "the user's own").unwrap();
    // Room for the built-in stencils and two generators.
    let limit = "--cache-size 12K";
    recompiled(&project, limit);
    for value in 3..6 {
        project.write(
            "spec.toml",
            spec(&[FIRST, &SECOND.replace('2', &value.to_string())]),
        );
        assert_eq!(recompiled(&project, limit), ["second"]);
        assert_eq!(files_in(&project.cache()).len(), 4);
    }
    recompiled(&project, "--cache-size 0");
    assert_eq!(files_in(&project.cache()), [notes]);
}

#[test]
fn a_cache_that_cannot_be_written_costs_a_warning() {
    let project = Project::with_answer(5);
    let done = project
        .call("build spec.toml -o lib --cache-dir answer.h/cache")
        .succeeds();
    assert_eq!(
        done.stderr
            .matches("warning: cannot write to the cache")
            .count(),
        1
    );
    assert_eq!(project.r0("answer"), 5);
}

#[test]
fn a_failed_build_keeps_what_it_finished() {
    let project = Project::with_spec(&spec(&[FIRST, &SECOND.replace("2)", "two)")]));
    build_watched(&project, "", "").fails(&["two"]);
    project.write("spec.toml", spec(&[FIRST, SECOND]));
    assert_eq!(recompiled(&project, ""), ["second"]);
}

#[test]
fn concurrent_builds_share_a_cache_and_an_output() {
    let project = Project::with_spec(&spec(&[FIRST, SECOND]));
    project.call("build spec.toml -o lib --no-cache").succeeds();
    let expected = project.read("lib");
    let old = fs::File::open(project.path("lib")).unwrap();
    let start = |size| {
        let mut build = project.command(&format!("build spec.toml -o lib --cache-size {size}"));
        build.stderr(Stdio::piped()).spawn().unwrap()
    };
    for mut build in ["1G", "0", "1G", "4K"].map(start) {
        while build.try_wait().unwrap().is_none() {
            assert!(project.read("lib") == expected);
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        assert!(
            !Done::from(build.wait_with_output().unwrap())
                .succeeds()
                .stderr
                .contains("warning")
        );
    }
    assert!(project.read("lib") == expected);
    assert_eq!(
        old.metadata().unwrap().nlink(),
        0,
        "the output was written in place"
    );
    assert_eq!(files_in(&project.path("")).len(), 2);
}

#[test]
fn output_is_the_same_across_folders_jobs_and_cache_states() {
    // More variants than one batch holds, with constants that the batches share.
    let large = "[stencils.large]\nvars = { n = '0..450' }\nbody = 'set<u64>(0, table[get<u64>(0)] + n);'\n";
    let spec = format!("include = [\"it's à/t $1#.h\"]\n{}", spec(&[FIRST, large]));
    let project = Project::new();
    let mut libraries = Vec::new();
    let builds = [
        ("plain", "-j1 --no-cache", 0),
        ("a \"quoted\" 'café' $HOME \\ #", "-j4", 0),
        ("-deep/er", "-j2", 452),
    ];
    for (folder, options, reused) in builds {
        project.write(&format!("{folder}/spec é.toml"), &spec);
        project.write(
            &format!("{folder}/it's à/t $1#.h"),
            "static const u64 table[] = {1, 2, 3};",
        );
        let (spec, library) = (
            format!("./{folder}/spec é.toml"),
            format!("./{folder}/lib 'x'"),
        );
        let mut build = project.command(&format!("build --cache-dir 'the \"cache\" é' {options}"));
        project.write("temporary 'é' $x/keep", "");
        build
            .args([&spec, "-o", &library])
            .env("TMPDIR", project.path("temporary 'é' $x"));
        assert_holds(
            &Done::of(&mut build).succeeds().stderr,
            &[&format!("({reused} from the cache)")],
        );
        Done::of(project.command("check").args([&spec, &library])).succeeds();
        libraries.push(project.read(&library));
    }
    assert!(libraries.iter().all(|library| *library == libraries[0]));
}
