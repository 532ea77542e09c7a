//! What the mix leaves out: stencils that need the general path, and a very large assembly.

use std::time::Instant;

use metavar_runtime::{Assembler, Error, Imports, InstallError, Pool, Stencil};

use crate::mix::{self, select};
use crate::program::{self, BLOCK};
use crate::stencils::Table;

const FUNCTIONS: usize = 100_000;
const CALLS_A_FUNCTION: usize = 6;
const OPERATIONS_A_CALL: usize = 3 * BLOCK;
const FORKS: usize = 8;

pub fn general_path() -> Result<(), Error> {
    let cold = select::add_checked()?;
    assert!(!cold.cold().is_empty() && mix::LIBRARY.imports().len() == 1);
    println!(
        "a stencil with a cold part: {:.1} ns",
        nanoseconds_each(cold)?
    );
    println!(
        "a stencil with an import: {:.1} ns",
        nanoseconds_each(select::clear()?)?
    );
    Ok(())
}

fn nanoseconds_each(stencil: Stencil<'static>) -> Result<f64, Error> {
    const COUNT: u64 = 1000;
    let (mut asm, mut buffer, mut times) = (Assembler::new(&mix::LIBRARY), Vec::new(), [0.0; 2000]);
    for time in &mut times {
        let start = Instant::now();
        asm.reset();
        (0..COUNT).try_for_each(|k| asm.emit(stencil, [k], []))?;
        link(&mut asm, &mut buffer)?;
        *time = start.elapsed().as_secs_f64() * 1e9 / COUNT as f64;
    }
    Ok(times.into_iter().fold(f64::MAX, f64::min))
}

pub fn link(asm: &mut Assembler, buffer: &mut Vec<u8>) -> Result<(), Error> {
    let mut linker = asm.finish()?;
    buffer.resize(linker.size(), 0);
    linker.write(buffer, 0, |_| Some(0))
}

/// Functions that call each other at random, on one thread and in fresh memory.
pub fn large_assembly(table: &Table) -> Result<(), InstallError> {
    let (program, mut rng) = (
        program::random(OPERATIONS_A_CALL << 8, true),
        fastrand::Rng::with_seed(1),
    );
    let mut pieces = program.chunks(OPERATIONS_A_CALL).cycle();
    let start = Instant::now();
    let mut asm = Assembler::new(&mix::LIBRARY);
    let functions: Vec<_> = (0..FUNCTIONS).map(|_| asm.label()).collect();
    for share in functions.chunks(FUNCTIONS / FORKS) {
        let mut fork = asm.fork();
        for &function in share {
            fork.align(16)?;
            fork.bind(function)?;
            for piece in pieces.by_ref().take(CALLS_A_FUNCTION) {
                table.compile::<false>(&mut fork, piece)?;
                mix::call(&mut fork, functions[rng.usize(..FUNCTIONS)])?;
            }
            fork.ret()?;
        }
        asm.join(fork)?;
    }
    let emitted = start.elapsed().as_secs_f64();
    let code = Pool::new().install(&mut asm, &Imports::new())?;
    let (seconds, megabytes) = (
        start.elapsed().as_secs_f64(),
        code.bytes().len() as f64 / 1e6,
    );
    println!(
        "{FUNCTIONS} functions, {megabytes:.0} MB: {emitted:.3} s to emit, {:.3} s to install, {:.0} MB/s",
        seconds - emitted,
        megabytes / seconds
    );
    Ok(())
}
