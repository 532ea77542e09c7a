//! What all commands share: help, exit statuses and streams.

use std::{fs, io, path::Path};

use crate::project::{Done, Project, assert_holds};

fn subcommands(project: &Project) -> Vec<String> {
    let help = project.call("--help").succeeds().stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    names
        .filter(|name| *name != "help")
        .map(String::from)
        .collect()
}

#[test]
fn the_manual_covers_every_command_and_option() {
    let project = Project::new();
    let manual = manual();
    let names = subcommands(&project);
    assert!(names.len() >= 8, "{names:?}");
    for name in names {
        assert_holds(&manual, &[&format!("metavar {name}")]);
        let help = project.call(&format!("{name} --help")).succeeds().stdout;
        let options = help
            .split_whitespace()
            .filter(|word| word.starts_with("--") && *word != "--help");
        assert_holds(&manual, &options.collect::<Vec<_>>());
    }
}

fn manual() -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/command-line.md"))
        .unwrap()
}

#[test]
fn the_manuals_examples_print_what_it_says() {
    let project = Project::new();
    fs::copy(crate::project::case("calc.toml"), project.path("calc.toml")).unwrap();
    assert!(crate::user_crate::run_console_examples(&project, &manual()) >= 5);
}

#[test]
fn wrong_usage_exits_with_2_and_bad_input_with_1() {
    let project = Project::with_answer(1);
    let wrong = [
        "",
        "bulid",
        "build spec.toml",
        "build spec.toml -o lib -j0",
        "build spec.toml -o lib --no-pass nonsense",
        "build spec.toml -o lib --cache-size lots",
        "run lib",
        "run lib answer --timeout=-1",
        "diff lib",
        "completions cmd",
    ];
    for arguments in wrong {
        let done = project.call(arguments);
        assert_eq!(
            (done.status, done.stdout.as_str()),
            (Some(2), ""),
            "{arguments}"
        );
    }
    project
        .call("build absent.toml -o lib")
        .fails(&["absent.toml"]);
    project
        .call("build spec.toml -o lib --target vax-dec-vms")
        .fails(&["vax-dec-vms", "x86_64"]);
    project
        .call("inspect absent")
        .fails(&["cannot read `absent`"]);
    project
        .call("inspect spec.toml")
        .fails(&["spec.toml", "metavar build"]);
}

#[test]
fn a_closed_pipe_is_no_fault_and_a_full_device_is() {
    let project = Project::with_answer(1);
    assert_eq!(project.build().stdout, "");
    let closed = || io::pipe().unwrap().1;
    let printing = [
        "inspect lib",
        "inspect lib answer",
        "inspect lib --json",
        "run lib answer",
        "diff lib lib",
        "check spec.toml",
        "header spec.toml",
        "completions bash",
        "doctor",
    ];
    for arguments in printing {
        let done = Done::of(project.command(arguments).stdout(closed()));
        assert_eq!(
            (done.status, done.stderr.as_str()),
            (Some(0), ""),
            "{arguments}"
        );
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        Done::of(project.command(arguments).stdout(full)).fails(&["standard output"]);
    }
    Done::of(project.command("build spec.toml -o lib").stderr(closed())).succeeds();
    Done::of(project.command("inspect absent").stderr(closed())).fails(&[]);
}

#[test]
fn bash_completes_commands_and_options() {
    let project = Project::new();
    project.write("script", project.call("completions bash").succeeds().stdout);
    let complete = |words: &str, index: usize, last: &str| {
        let script = format!(
            "source ./script; COMP_WORDS=({words}); COMP_CWORD={index}; _metavar metavar {last} ''; echo $COMPREPLY"
        );
        Done::of(project.program("bash").args(["-c", &script]))
            .succeeds()
            .stdout
    };
    assert_eq!(complete("metavar insp", 1, "insp"), "inspect\n");
    assert_eq!(
        complete("metavar build --no-c", 2, "--no-c"),
        "--no-cache\n"
    );
}

#[test]
fn the_header_lets_a_helper_file_compile_on_its_own() {
    let project = Project::with_spec(
        "name = 'vm'\nhelper_files = ['ops.cpp']\n[registers]\npinned = ['u8* frame']\nint = 1\n\
         [metavars]\nOp = ['Add']\n[stencils.first]\nbody = 'first(Op::Add);'",
    );
    project.write(
        "ops.cpp",
        "#include \"vm.h\"\nvoid first(Op) { set<u64>(0, *frame); }\n",
    );
    project.call("header spec.toml -o vm.h").succeeds();
    project.call("header spec.toml -o vm.h").succeeds();
    let script = format!(
        "{} -std=c++20 -fsyntax-only ops.cpp",
        crate::project::clang()
    );
    Done::of(project.program("sh").args(["-c", &script])).succeeds();
    project.build();
    assert_eq!(project.r0("first --set frame:u8=9"), 9);
}
