//! What cannot become a stencil stops the build, with its place and its cause.

use crate::project::{Done, Project};

/// The generator `bad` has its body on line 7.
fn build(top: &str, fields: &str, body: &str) -> Done {
    let spec = format!(
        "name = 'faults'\n{top}\n[registers]\nint = 2\n[stencils.bad]\n{fields}\nbody = '''{body}'''\n"
    );
    let project = Project::with_spec(&spec);
    let done = project.call("build spec.toml -o lib");
    assert!(!project.path("lib").exists(), "{body} was accepted");
    done
}

#[track_caller]
fn refuses(body: &str, phrases: &[&str]) {
    let done = build("", "vars = { n = '0..3' }", body);
    done.fails(phrases);
    done.fails(&["`bad`", "spec.toml:7"]);
    assert_eq!(done.stderr.matches("error:").count(), 1, "{}", done.stderr);
}

#[test]
fn a_register_outside_the_protocol() {
    refuses(
        "set<u64>(n, 1);",
        &["(n=2)", "`r2`", "outside the protocol"],
    );
    refuses("set<u64>(0, get<u64>(n - 1));", &["(n=0)", "`r-1`"]);
    refuses("set<u64>(0, get<f64>(0));", &["`f0`", "float = 0"]);
    refuses("set<u64>(0, get<u64>(get<u64>(1)));", &["not a constant"]);
}

#[test]
fn setting_a_dead_register() {
    build("", "live = { int = 1 }", "\nu64 x = 1;\nset<u64>(1, x);\n").fails(&[
        "`r1`",
        "dead",
        "spec.toml:9",
    ]);
}

#[test]
fn mutable_static_data_even_if_only_read_or_only_written() {
    refuses(
        "static u64 hits; set<u64>(0, ++hits);",
        &["mutable", "`hits`"],
    );
    refuses(
        "static u64 limit = 5; set<u64>(0, limit);",
        &["mutable", "`limit`"],
    );
    refuses(
        "static u64 last; last = get<u64>(0);",
        &["mutable", "`last`"],
    );
    refuses(
        "static u64 cell; static u64* const table[] = {&cell, 0}; set(0, table[get<u64>(0)]);",
        &["mutable", "`cell`"],
    );
}

#[test]
fn mutable_data_whose_section_is_named_like_constant_data() {
    build(
        "helpers = 'inline u64 rodata_hits;'",
        "",
        "set(0, ++rodata_hits);",
    )
    .fails(&["mutable", "`rodata_hits`"]);
}

#[test]
fn a_float_that_no_register_holds() {
    refuses("set<_Float16>(0, 1.5);", &["an f32 or an f64"]);
}

#[test]
fn another_module_s_thread_local() {
    refuses(
        "extern __thread u64 depth; set<u64>(0, depth);",
        &["thread-local", "`depth`"],
    );
}

#[test]
fn one_mistake_in_many_variants_and_batches_is_reported_once() {
    let done = build(
        "",
        "vars = { n = '0..900', T = { types = ['f32', 'f64'] } }",
        "set<u64>(0, T(n) % 2);",
    );
    done.fails(&["(n=0, T=f32)", "spec.toml:7", "other variants"]);
    assert_eq!(done.stderr.matches("error:").count(), 1, "{}", done.stderr);
}

#[test]
fn mistakes_outside_bodies_name_their_own_lines() {
    build("helpers = 'u64 f() { return oops; }'", "", "").fails(&["oops", "spec.toml:2"]);
    build("include = ['absent.h']", "", "").fails(&["absent.h", "spec.toml:2"]);
    build("flags = ['-O0']", "", "").fails(&["-O0"]);
    build("flags = ['-fno-such-flag']", "", "").fails(&["-fno-such-flag"]);
    build("target.x86-64.flags = []", "", "").fails(&["x86-64", "spec.toml:2"]);

    let project = Project::with_answer(1);
    project.write("answer.h", "\n\nint broken(;\n");
    project
        .call("build spec.toml -o lib")
        .fails(&["answer.h:3"]);
}

#[test]
fn a_body_that_cannot_end_properly() {
    refuses("__builtin_unreachable();", &["undefined behaviour"]);
    refuses(
        "if (n == 0) __builtin_trap(); if (n == 1) __builtin_unreachable();",
        &["(n=1)", "undefined behaviour"],
    );
    refuses("if (get<u64>(0)) {", &["brace without a partner"]);
    refuses("if (get<u64>(0)) return;", &["without naming an exit"]);
    build("", "exits = []", "set<u64>(0, 0);").fails(&["`bad`"]);
    build("", "exits = []", "if (get<u64>(0)) __builtin_trap();").fails(&["run off the end"]);
}

#[cfg(target_arch = "x86_64")]
#[test]
fn machine_code_that_fails_a_static_check() {
    refuses(
        r#"if (n == 1) asm volatile("pushq %rax");"#,
        &["(n=1)", "stack unbalanced"],
    );
    refuses(r#"asm volatile(".byte 0xc3");"#, &["not through an exit"]);
    refuses(
        r#"asm volatile(".byte 0xeb, 0x40");"#,
        &["runs off the end"],
    );
    refuses(r#"asm volatile(".byte 0x06");"#, &["no instruction"]);
    refuses(
        r#"asm volatile(".byte 0x74, 0x01, 0xb0, 0x90");"#,
        &["middle of an instruction"],
    );
    refuses(r#"asm volatile("ret");"#, &["not one of its exits"]);
    refuses(r#"asm volatile("jmp elsewhere");"#, &["`elsewhere`"]);
}

#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
#[test]
fn a_relocation_that_cannot_reach_every_address() {
    refuses(
        r#"asm volatile("movl $table, %%eax" ::: "rax");"#,
        &["`table`", "unknown relocation"],
    );
    refuses(
        r#"asm volatile("movl table(%%rip), %%eax" ::: "rax");"#,
        &["`table`", "near"],
    );
}

#[cfg(target_os = "linux")]
#[test]
fn a_routine_in_assembly_that_falls_into_the_next() {
    let helpers =
        r#"helpers = 'asm(".text\n first: nop\n second: ret"); extern "C" void first();'"#;
    build(helpers, "", "first();").fails(&["`first`", "runs off its end"]);
}

#[cfg(target_os = "linux")]
#[test]
fn inline_assembly_that_puts_code_elsewhere() {
    for (away, back) in [
        (".pushsection .text.aside", ".popsection"),
        (".subsection 1", ".previous"),
    ] {
        refuses(
            &format!(r#"asm volatile("{away}\n nop\n {back}");"#),
            &["another section"],
        );
    }
}
