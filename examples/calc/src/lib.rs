//! A JIT for arithmetic expressions.
//!
//! `calc.toml` declares the stencils. `metavar build` made the libraries in `stencils/` from it,
//! and the typed functions in `stencils.rs`. This file stitches them into machine code.
//!
//! ```
//! let function = metavar_calc::Function::compile("(x + 1) * y", &["x", "y"])?;
//! assert_eq!(function.call(&[2.0, 14.0]), 42.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod parse;
mod stencils;

use metavar_runtime::{Assembler, Code, Imports, Label, Pool, Registers};
use parse::Step;
use std::error::Error;
use stencils::FLOAT_REGISTERS;

/// An expression, compiled.
#[derive(Debug)]
pub struct Function {
    code: Code,
    entry: Label,
    variable_count: usize,
    frame_slots: usize,
}

impl Function {
    /// Compiles `source`: numbers, `variables`, `+ - * / %` and parentheses, all in `f64`.
    pub fn compile(source: &str, variables: &[&str]) -> Result<Self, Box<dyn Error>> {
        let steps = parse::parse(source, variables)?;

        let mut asm = Assembler::new(&stencils::LIBRARY);
        let start = asm.label();
        let entry = asm.entry(start)?;
        asm.bind(start)?;
        let frame_slots = emit(&mut asm, &steps, variables.len())?;
        asm.ret()?;

        let code = Pool::new().install(&mut asm, &Imports::standard())?;
        Ok(Self {
            code,
            entry,
            variable_count: variables.len(),
            frame_slots,
        })
    }

    /// Runs the machine code.
    ///
    /// # Panics
    ///
    /// Unless there is one of `values` for each variable.
    pub fn call(&self, values: &[f64]) -> f64 {
        assert_eq!(values.len(), self.variable_count, "one value a variable");
        let mut frame = values.to_vec();
        frame.resize(self.frame_slots, 0.0);

        let mut registers = Registers::new();
        registers.set(stencils::pinned::FRAME, frame.as_mut_ptr());
        // SAFETY: `entry` is this code's, and the code touches only the frame's slots.
        unsafe { self.code.call(self.entry, &mut registers) };
        registers.get(0)
    }
}

/// Emits `steps`, which leave their result in register 0, and returns how many slots they need.
///
/// The top of the stack lives in the registers, used as a ring. When they are full, a push first
/// spills the oldest value to the frame, and the matching pop brings it back.
fn emit(
    asm: &mut Assembler,
    steps: &[Step],
    variable_count: usize,
) -> Result<usize, metavar_runtime::Error> {
    let register = |depth: usize| depth % FLOAT_REGISTERS;
    let spill_slot = |depth: usize| Some(variable_count + depth.checked_sub(FLOAT_REGISTERS)?);
    let offset = |slot: usize| (slot * size_of::<f64>()) as u64;

    let (mut depth, mut frame_slots) = (0, variable_count);
    for &step in steps {
        if let (Step::Number(_) | Step::Variable(_), Some(slot)) = (step, spill_slot(depth)) {
            stencils::store(asm, register(depth), offset(slot))?;
            frame_slots = frame_slots.max(slot + 1);
        }
        match step {
            Step::Number(value) => {
                stencils::constant(asm, register(depth), value)?;
                depth += 1;
            }
            Step::Variable(slot) => {
                stencils::load(asm, register(depth), offset(slot))?;
                depth += 1;
            }
            Step::Negate => stencils::negate(asm, register(depth - 1))?,
            Step::Binary(op) => {
                depth -= 1;
                stencils::binary(asm, op, register(depth - 1), register(depth))?;
                if let Some(slot) = spill_slot(depth) {
                    stencils::load(asm, register(depth), offset(slot))?;
                }
            }
        }
    }
    Ok(frame_slots)
}
