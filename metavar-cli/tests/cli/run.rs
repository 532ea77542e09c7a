//! `metavar run`, beyond what the cases show.

use std::sync::LazyLock;

use metavar_cli::run::Run;
use metavar_runtime::Library;
use serde_json::json;

use crate::project::{Done, Project};

const SPEC: &str = r#"name = "trials"
include = ["host.h"]
[registers]
pinned = ["u8* frame", "u64 fuel", "u8* heap"]
int = 2
float = 1
[stencils.nothing]
body = ""
[stencils.constant]
vars = { T = { types = ["i8", "u16", "i32", "u64", "f32", "f64"] } }
holes = { k = "T" }
body = "set<T>(0, k);"
[stencils.narrow]
holes = { k = { type = "i64", range = "-16..16", multiple_of = 8 } }
body = "set<i64>(0, k);"
[stencils.copy]
holes = { slot = "offset" }
body = "*(u64*)(heap + slot) = *(u64*)(frame + slot); --fuel;"
[stencils.divide]
body = "set<u64>(0, get<u64>(0) / get<u64>(1));"
[stencils.trap]
body = "__builtin_trap();"
[stencils.recurse]
exits = ["next", { name = "callee", kind = "call" }]
body = "return callee;"
[stencils.greet]
body = 'printf("hello %d", 42);'
[stencils.quit]
body = "_exit(7);"
[stencils.custom]
body = "set<u64>(0, triple(get<u64>(0)));"
"#;

static LIBRARY: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let project = Project::with_spec(SPEC);
    project.write(
        "host.h",
        r#"extern "C" { int printf(const char*, ...); void _exit(int); u64 triple(u64); }"#,
    );
    project.build();
    project.read("lib")
});

fn project() -> Project {
    let project = Project::new();
    project.write("lib", &*LIBRARY);
    project
}

fn run(arguments: &str) -> Done {
    project().call(&format!("run lib {arguments}"))
}

#[test]
fn values_are_read_exactly_or_refused() {
    let right = [
        ("'constant T=i8 k=-128'", "r0", 0x80),
        ("'constant T=i8 k=0xff'", "r0", 0xff),
        ("'constant T=i32 k=-0x10'", "r0", 0xffff_fff0),
        ("'constant T=u16 k=0b1_01'", "r0", 5),
        ("'constant T=u64 k=18446744073709551615'", "r0", u64::MAX),
        ("'constant T=f64 k=-0'", "f0", 1 << 63),
        (
            "'constant T=f64 k=0x7ff0000000000001'",
            "f0",
            0x7ff0_0000_0000_0001,
        ),
        ("'narrow k=-16'", "r0", -16i64 as u64),
        ("r0=-9223372036854775808 nothing", "r0", 1 << 63),
        ("f0=-inf nothing", "f0", f64::NEG_INFINITY.to_bits()),
        ("f0=0.1f32 nothing", "f0", 0.1f32.to_bits().into()),
        ("f0=0x3f32 nothing", "f0", 0x3f32),
    ];
    for (arguments, register, bits) in right {
        assert_eq!(
            run(&format!("--json {arguments}")).register(register),
            bits,
            "{arguments}"
        );
    }
    let wrong = [
        ("'constant T=i8 k=128'", "128 does not fit i8"),
        ("'constant T=i8 k=0x100'", "0x100 does not fit i8"),
        ("'constant T=u16 k=-1'", "-1 does not fit u16"),
        ("'constant T=u64 k=-1'", "-1 does not fit u64"),
        ("'constant T=i32 k=1.5'", "`1.5` is not an integer"),
        ("'constant T=i32 k=frame'", "`frame` is not an integer"),
        ("'constant T=f32 k=1e39'", "1e39 does not fit f32"),
        ("'narrow k=16'", "-16..=8"),
        ("'narrow k=4'", "multiple of 8"),
        ("'constant k=1'", "metavar `T`"),
        ("'constant T=i8 k=1 k=2'", "twice"),
        ("'constant T=i8 q=1'", "T, k, next"),
        ("'constant i8'", "KEY=VALUE"),
        ("'top:'", "name of a generator"),
        (
            "r0=999999999999999999999999999999999999999999 nothing",
            "does not fit",
        ),
        ("r2=1 nothing", "no register `r2`"),
        ("r0=1", "no step"),
    ];
    for (arguments, phrase) in wrong {
        run(arguments).fails(&[phrase]);
    }
}

