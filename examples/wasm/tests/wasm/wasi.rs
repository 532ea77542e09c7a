//! C programs under WASI. The oracle is the same program, built for this machine.

use std::os::unix::fs::symlink;
use std::{fs, path::Path, process::Command};

use metavar_wasm::{Linker, Module, Store, Wasi};
use tempfile::{TempDir, tempdir};

use crate::command::{finish, metavar_wasm};

/// Builds `programs/NAME.c` as `program` in a new folder.
fn build(name: &str, flags: &[&str]) -> TempDir {
    let (folder, source) = (
        tempdir().unwrap(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/wasm/programs"),
    );
    let mut clang = Command::new("clang-19");
    clang
        .args(flags)
        .args(["-O1", "-Wall", "-Werror", "-o", "program"])
        .arg(source.join(name).with_extension("c"));
    let outcome = finish(clang.current_dir(&folder));
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    fs::create_dir(folder.path().join("root")).unwrap();
    folder
}

const FOR_WASI: &[&str] = &["--target=wasm32-wasi"];

#[test]
fn a_program_behaves_as_it_does_natively() {
    let (native, guest) = (build("system", &[]), build("system", FOR_WASI));
    let input = || {
        let path = native.path().join("input");
        fs::write(&path, "first line\nsecond line\n").unwrap();
        fs::File::open(path).unwrap()
    };
    let mut command = Command::new(native.path().join("program"));
    command
        .args(["root", "--help", "--", "--dir", "é"])
        .env_clear()
        .env("A", "x=y")
        .env("B", "passed");
    let expected = finish(command.current_dir(&native).stdin(input()));
    assert_eq!((expected.status, &*expected.stderr), (7, "done\n"));

    let arguments = "run --dir root::/data --env A=old --env A=x=y --env B --env UNSET program /data --help -- --dir é";
    let actual = finish(
        metavar_wasm(guest.path(), arguments)
            .env("B", "passed")
            .env("C", "private")
            .stdin(input()),
    );
    assert_eq!(
        (actual.stdout, actual.stderr, actual.status),
        (expected.stdout, expected.stderr, expected.status)
    );
    let kept = |folder: &TempDir| fs::read(folder.path().join("root/kept")).unwrap();
    assert_eq!(kept(&guest), kept(&native));
}

#[test]
fn no_path_leads_out_of_a_preopened_folder() {
    let folder = build("confined", FOR_WASI);
    let path = |name| folder.path().join(name);
    fs::write(path("outside"), "untouched").unwrap();
    fs::write(path("root/inside"), "reachable").unwrap();
    symlink("../outside", path("root/relative")).unwrap();
    symlink(path("outside"), path("root/absolute")).unwrap();
    symlink("..", path("root/up")).unwrap();

    let mut command = metavar_wasm(
        folder.path(),
        "run --dir root program inside ../outside relative absolute up/outside made",
    );
    let outcome = finish(command.arg(path("outside")));
    let mut lines = outcome.stdout.lines();
    assert_eq!(lines.next(), Some("open stat times link truncate"));
    assert_eq!(Vec::from_iter(lines), [""; 6]);
    assert_eq!(fs::read_to_string(path("outside")).unwrap(), "untouched");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}

#[test]
fn bad_pointers_and_descriptors_are_error_numbers() {
    const BADF: i32 = 8;
    const FAULT: i32 = 21;
    let cases: [(_, &[i32], _); _] = [
        ("fd_write", &[1, 65_532, 1, 0], FAULT),
        ("fd_write", &[1, 16, 1, 0], FAULT),
        ("fd_write", &[1, 0, 1, -1], FAULT),
        ("fd_write", &[0, 0, 1, 0], BADF),
        ("fd_read", &[1, 0, 1, 0], BADF),
        ("fd_close", &[-1], BADF),
        ("fd_prestat_get", &[1, 0], BADF),
        ("args_get", &[-4, 0], FAULT),
        ("args_get", &[0, 65_535], FAULT),
        ("random_get", &[1, 65_536], FAULT),
        ("random_get", &[0, 65_536], 0),
        ("poll_oneoff", &[0, 0, -1, 0], FAULT),
    ];
    let mut linker = Linker::new();
    Wasi::add_to_linker(&mut linker, |wasi| wasi);
    for (name, arguments, expected) in cases {
        let params = "i32 ".repeat(arguments.len());
        let constants = String::from_iter(
            arguments
                .iter()
                .map(|argument| format!("(i32.const {argument})")),
        );
        let module = Module::from_text(&format!(
            r#"(module (import "wasi_snapshot_preview1" "{name}" (func (param {params}) (result i32)))
                 (memory (export "memory") 1) (data (i32.const 16) "\ff\ff\ff\ff\02")
                 (func (export "run") (result i32) (call 0 {constants})))"#
        ));
        let mut store = Store::new(Wasi::new());
        store
            .data_mut()
            .arg("program")
            .stdout(tempfile::tempfile().unwrap());
        let instance = linker.instantiate(&mut store, &module.unwrap()).unwrap();
        let errno = instance
            .typed_func::<(), i32>(&store, "run")
            .unwrap()
            .call(&mut store, ())
            .unwrap();
        assert_eq!(errno, expected, "{name}{arguments:?}");
    }
}
