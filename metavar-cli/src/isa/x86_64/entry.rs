//! The code that we write for each system's C convention: the entry, and the stack probe.

use std::fmt::Write;

use super::X86;
use crate::isa::{FLOATS_OFFSET, RESUME_ADDRESS_OFFSET, RESUME_STACK_OFFSET};

/// What a system's C convention asks of a function that calls generated code.
pub(super) struct Abi {
    /// The integer registers that it preserves, and then its first argument. The count is odd, so
    /// that pushing them aligns the stack.
    pushed: &'static [&'static str],
    /// The numbers of the `xmm` registers that it preserves.
    vectors: std::ops::Range<usize>,
    /// The bytes above its return address that a callee may use.
    pub shadow_space: usize,
}

pub(super) const SYSTEM_V: Abi = Abi {
    pushed: &["%rbp", "%rbx", "%r12", "%r13", "%r14", "%r15", "%rdi"],
    vectors: 0..0,
    shadow_space: 0,
};

pub(super) const WINDOWS: Abi = Abi {
    pushed: &[
        "%rbp", "%rbx", "%r12", "%r13", "%r14", "%r15", "%rdi", "%rsi", "%rcx",
    ],
    vectors: 6..16,
    shadow_space: 32,
};

/// Touches each page of a new frame of `rax` bytes, from the top. The system's own may change r11,
/// and clang calls it with a register of the protocol there.
pub(super) const STACK_PROBE: &str = "__chkstk:
        pushq %rax
        pushq %rcx
        leaq 24(%rsp), %rcx
        jmp .Lchkstk_test
    .Lchkstk_page:
        subq $4096, %rcx
        testb %al, (%rcx)
        subq $4096, %rax
    .Lchkstk_test:
        cmpq $4096, %rax
        ja .Lchkstk_page
        subq %rax, %rcx
        testb %al, (%rcx)
        popq %rcx
        popq %rax
        retq";

pub(super) fn entry(machine: &X86, integers: usize, floats: usize, exit: &str) -> String {
    let abi = &machine.abi;
    let (preserved, argument) = abi.pushed.split_at(abi.pushed.len() - 1);
    let integers = machine.convention.integer[..integers].iter().enumerate();
    let integers = integers.map(|(index, register)| (register.name.to_owned(), 8 * index));
    let floats = (0..floats).map(|index| (format!("%xmm{index}"), FLOATS_OFFSET + 8 * index));
    let protocol: Vec<_> = integers.chain(floats).collect();
    let vectors = abi.vectors.clone().zip((abi.shadow_space..).step_by(16));
    let frame = abi.shadow_space + 16 * abi.vectors.len();

    let mut text = String::new();
    for (register, depth) in abi.pushed.iter().zip((16..).step_by(8)) {
        let _ = writeln!(text, "pushq {register}\n.cfi_def_cfa_offset {depth}");
        if preserved.contains(register) {
            let _ = writeln!(text, ".cfi_offset {register}, -{depth}");
        }
    }
    let depth = 8 * abi.pushed.len();
    if frame > 0 {
        let _ = writeln!(
            text,
            "subq ${frame}, %rsp\n.cfi_def_cfa_offset {}",
            depth + 8 + frame
        );
    }
    for (number, offset) in vectors.clone() {
        let _ = writeln!(text, "movaps %xmm{number}, {offset}(%rsp)");
    }
    let _ = writeln!(
        text,
        "movq {}, %rbx\n\
         movq %rsp, {RESUME_STACK_OFFSET}(%rbx)\n\
         leaq .Lresume(%rip), %r10\n\
         movq %r10, {RESUME_ADDRESS_OFFSET}(%rbx)",
        argument[0]
    );
    for (register, offset) in &protocol {
        let _ = writeln!(text, "movq {offset}(%rbx), {register}");
    }
    text += ".ascii \"mv.hole 0 %r10\"\ncallq *%r10\n.Lresume:\n";
    // The protocol's floats are stored before xmm6 and xmm7 get the host's values back.
    let _ = writeln!(text, "movq {frame}(%rsp), %rbx");
    for (register, offset) in &protocol {
        let _ = writeln!(text, "movq {register}, {offset}(%rbx)");
    }
    for (number, offset) in vectors {
        let _ = writeln!(text, "movaps {offset}(%rsp), %xmm{number}");
    }
    let _ = writeln!(
        text,
        "addq ${}, %rsp\n.cfi_def_cfa_offset {depth}",
        frame + 8
    );
    for (index, register) in preserved.iter().enumerate().rev() {
        let _ = writeln!(
            text,
            "popq {register}\n.cfi_def_cfa_offset {}",
            8 * index + 8
        );
    }
    text + "jmp " + exit
}