#[test]
fn memory_and_pinned_registers_are_set_and_shown() {
    let arguments =
        "fuel=10 --set frame+8:i32=-1,2 'copy slot=8' --show 'heap+4:i32[3]' --show heap";
    let result = run(&format!("--json {arguments}")).json();
    assert_eq!(
        result["memory"],
        json!({"heap+4:i32[3]": ["0x0", "0xffffffff", "0x2"], "heap": ["0x0"]})
    );
    assert_eq!(result["registers"]["fuel"], "0x9");
    run(arguments).prints(&[
        "exit `next` of step 1\n",
        "heap+0\n",
        "heap+4:i32[3] = 0, -1, 2\n",
    ]);

    run("frame=scratch+8 --set scratch+8:f64=1.5 'copy slot=0' --show heap:f64")
        .prints(&["heap:f64 = 1.5"]);
    run("'copy slot=65528'").succeeds();
    run("--memory-size 1000000 --set frame+999992=5 'copy slot=999992' --show heap+999992")
        .prints(&["= 5\n"]);
    run("nothing --set frame+65533:i32=1").fails(&["outside the 65536 bytes of `frame`"]);
    run("nothing --show 'frame:u64[9999999999999999999]'").fails(&["outside"]);
    run("nothing --show fuel").fails(&["frame, heap, scratch"]);
    run("nothing --memory-size 0").fails(&["memory size"]);
}

#[test]
fn a_crash_or_an_endless_loop_is_reported_with_its_step() {
    run("nothing 'copy slot=65536'").fails(&["SIGSEGV", "frame+65536", "step 2"]);
    run("frame=0 'copy slot=8'").fails(&["SIGSEGV", "address 0x8"]);
    run("trap").fails(&["crashed", "trap"]);
    run("'top: recurse callee=top'").fails(&["stack overflow"]);
    run("nothing 'top: copy slot=0 next=top' --timeout 0.05").fails(&[
        "timed out",
        "50ms",
        "step 2",
    ]);
    run("quit").fails(&["ended its process", "7"]);
    if cfg!(target_arch = "x86_64") {
        run("divide").fails(&["SIGFPE"]);
    }
}

#[test]
fn what_the_code_prints_stays_out_of_the_result() {
    let done = run("--json greet");
    assert_eq!(
        (done.json()["exit"].as_str(), done.stderr.as_str()),
        (Some("next"), "hello 42")
    );
}

#[test]
fn an_import_comes_from_a_named_shared_library() {
    let project = project();
    project
        .call("run lib custom")
        .fails(&["`triple`", "--import-from"]);
    project
        .call("run lib custom --import-from absent.so")
        .fails(&["absent.so"]);
    project.write(
        "triple.c",
        "unsigned long triple(unsigned long x) { return 3 * x; }",
    );
    Done::of(
        project
            .program("cc")
            .args(["-shared", "-fPIC", "triple.c", "-o", "triple.so"]),
    )
    .succeeds();
    assert_eq!(project.r0("r0=5 custom --import-from triple.so"), 15);
}

#[test]
fn a_program_runs_steps_from_many_threads_and_survives_their_crashes() {
    let library = Library::open(&LIBRARY).unwrap();
    // SAFETY: the library was built from the spec above.
    let execute = |run: Run| unsafe { run.execute(&library) };
    std::thread::scope(|scope| {
        for divisor in 1..5 {
            scope.spawn(move || {
                for _ in 0..10 {
                    assert!(execute(Run::new(["trap"])).is_err());
                    let run =
                        Run::new(["r0=60", &format!("r1={divisor}"), "divide", "copy slot=0"]);
                    let report = execute(run.set("frame=4").show("heap")).unwrap();
                    assert_eq!((report.exit(), report.step()), ("next", Some(2)));
                    assert_eq!(report.register("r0"), Some(60 / divisor));
                    assert_eq!(report.memory("heap"), Some(vec![4]));
                }
            });
        }
    });
}
