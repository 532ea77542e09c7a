//! A build that is stopped, or cannot write, leaves the old output and nothing else.

use std::{
    fs,
    os::unix::{fs::symlink, process::CommandExt},
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use crate::project::{Done, METAVAR, Project, clang, files_in};

#[track_caller]
fn wait_until(what: &str, condition: impl Fn() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed() < Duration::from_secs(120),
            "gave up waiting until {what}"
        );
        thread::sleep(Duration::from_millis(10));
    }
}

/// An orphan that has ended may stay a zombie, where nothing reaps it.
fn is_running(process: &str) -> bool {
    let status = fs::read_to_string(format!("/proc/{process}/status"));
    status.is_ok_and(|status| !status.contains("(zombie)"))
}

#[test]
fn no_signal_leaves_a_compiler_or_a_file_behind() {
    for (signal, whole_group) in [
        (libc::SIGINT, true),
        (libc::SIGTERM, false),
        (libc::SIGKILL, false),
    ] {
        let project = Project::with_answer(1);
        project.write("lib", "the old library");
        // A launcher whose child hangs on the stencils, deaf to polite signals.
        let script = format!(
            "case \"$*\" in *probe.cpp*|*' -M '*) exec {clang} \"$@\";; esac
             trap '' INT TERM; sleep 300 & echo $$ $! >'{0}.new'; mv '{0}.new' '{0}'; wait",
            project.path("processes").display(),
            clang = clang(),
        );
        project.script("launcher", &script);
        let mut command = project.command("build spec.toml -o lib -j1 --clang ./launcher");
        // A shell's background job ignores SIGINT, and so would everything that it starts.
        // SAFETY: `signal` may be called between `fork` and `exec`.
        unsafe {
            command.pre_exec(move || {
                libc::signal(signal, libc::SIG_DFL);
                Ok(())
            })
        };
        let mut build = command
            .process_group(0)
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        wait_until("the compiler starts", || project.path("processes").exists());
        let processes = String::from_utf8(project.read("processes")).unwrap();
        assert!(processes.split_whitespace().all(is_running));
        assert!(!project.temporary_files().is_empty());

        let process = build.id().cast_signed();
        // SAFETY: the process is our child, leads its own group, and has not been reaped.
        unsafe { libc::kill(if whole_group { -process } else { process }, signal) };
        assert!(!build.wait().unwrap().success());
        wait_until("the compiler ends", || {
            !processes.split_whitespace().any(is_running)
        });
        wait_until("its files are gone", || {
            project.temporary_files().is_empty()
        });
        assert_eq!(project.read("lib"), b"the old library");
    }
}

#[test]
fn a_build_that_ends_by_itself_has_already_tidied_up() {
    let project = Project::with_answer(1);
    project.build();
    assert_eq!(
        project.temporary_files(),
        [""; 0].map(std::path::PathBuf::from)
    );
    let old = project.read("lib");
    project.write("answer.h", "#error broken");
    project.call("build spec.toml -o lib").fails(&["broken"]);
    assert!(project.temporary_files().is_empty());
    assert_eq!(project.read("lib"), old);
}

#[test]
fn a_full_disk_leaves_the_old_output_whole() {
    // The table makes the library, and nothing that a warm build writes before it, too large.
    let project = Project::with_answer(0);
    project.write(
        "answer.h",
        "static const u8 table[99999] = {1, 2};\n#define ANSWER table[get<u64>(0)]",
    );
    project.build();
    project.write("lib", "the old library");
    let before = files_in(&project.path(""));

    // A limit on the size of files fails writes as a full disk does, and needs no root.
    for options in ["", "--no-cache"] {
        let script =
            format!("trap '' XFSZ; ulimit -f 64; exec \"$0\" build spec.toml -o lib {options}");
        let done = Done::of(project.program("sh").args(["-c", &script, METAVAR]));
        done.fails(if options.is_empty() {
            &["cannot write `lib`"]
        } else {
            &[]
        });
        assert_eq!(project.read("lib"), b"the old library");
        assert_eq!(files_in(&project.path("")), before);
        assert!(project.temporary_files().is_empty());
    }
}

#[test]
fn output_goes_through_links_and_into_new_folders() {
    let project = Project::with_answer(3);
    symlink("new/folder/real", project.path("lib")).unwrap();
    project.build();
    assert!(project.path("lib").is_symlink());
    assert_eq!(project.r0("answer"), 3);
    let permissions = |name| fs::metadata(project.path(name)).unwrap().permissions();
    assert_eq!(permissions("new/folder/real"), permissions("spec.toml"));
    project
        .call("build spec.toml -o new")
        .fails(&["`new`", "directory"]);
}

#[test]
fn output_never_replaces_an_input() {
    let project = Project::with_answer(3);
    let before = [project.read("spec.toml"), project.read("answer.h")];
    for options in [
        "-o ./spec.toml",
        "-o answer.h",
        "-o lib --rust spec.toml",
        "-o lib --rust ./lib",
    ] {
        project
            .call(&format!("build spec.toml {options}"))
            .fails(&["would replace"]);
    }
    project
        .call("header spec.toml -o answer.h")
        .fails(&["would replace"]);
    assert_eq!(
        [project.read("spec.toml"), project.read("answer.h")],
        before
    );
    assert!(!project.path("lib").exists());
}
