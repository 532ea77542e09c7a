//! The `metavar-wasm` command.

use std::process::Command;
use std::{fs, path::Path};

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn metavar_wasm(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_metavar-wasm"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

pub fn finish(command: &mut Command) -> Outcome {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

fn run(name: &str, contents: impl AsRef<[u8]>, arguments: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), contents).unwrap();
    finish(&mut metavar_wasm(folder.path(), arguments))
}

const MODULE: &str = r#"(module
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (export "exit" (func $exit))
    (global $ready (mut i32) (i32.const 0))
    (func (export "_initialize") (global.set $ready (i32.const 1)))
    (func (export "echo") (param i32 i64 f32 f64) (result i32 i64 f32 f64 i32)
      local.get 0 local.get 1 local.get 2 local.get 3 global.get $ready)
    (func (export "_start") unreachable))"#;

#[test]
fn invoke_parses_arguments_and_prints_results() {
    let outcome = run(
        "m.wat",
        MODULE,
        "run --invoke echo m.wat 4294967295 -5 1.5 -inf",
    );
    assert_eq!(
        (outcome.status, &*outcome.stdout, &*outcome.stderr),
        (0, "-1\n-5\n1.5\n-inf\n1\n", "")
    );
}

#[test]
fn the_exit_status_says_what_happened() {
    let cases = [
        ("run --invoke exit m.wat 0", 0, ""),
        ("run --invoke exit m.wat 42", 42, ""),
        ("run --invoke exit m.wat 256", 1, ""),
        ("run m.wat", 134, "trap: unreachable"),
        ("run --invoke nothing m.wat", 1, "no function `nothing`"),
        ("run --invoke exit m.wat", 1, "too few arguments"),
        (
            "run --invoke exit m.wat 4294967296",
            1,
            "`4294967296` is not a value of type i32",
        ),
        (
            "run --dir absent::/ m.wat",
            1,
            "cannot open the folder absent",
        ),
        ("run absent.wasm", 1, "cannot read absent.wasm"),
        ("run", 2, "Usage"),
        ("run --unknown m.wat", 2, "--unknown"),
        ("compile --threads 0 m.wat", 2, "--threads"),
        ("wast --spec 3 m.wat", 2, "--spec"),
    ];
    for (arguments, status, message) in cases {
        let outcome = run("m.wat", MODULE, arguments);
        assert!(
            outcome.status == status && outcome.stderr.contains(message),
            "{arguments}: {} {}",
            outcome.status,
            outcome.stderr
        );
    }
}

#[test]
fn bad_files_are_named() {
    let cases: [(&[u8], _); _] = [
        (b"", "m: invalid module: unexpected end"),
        (
            b"\0asm\x01\0\0\0\x01\x05",
            "m: invalid module: unexpected end",
        ),
        (b"\xff\xfe", "m is neither"),
        (b"(module\n  (func i32.ad))", "m:2:9"),
        (
            b"(module (func (param v128)))",
            "m: the module needs the unsupported proposal `simd`",
        ),
    ];
    for (contents, message) in cases {
        let outcome = run("m", contents, "compile m");
        assert!(
            outcome.status == 1 && outcome.stderr.contains(message),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn compile_reports_sizes_and_time() {
    let bytes = metavar_wasm::text::encode(
        "(module (import \"no\" \"such\" (func)) (func call 0))",
        None,
    )
    .unwrap();
    let outcome = run("m.wasm", &bytes, "compile --threads 1 --json m.wasm");
    let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(report["wasm_code_bytes"], 6);
    assert_eq!(
        report["machine_code_bytes"],
        metavar_wasm::Module::new(&bytes)
            .unwrap()
            .machine_code()
            .len()
    );
    assert!(report["seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn wast_counts_and_follows_the_version() {
    let script = r#"(module (func (export "f") (result i32) (i32.extend8_s (i32.const 255))))
(assert_return (invoke "f") (i32.const -1))"#;
    let outcome = run("s.wast", script, "wast s.wast s.wast");
    assert_eq!(
        (outcome.status, outcome.stdout.lines().last()),
        (0, Some("total: 4 passed (2 assertions), 0 failed"))
    );
    let outcome = run("s.wast", script, "wast --spec 1 s.wast");
    assert_eq!(
        (outcome.status, outcome.stdout.lines().next()),
        (1, Some("s.wast: 0 passed, 2 failed"))
    );
    assert!(
        outcome
            .stderr
            .starts_with("s.wast:1:2: the module needs the unsupported proposal `sign-extension`")
    );
    assert_eq!(run("s.wast", "(assert_", "wast s.wast").status, 1);
}
