//! Generated code as the unwinder, GDB and `perf` see it.

use std::{backtrace::Backtrace, cell::RefCell, env, fs, panic, process::Command, sync::LazyLock};

use metavar_cli::{Builder, isa};
use metavar_runtime::{
    Assembler, Code, Imports, InstallError, Label, Library, Pool, Registers,
    debug::{JitDump, PerfMap},
    format::Part,
    format::debug::{Row, Section},
};
use metavar_spec::Spec;

use crate::project::{Done, Project, assert_holds};

/// The host is reached from a helper that is not inlined, called from a cold part with a frame.
const SPEC: &str = r#"name = "traced"
[registers]
int = 2
float = 1
[stencils.add]
vars = { n = "0..2" }
holes = { k = "i32" }
body = "set<i64>(n, get<i64>(n) + k);"
[stencils.invoke]
exits = ["next", { name = "callee", kind = "call" }]
body = "return callee;"
[stencils.report]
holes = { host = "fn(u64) -> u64" }
body = '''
  struct Relay {
    [[gnu::noinline]] static u64 to(u64 (*host)(u64), u64 x) { return host(x) + 1; }
  };
  u64 (*volatile relay)(u64 (*)(u64), u64) = Relay::to;
  if (get<u64>(0) > 0) [[unlikely]]
    set<u64>(1, relay(host, get<u64>(0)));
'''
"#;

fn build(debug_info: bool) -> Library<'static> {
    let spec = Spec::from_toml(SPEC, "traced.toml").unwrap();
    let built = Builder::new()
        .debug_info(debug_info)
        .no_cache()
        .build(&spec)
        .unwrap();
    Library::open(built.bytes.leak()).unwrap()
}

/// A child process reads the file that its parent wrote, so that GDB has no clang to follow.
static LIBRARY: LazyLock<Library<'static>> =
    LazyLock::new(|| match env::var_os("TRACED_LIBRARY") {
        Some(path) => Library::open(fs::read(path).unwrap().leak()).unwrap(),
        None => build(true),
    });

type Host = extern "C-unwind" fn(u64) -> u64;

/// `outer` calls `inner`, which a fork holds, and which calls `host`.
fn assemble<'a>(library: &'a Library<'a>, host: Host) -> (Assembler<'a>, Label) {
    let stencil = |name| library.find(name).unwrap().select(0).unwrap();
    let mut asm = Assembler::new(library);
    asm.record_debug_info();
    let (outer, inner) = (asm.label(), asm.label());
    let entry = asm.entry(outer).unwrap();
    asm.bind(outer).unwrap();
    asm.name(outer, "outer_function").unwrap();
    asm.emit(stencil("add"), [5], []).unwrap();
    asm.emit(stencil("invoke"), [], [inner]).unwrap();
    asm.ret().unwrap();
    let mut fork = asm.fork();
    fork.bind(inner).unwrap();
    fork.name(inner, "inner_function").unwrap();
    fork.emit(stencil("add"), [-2_i64 as u64], []).unwrap();
    fork.emit(stencil("report"), [host as usize as u64], [])
        .unwrap();
    fork.ret().unwrap();
    asm.join(fork).unwrap();
    (asm, entry)
}

fn install(host: Host) -> (Code, Label) {
    let (mut asm, entry) = assemble(&LIBRARY, host);
    (
        Pool::new().install(&mut asm, &Imports::new()).unwrap(),
        entry,
    )
}

#[inline(never)]
#[unsafe(no_mangle)]
fn caller_of_generated_code(code: &Code, entry: Label) -> u64 {
    let mut registers = Registers::new();
    // SAFETY: the stencils follow no pointer but `host`, which has the type that they declare.
    unsafe { code.call(entry, &mut registers) };
    registers.get(1)
}

#[unsafe(no_mangle)]
extern "C-unwind" fn host_of_generated_code(x: u64) -> u64 {
    10 * x
}

#[test]
fn a_backtrace_from_a_host_function_reaches_the_caller() {
    thread_local!(static TRACE: RefCell<String> = const { RefCell::new(String::new()) });
    extern "C-unwind" fn capture(x: u64) -> u64 {
        TRACE.set(Backtrace::force_capture().to_string());
        x
    }
    let (code, entry) = install(capture);
    assert_eq!(caller_of_generated_code(&code, entry), 4);
    assert_holds(&TRACE.take(), &["capture", "caller_of_generated_code"]);
}

