//! The same program, compiled with dynasm's fastest assembler that has labels.

use dynasmrt::x64::{Assembler, X64Relocation};
use dynasmrt::{AssemblyOffset, DynasmApi, DynasmLabelApi, VecAssembler, dynasm};

use crate::program::{BLOCK, FRAME_WORDS, Form, Operation};

pub type Peer = VecAssembler<X64Relocation>;

/// The frame is in `rdi`, and the registers are `r8` to `r11`.
#[expect(
    clippy::useless_conversion,
    reason = "the macro converts each register"
)]
pub fn compile(asm: &mut Peer, program: &[Operation]) {
    for block in program.chunks(BLOCK) {
        let end = asm.new_dynamic_label();
        for &Operation {
            form,
            a,
            b,
            values: [first, second],
            ..
        } in block
        {
            let (a, b) = (8 + a, 8 + b);
            match form {
                Form::Constant => dynasm!(asm; .arch x64; mov Rq(a), DWORD first),
                Form::Load => dynasm!(asm; .arch x64; mov Rq(a), [rdi + first]),
                Form::Store => dynasm!(asm; .arch x64; mov [rdi + first], Rq(a)),
                Form::StoreConst => dynasm!(asm; .arch x64; mov DWORD [rdi + first], second),
                Form::Add => dynasm!(asm; .arch x64; add Rq(a), Rq(b)),
                Form::Sub => dynasm!(asm; .arch x64; sub Rq(a), Rq(b)),
                Form::Mul => dynasm!(asm; .arch x64; imul Rq(a), Rq(b)),
                Form::And => dynasm!(asm; .arch x64; and Rq(a), Rq(b)),
                Form::Xor => dynasm!(asm; .arch x64; xor Rq(a), Rq(b)),
                Form::AddConst => dynasm!(asm; .arch x64; add Rq(a), first),
                Form::SubConst => dynasm!(asm; .arch x64; sub Rq(a), first),
                Form::MulConst => dynasm!(asm; .arch x64; imul Rq(a), Rq(a), first),
                Form::AndConst => dynasm!(asm; .arch x64; and Rq(a), first),
                Form::XorConst => dynasm!(asm; .arch x64; xor Rq(a), first),
                Form::BranchLess => dynasm!(asm; .arch x64; cmp Rq(a), first; jl =>end),
            }
        }
        dynasm!(asm; .arch x64; =>end);
    }
}

pub fn run(program: &[Operation], frame: &mut [u64; FRAME_WORDS]) {
    let mut body = Peer::new(0);
    compile(&mut body, program);
    let mut asm = Assembler::new().unwrap();
    dynasm!(asm; .arch x64; xor r8, r8; xor r9, r9; xor r10, r10; xor r11, r11);
    asm.extend(body.finalize().unwrap());
    dynasm!(asm; .arch x64; ret);
    let code = asm.finalize().unwrap();
    type Function = extern "sysv64" fn(&mut [u64; FRAME_WORDS]);
    // SAFETY: the code touches only the frame and registers that this convention lets it clobber.
    let function =
        unsafe { std::mem::transmute::<*const u8, Function>(code.ptr(AssemblyOffset(0))) };
    function(frame);
}
