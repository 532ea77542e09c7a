//! `metavar run` on the instruction sets that this machine does not have.

use std::env::consts::ARCH;

use crate::project::{Done, Project};

const SPEC: &str = r#"name = "foreign"
[registers]
pinned = ["u8* frame"]
int = 3
float = 2
[stencils.load]
body = "set<u64>(0, *(u64*)(frame + get<u64>(0)));"
[stencils.nothing]
body = ""
[stencils.trap]
body = "__builtin_trap();"
[stencils.recurse]
exits = ["next", { name = "callee", kind = "call" }]
body = "return callee;"
[stencils.floats]
body = '''
  set<f64>(0, __builtin_fmod(get<f64>(0), get<f64>(1)));
  set<f64>(1, __builtin_powf(get<f64>(1), get<f64>(0) * 2) + 1);
'''
[stencils.divide_wide]
body = "set<u64>(0, (u64)(((unsigned __int128)get<u64>(1) << 64) / get<u64>(0)));"
[stencils.multiply_wide]
body = '''
  __int128 product, high = (__int128)get<i64>(0) << 64;
  set<u64>(2, __builtin_mul_overflow(high, (__int128)get<i64>(1) << 1, &product));
  set<u64>(0, product >> 64);
'''
[stencils.bytes]
body = '''
  __builtin_memset(frame, 'a', get<u64>(0));
  frame[0] = 'b';
  __builtin_memmove(frame + 1, frame, get<u64>(0));
  set<u64>(1, __builtin_strlen((char*)frame));
  set<u64>(2, __builtin_memcmp(frame + 1, frame, get<u64>(0)) < 0);
'''
[stencils.call_host]
holes = { function = "fn()" }
body = "function();"
[stencils.print]
body = '__builtin_printf("%d", get<i32>(0));'
"#;

const TARGETS: &[&str] = &["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"];

#[test]
fn imports_are_served_and_crashes_are_results() {
    for target in TARGETS.iter().filter(|target| !target.starts_with(ARCH)) {
        println!("{target}");
        let project = Project::with_spec(SPEC);
        let build = format!("build spec.toml -o lib --target {target}");
        project.call(&build).succeeds();
        let run = |steps: &str| project.call(&format!("run lib --json {steps}"));

        let done = run("f0=7.5 f1=2.0 r0=3 r1=1 floats divide_wide");
        assert_eq!(done.register("f0"), 1.5_f64.to_bits());
        assert_eq!(done.register("f1"), 9_f64.to_bits());
        assert_eq!(done.register("r0"), u64::MAX / 3);
        for (sign, overflows) in [("", 1), ("-", 0)] {
            let done = run(&format!("r0={sign}{} r1=2 multiply_wide", 1_u64 << 61));
            assert_eq!(
                (done.register("r0"), done.register("r2")),
                (1 << 63, overflows)
            );
        }
        let done = run("r0=100 bytes");
        assert_eq!((done.register("r1"), done.register("r2")), (101, 1));

        run("r0=1000000 nothing load").fails(&["SIGSEGV", "frame+1000000", "step 2"]);
        run("nothing trap").fails(&["trap", "step 2"]);
        run("'top: recurse callee=top'").fails(&["SIGSEGV", "step 1"]);
        run("'call_host function=abort'").fails(&["SIGABRT"]);
        run("--timeout 0.05 'top: nothing next=top'").fails(&["timed out"]);
        run("print").fails(&["`printf`", "under qemu"]);
        run("--import-from libm.so.6 nothing").fails(&["libm.so.6", "qemu"]);
        Done::of(project.command("run lib nothing").env("PATH", "")).fails(&["qemu-user"]);
        assert!(project.temporary_files().is_empty());
    }
}
