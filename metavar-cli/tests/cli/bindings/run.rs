use metavar_runtime::{Assembler, Error, Imports, Pool, Registers};

/// Runs what `emit` emits, from registers that are all zero.
fn run(emit: impl FnOnce(&mut Assembler) -> Result<(), Error>) -> Registers {
    let mut asm = Assembler::new(&stencils::LIBRARY);
    let start = asm.label();
    let entry = asm.entry(start).unwrap();
    asm.bind(start).unwrap();
    emit(&mut asm).unwrap();
    asm.ret().unwrap();
    let code = Pool::new().install(&mut asm, &Imports::standard()).unwrap();
    let mut registers = Registers::new();
    // SAFETY: the tests pass pointers to their own locals.
    unsafe { code.call(entry, &mut registers) };
    registers
}