#[test]
fn a_panic_unwinds_through_generated_code() {
    extern "C-unwind" fn give_up(x: u64) -> u64 {
        panic::resume_unwind(Box::new(x))
    }
    let (code, entry) = install(give_up);
    let caught = panic::catch_unwind(panic::AssertUnwindSafe(|| {
        caller_of_generated_code(&code, entry)
    }));
    assert_eq!(caught.unwrap_err().downcast_ref(), Some(&3_u64));
}

#[cfg(target_env = "gnu")]
#[test]
fn freed_code_is_forgotten() {
    unsafe extern "C" {
        fn _Unwind_Find_FDE(address: *const u8, bases: *mut [usize; 3]) -> *const u8;
    }
    // The pool keeps the address from being given to another test's code.
    let pool = Pool::new();
    let (mut asm, entry) = assemble(&LIBRARY, host_of_generated_code);
    let code = pool.install(&mut asm, &Imports::new()).unwrap();
    let address = code.address(entry).unwrap();
    // SAFETY: libgcc only searches its tables, and fills in three words.
    let is_known = || !unsafe { _Unwind_Find_FDE(address, &mut [0; 3]) }.is_null();
    assert!(is_known());
    drop(code);
    assert!(!is_known());
}

#[test]
fn debug_information_changes_no_code_and_is_missed_when_absent() {
    let plain = build(false);
    for (with, without) in LIBRARY.generators().zip(plain.generators()) {
        let (with, without) = (with.select(0).unwrap(), without.select(0).unwrap());
        assert_eq!(
            (with.size(), with.cold().len()),
            (without.size(), without.cold().len())
        );
    }
    let refusal = Pool::new().install(
        &mut assemble(&plain, host_of_generated_code).0,
        &Imports::new(),
    );
    assert!(matches!(refusal, Err(InstallError::NoDebugInfo(name)) if name == "traced"));
}

/// Also the program that GDB is given.
#[test]
fn recorded_code_runs() {
    let (code, entry) = install(host_of_generated_code);
    assert_eq!(caller_of_generated_code(&code, entry), 31);
}

fn under_gdb(script: &str) -> String {
    let project = Project::new();
    project.write("traced.stencils", LIBRARY.as_bytes());
    project.write(
        "script",
        format!("set breakpoint pending on\nset language c\n{script}"),
    );
    let mut gdb: Command = project.program("gdb");
    gdb.args([
        "-nx",
        "-batch",
        "-iex",
        "set debuginfod enabled off",
        "-iex",
        "set auto-load off",
        "-x",
        "script",
        "--args",
    ]);
    gdb.arg(env::current_exe().unwrap())
        .args(["--exact", "debugging::recorded_code_runs"]);
    Done::of(gdb.env("TRACED_LIBRARY", "traced.stencils"))
        .succeeds()
        .stdout
}

#[test]
fn gdb_names_generated_functions_in_a_backtrace() {
    let output = under_gdb("break host_of_generated_code\nrun\nbt\n");
    let frames: Vec<_> = output
        .lines()
        .filter(|line| line.starts_with('#'))
        .collect();
    let expected = [
        "host_of_generated_code",
        "traced_helper",
        "inner_function",
        "outer_function",
        "traced_entry",
    ];
    for (frame, name) in frames.iter().zip(expected) {
        assert!(
            frame.contains(name),
            "`{name}` is not in `{frame}`:\n{output}"
        );
    }
    assert_holds(&output, &["traced.toml:20", "caller_of_generated_code"]);
}

#[test]
fn frames_are_true_at_every_instruction() {
    let script = "break outer_function\nrun\nset $n = 0\nwhile $n < 48\necho STEP\\n\nbt\nstepi\nset $n = $n + 1\nend\n";
    let output = under_gdb(script);
    let steps: Vec<_> = output.split("STEP\n").skip(1).collect();
    assert_eq!(steps.len(), 48, "{output}");
    assert_holds(&output, &["cold", "traced_helper"]);
    for step in steps {
        assert!(
            step.contains("caller_of_generated_code") && !step.contains("??"),
            "{step}"
        );
    }
}

