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

/// The processor learns the branches of the first, as it would a repetitive input's.
const LENGTHS: [usize; 2] = [1 << 10, 1 << 17];
const OPERATIONS_A_ROUND: usize = 1 << 19;
const ROUNDS: usize = 31;

type Compile<'a> = &'a dyn Fn(&mut Assembler<'static>, &[Operation]) -> Result<(), Error>;
/// Compiles the program into the buffer, and returns the size of its code.
type Contender<'a> = Box<dyn FnMut(&mut Vec<u8>) -> usize + 'a>;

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
    for length in LENGTHS {
        let program = program::random(length);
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
        buffer.len()
    })
}

fn metavar<'a>(compile: Compile<'a>, program: &'a [Operation]) -> Contender<'a> {
    let mut asm = Assembler::new(&mix::LIBRARY);
    Box::new(move |buffer| {
        asm.reset();
        compile(&mut asm, program).unwrap();
        scale::link(&mut asm, buffer).unwrap();
        buffer.len()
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
        buffer.len()
    })
}

/// Takes turns, so that noise falls on all alike, and prints medians.
fn race(contenders: &mut [(&str, Contender)], length: usize) {
    let mut results = vec![(Vec::new(), Vec::new(), 0); contenders.len()];
    for _ in 0..ROUNDS {
        for ((_, contender), (times, buffer, size)) in contenders.iter_mut().zip(&mut results) {
            let start = Instant::now();
            for _ in 0..OPERATIONS_A_ROUND / length {
                *size = contender(black_box(buffer));
            }
            times.push(start.elapsed().as_secs_f64() * 1e9 / OPERATIONS_A_ROUND as f64);
        }
    }
    results
        .iter_mut()
        .for_each(|(times, ..)| times.sort_by(f64::total_cmp));
    println!(
        "{:<20} {:>8} {:>8} {:>16}",
        format!("{length} operations"),
        "ns each",
        "bytes",
        "rate to dynasm's"
    );
    for ((name, _), (times, _, size)) in contenders.iter().zip(&results) {
        let (time, bytes) = (times[ROUNDS / 2], *size as f64 / length as f64);
        println!(
            "{name:<20} {time:>8.2} {bytes:>8.1} {:>16.2}",
            results[0].0[ROUNDS / 2] / time
        );
    }
    println!();
}
