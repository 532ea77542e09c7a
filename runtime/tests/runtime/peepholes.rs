//! That the peepholes fire, and when they must not. `programs` shows that they keep meanings.

use metavar_runtime::{Assembler, Isa};

use crate::images::{find, link};
use crate::toys::toys;

/// Steps are `A:`, `jump A`, `if A`, `mark`, `ret`, `cold A`, `flush` and `align N`.
fn assemble(isa: Isa, steps: &str) -> Vec<u8> {
    let library = toys(isa);
    let mut asm = Assembler::new(library);
    let labels = [(); 3].map(|()| asm.label());
    let label = |name: &str| labels[usize::from(name.as_bytes()[0] - b'A')];
    for step in steps.split("; ") {
        match step.split_once(' ').unwrap_or((step, "")) {
            ("jump", to) => asm.jump(label(to)),
            ("if", to) => asm.emit(find(library, "branch0"), [], [label(to)]),
            ("cold", to) => asm.emit(find(library, "unlikely0"), [], [label(to)]),
            ("mark", _) => asm.emit(find(library, "mark"), [1], []),
            ("align", align) => asm.align(align.parse().unwrap()),
            ("flush", _) => asm.flush_cold(),
            ("ret", _) => asm.ret(),
            (name, _) => asm.bind(label(name)),
        }
        .unwrap();
    }
    let mut code = link(&mut asm);
    // Leaves out the trap that may follow.
    code.truncate(asm.len());
    code
}

fn x86(steps: &str) -> String {
    assemble(Isa::X86_64, steps)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

#[test]
fn a_jump_to_the_next_instruction_is_dropped() {
    assert_eq!(x86("jump A; A:; ret"), "c3");
    assert_eq!(x86("B:; jump A; A:; jump B"), "ebfe");
    assert_eq!(x86("jump A; B:; A:; ret; jump B"), "c3ebfd");
    assert_eq!(x86("jump A; align 1; A:; ret"), "e900000000c3");
}

#[test]
fn a_branch_over_a_jump_is_inverted() {
    assert_eq!(x86("if A; jump B; A:; ret; B:"), "0f8501000000c3");
    assert_eq!(
        x86("if A; jump B; C:; A:; ret; B:; jump C"),
        "0f8501000000c3ebfd"
    );
    assert_eq!(
        x86("if A; C:; jump B; A:; ret; B:"),
        "0f8405000000e901000000c3"
    );
}

#[test]
fn a_loop_closes_with_one_conditional_branch() {
    let steps = "A:; mark; if B; jump A; B:";
    assert_eq!(x86(steps), "b80100000075f9");
    assert_eq!(
        assemble(Isa::Aarch64, steps)[4..],
        0x54ff_ffe1_u32.to_le_bytes()
    );
    assert_eq!(
        assemble(Isa::Riscv64, steps)[4..],
        0xfeb5_1ee3_u32.to_le_bytes()
    );
}

#[test]
fn backward_branches_are_short_up_to_128_bytes() {
    let end =
        |bytes, step| x86(&format!("A:; {}{step}", "ret; ".repeat(bytes))).split_off(2 * bytes);
    assert_eq!(end(126, "jump A"), "eb80");
    assert_eq!(end(127, "jump A"), "e97cffffff");
    assert_eq!(end(126, "if A"), "7480");
    assert_eq!(end(127, "if A"), "0f847bffffff");
}

#[test]
fn they_fire_wherever_the_buffer_s_limit_falls() {
    for bytes in 1000..1050 {
        let steps = format!("{}if A; jump B; A:; ret; B:", "ret; ".repeat(bytes));
        assert_eq!(x86(&steps).split_off(2 * bytes), "0f8501000000c3");
    }
}

#[test]
fn cold_code_is_jumped_over_only_if_control_can_reach_it() {
    let size = |steps| assemble(Isa::X86_64, steps).len();
    assert_eq!(size("A:; cold A; ret; flush; ret"), 6 + 1 + 22 + 1);
    assert_eq!(size("A:; cold A; flush; ret"), 6 + 5 + 22 + 1);
    assert_eq!(size("A:; cold A; ret; B:; flush; ret"), 6 + 1 + 5 + 22 + 1);
}

#[test]
fn padding_is_few_nops() {
    assert_eq!(x86("ret; align 16"), "c3662e0f1f8400000000000f1f440000");
    assert_eq!(
        assemble(Isa::Aarch64, "ret; align 8")[4..],
        0xd503_201f_u32.to_le_bytes()
    );
}