/// Where a call leaves its return address in a register, a frame that does not say where the
/// earlier one went sends the unwinder round in a circle.
#[test]
fn every_call_says_where_its_link_register_is_saved() {
    let spec = Spec::from_toml(SPEC, "traced.toml").unwrap();
    for (target, link, call) in [("aarch64-linux", 30, "bl"), ("riscv64-linux", 1, "jal")] {
        let builder = Builder::new().target(target).debug_info(true).no_cache();
        let bytes = match builder.build(&spec) {
            Err(error) if link == 1 && error.to_string().contains("use clang 22") => continue,
            built => built.unwrap().bytes,
        };
        let library = Library::open(&bytes).unwrap();
        let variants = library.generators().flat_map(|each| each.variants());
        let mut calls = 0;
        for stencil in variants
            .map(|(_, each)| each)
            .chain([library.entry_stencil()])
        {
            let rows: Vec<_> = Section::of(&library).unwrap().stencil(stencil).collect();
            for (part, code) in [(Part::Hot, stencil.hot()), (Part::Cold, stencil.cold())] {
                for (offset, _, text) in isa::disassemble(library.isa(), code) {
                    if text.starts_with(call) {
                        let holds = |row: &&Row| row.part == part && row.offset as usize <= offset;
                        let frame = &rows.iter().rfind(holds).unwrap().frame;
                        let is_saved = frame.saved.iter().any(|saved| saved.0 == link);
                        assert!(is_saved && frame.offset >= 16, "{target}: {stencil:?}");
                        calls += 1;
                    }
                }
            }
        }
        assert_eq!(calls, 3, "{target}");
    }
}

#[test]
fn perf_is_told_of_each_function() {
    let (code, _) = install(host_of_generated_code);
    let map = PerfMap::open().unwrap();
    map.add(&code).unwrap();
    let text = fs::read_to_string(map.path()).unwrap();
    fs::remove_file(map.path()).unwrap();
    let start = code.range().start.addr();
    let entry_size = LIBRARY.entry_stencil().size();
    assert_holds(
        &text,
        &[
            &format!(
                "{start:x} {entry_size:x} traced_entry\n{:x} ",
                start + entry_size
            ),
            " inner_function\n",
        ],
    );

    let project = Project::new();
    let dump = JitDump::create(project.path("")).unwrap();
    dump.add(&code).unwrap();
    let file = fs::read(dump.path()).unwrap();
    let word = |at: usize| u32::from_le_bytes(file[at..][..4].try_into().unwrap()) as usize;
    assert_eq!(
        (&file[..4], word(8), word(20)),
        (&b"DTiJ"[..], 40, std::process::id() as usize)
    );
    let (mut at, mut loads) = (40, Vec::new());
    while at < file.len() {
        if word(at) == 0 {
            let (offset, size) = (
                word(at + 32).wrapping_sub(start) & 0xffff_ffff,
                word(at + 40),
            );
            let (name, bytes) = file[at + 56..at + word(at + 4)].split_at(word(at + 4) - 56 - size);
            assert_eq!(bytes, &code.bytes()[offset..][..size]);
            loads.push(String::from_utf8_lossy(name).into_owned());
        }
        at += word(at + 4);
    }
    assert_eq!((at, loads.len()), (file.len(), text.lines().count()));
    assert_eq!(loads[1], "outer_function\0");
}

#[test]
fn a_listing_names_each_stencil_and_line() {
    let (mut asm, _) = assemble(&LIBRARY, host_of_generated_code);
    let code = Pool::new().install(&mut asm, &Imports::new()).unwrap();
    let decode = |_, bytes: &[u8]| {
        isa::disassemble(LIBRARY.isa(), bytes)
            .into_iter()
            .next()
            .map(|(_, length, text)| (length, text))
    };
    let linker = asm.finish().unwrap();
    let listing = linker
        .listing(code.bytes())
        .with_disassembler(decode)
        .to_string();
    println!("{listing}");
    let add =
        "inner_function:\n  add n=0 k=-2\n    // traced.toml:8: set<i64>(n, get<i64>(n) + k);\n";
    assert_holds(
        &listing,
        &[
            "outer_function:\n  add n=0 k=5\n",
            add,
            "(cold part, from ",
            " ret",
        ],
    );
}

#[test]
fn inspect_shows_source_lines() {
    let project = Project::with_spec(SPEC);
    project.call("build spec.toml -o lib --debug").succeeds();
    let lines = [
        "// spec.toml:19: if (get<u64>(0) > 0) [[unlikely]]",
        "cold:",
        "// spec.toml:20: set<u64>(1, relay",
    ];
    project.call("inspect lib report").prints(&lines);

    // The generators move and are not recompiled, but their lines follow.
    project.write("spec.toml", format!("\n\n{SPEC}"));
    assert_holds(
        &project
            .call("build spec.toml -o lib --debug")
            .succeeds()
            .stderr,
        &["4 from the cache"],
    );
    project
        .call("inspect lib report")
        .prints(&["// spec.toml:21: if"]);
}
