//! Compiles one random mix of operations with dynasm and with MetaVar, from the list of operations
//! to linked bytes in a buffer. `memcpy` of each stencil, with no patching, stands beside them.

mod peer;
mod program;
mod scale;
mod stencils;

#[allow(dead_code)]
mod mix {
    include!(concat!(env!("OUT_DIR"), "/mix.rs"));
}

use std::hint::black_box;
use std::time::Instant;

use metavar_runtime::{Assembler, Error};

use program::{FRAME_WORDS, Operation};
use stencils::Table;

/// Each program's length, and whether it branches. The processor learns to predict the compiling
/// of the short one, as it would that of a repetitive input.
const PROGRAMS: [(usize, bool); 3] = [(1 << 17, false), (1 << 17, true), (1 << 10, true)];
const OPERATIONS_A_ROUND: usize = 1 << 17;
const ROUNDS: usize = 200;

type Compile<'a> = &'a dyn Fn(&mut Assembler<'static>, &[Operation]) -> Result<(), Error>;
/// Compiles the program into the buffer.
type Contender<'a> = Box<dyn FnMut(&mut Vec<u8>) + 'a>;

fn main() {
    let table = Table::new().unwrap();
    let paths: [(_, Compile); 3] = [
        ("typed emitters", &stencils::typed),
        ("table-driven", &|asm, program| {
            table.compile::<false>(asm, program)
        }),
        ("emit_slices", &|asm, program| {
            table.compile::<true>(asm, program)
        }),
    ];
    for (length, branches) in PROGRAMS {
        println!(
            "{length} operations, {} branches",
            if branches { "with" } else { "without" }
        );
        let program = program::random(length, branches);
        let mut contenders = vec![("dynasm", dynasm(&program))];
        for (name, compile) in paths {
            check(compile, &program);
            contenders.push((name, metavar(compile, &program)));
        }
        contenders.push(("memcpy", memcpy(&table, &program)));
        race(&mut contenders, length);
    }
    scale::general_path().unwrap();
    scale::large_assembly(&table).unwrap();
}

/// Both compilers' code must leave the same frame, and must change it.
fn check(compile: Compile, program: &[Operation]) {
    let start: [u64; FRAME_WORDS] = std::array::from_fn(|index| index as u64);
    let (mut ours, mut theirs) = (start, start);
    stencils::run(|asm| compile(asm, program), &mut ours);
    peer::run(program, &mut theirs);
    assert!(ours == theirs && ours != start, "the compilers disagree");
}

fn dynasm(program: &[Operation]) -> Contender<'_> {
    let mut asm = peer::Peer::new(0);
    Box::new(move |buffer| {
        peer::compile(&mut asm, program);
        buffer.clear();
        buffer.extend(asm.drain().unwrap());
    })
}

fn metavar<'a>(compile: Compile<'a>, program: &'a [Operation]) -> Contender<'a> {
    let mut asm = Assembler::new(&mix::LIBRARY);
    Box::new(move |buffer| {
        asm.reset();
        compile(&mut asm, program).unwrap();
        scale::link(&mut asm, buffer).unwrap();
    })
}

fn memcpy<'a>(table: &Table, program: &[Operation]) -> Contender<'a> {
    let pieces: Vec<_> = program
        .iter()
        .map(|operation| table.get(operation).hot())
        .collect();
    Box::new(move |buffer| {
        buffer.clear();
        pieces
            .iter()
            .for_each(|piece| buffer.extend_from_slice(piece));
    })
}

/// Takes turns, so that noise falls on all alike, and prints each one's best round.
fn race(contenders: &mut [(&str, Contender)], length: usize) {
    let mut results = vec![(f64::MAX, Vec::new()); contenders.len()];
    for _ in 0..ROUNDS {
        for ((_, contender), (best, buffer)) in contenders.iter_mut().zip(&mut results) {
            let start = Instant::now();
            (0..OPERATIONS_A_ROUND / length).for_each(|_| contender(black_box(buffer)));
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / OPERATIONS_A_ROUND as f64);
        }
    }
    println!("                    ns each   bytes each   rate to dynasm's");
    for ((name, _), (time, buffer)) in contenders.iter().zip(&results) {
        let (bytes, rate) = (buffer.len() as f64 / length as f64, results[0].0 / time);
        println!("{name:<17} {time:>9.2} {bytes:>12.1} {rate:>18.2}");
    }
    println!();
}
