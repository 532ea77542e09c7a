//! The two ways to compile a program with MetaVar, both through the public safe interface.

use metavar_runtime::{Assembler, Error, Imports, Pool, Registers, Stencil};

use crate::mix::{self, Op, select};
use crate::program::{BLOCK, FRAME_WORDS, Kind, Operation, REGISTERS};

pub fn typed(asm: &mut Assembler<'static>, program: &[Operation]) -> Result<(), Error> {
    for block in program.chunks(BLOCK) {
        let end = asm.label();
        for &Operation {
            kind,
            op,
            a,
            b,
            values: [first, second],
            ..
        } in block
        {
            match kind {
                Kind::Constant => mix::constant(asm, a, first)?,
                Kind::Load => mix::load(asm, a, first as u64)?,
                Kind::Store => mix::store(asm, a, first as u64)?,
                Kind::StoreConst => mix::store_const(asm, first as u64, second)?,
                Kind::Binary => mix::binary(asm, op, a, b)?,
                Kind::BinaryConst => mix::binary_const(asm, op, a, first)?,
                Kind::BranchLess => mix::branch_less(asm, a, first, end)?,
            }
        }
        asm.bind(end)?;
    }
    Ok(())
}

/// A stencil for each opcode.
pub struct Table(Vec<Stencil<'static>>);

impl Table {
    pub fn new() -> Result<Self, Error> {
        use Kind::*;
        let mut stencils = Vec::new();
        for kind in [
            Constant,
            Load,
            Store,
            StoreConst,
            Binary,
            BinaryConst,
            BranchLess,
        ] {
            for op in Op::ALL {
                for (a, b) in (0..REGISTERS).flat_map(|a| (0..REGISTERS).map(move |b| (a, b))) {
                    stencils.push(match kind {
                        Constant => select::constant(a)?,
                        Load => select::load(a)?,
                        Store => select::store(a)?,
                        StoreConst => select::store_const()?,
                        Binary => select::binary(op, a, b)?,
                        BinaryConst => select::binary_const(op, a)?,
                        BranchLess => select::branch_less(a)?,
                    });
                }
            }
        }
        Ok(Self(stencils))
    }

    pub fn get(&self, operation: &Operation) -> Stencil<'static> {
        self.0[usize::from(operation.opcode)]
    }

    /// With `SLICES`, takes the path that is not inlined, as a stencil of over 32 bytes does.
    pub fn compile<const SLICES: bool>(
        &self,
        asm: &mut Assembler<'static>,
        program: &[Operation],
    ) -> Result<(), Error> {
        for block in program.chunks(BLOCK) {
            let end = asm.label();
            for operation in block {
                let (stencil, values) = (self.get(operation), operation.values.map(|v| v as u64));
                if SLICES {
                    asm.emit_slices(stencil, &values, &[end])?;
                } else {
                    asm.emit(stencil, values, [end])?;
                }
            }
            asm.bind(end)?;
        }
        Ok(())
    }
}

/// Runs the code that `compile` makes.
pub fn run(
    compile: impl Fn(&mut Assembler<'static>) -> Result<(), Error>,
    frame: &mut [u64; FRAME_WORDS],
) {
    let mut asm = Assembler::new(&mix::LIBRARY);
    let body = asm.here();
    compile(&mut asm).and_then(|()| asm.ret()).unwrap();
    let entry = asm.entry(body).unwrap();
    let code = Pool::new().install(&mut asm, &Imports::new()).unwrap();
    let mut registers = Registers::new();
    registers.set(mix::pinned::FRAME, frame.as_mut_ptr() as u64);
    // SAFETY: the program only branches forward, and its slots lie within the frame.
    unsafe { code.call(entry, &mut registers) };
}
