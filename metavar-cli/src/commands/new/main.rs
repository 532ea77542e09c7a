//! Compiles a factorial loop to machine code, and runs it.

use metavar_runtime::{Assembler, Imports, Pool, Registers};
use stencils::Op;

mod stencils {
    include!(concat!(env!("OUT_DIR"), "/stencils.rs"));
}

const PRODUCT: usize = 0;
const COUNTER: usize = 1;
const ONE: usize = 2;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut asm = Assembler::new(&stencils::LIBRARY);
    let (start, top) = (asm.label(), asm.label());
    let entry = asm.entry(start)?;

    asm.bind(start)?;
    stencils::constant(&mut asm, PRODUCT, 1)?;
    stencils::constant(&mut asm, ONE, 1)?;
    asm.bind(top)?;
    stencils::binary(&mut asm, Op::Mul, PRODUCT, COUNTER)?;
    stencils::binary(&mut asm, Op::Sub, COUNTER, ONE)?;
    stencils::branch_if_greater(&mut asm, COUNTER, 1, top)?;
    asm.ret()?;

    let code = Pool::new().install(&mut asm, &Imports::standard())?;
    let mut registers = Registers::new();
    registers.set(COUNTER, 10i64);
    // SAFETY: `entry` is this code's, and these stencils touch no memory.
    unsafe { code.call(entry, &mut registers) };
    println!("10! = {}", registers.get::<i64>(PRODUCT));
    Ok(())
}
