//! Links the same assembly into the pool, and into a fresh `memmap2` mapping as `dynasm` does.

#[path = "../../../../examples/calc/src/stencils.rs"]
mod stencils;

use std::time::{Duration, Instant};

use metavar_runtime::{Assembler, Imports, Pool};

const ROUNDS: usize = 7;

/// Bytes of code, installs a round, and whether each is dropped before the next.
const CASES: [(usize, usize, bool); 5] = [
    (100, 10_000, true),
    (100, 10_000, false),
    (100_000, 500, true),
    (100_000, 500, false),
    (200_000_000, 1, true),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("| bytes | code is | pool, µs | `memmap2`, µs | ratio |\n|---|---|---|---|---|");
    for (size, count, dropped) in CASES {
        let mut asm = Assembler::new(&stencils::LIBRARY);
        while asm.len() < size {
            stencils::load(&mut asm, 0, 8)?;
        }
        let (mut ours, mut theirs) = (Duration::MAX, Duration::MAX);
        for _ in 0..ROUNDS {
            let (pool, imports) = (Pool::new(), Imports::new());
            ours = ours.min(time(count, dropped, || {
                Ok(pool.install(&mut asm, &imports)?)
            })?);
            theirs = theirs.min(time(count, dropped, || {
                let mut linker = asm.finish()?;
                let mut map = memmap2::MmapMut::map_anon(linker.size())?;
                let address = map.as_ptr().addr() as u64;
                linker.write(&mut map, address, |_| None)?;
                Ok(map.make_exec()?)
            })?);
        }
        let [ours, theirs] = [ours, theirs].map(|all| all.as_secs_f64() * 1e6 / count as f64);
        let fate = if dropped { "dropped" } else { "kept" };
        println!(
            "| {size} | {fate} | {ours:.1} | {theirs:.1} | {:.1} |",
            theirs / ours
        );
    }
    Ok(())
}

/// Freeing is timed only if the code is `dropped` as it goes.
fn time<T>(
    count: usize,
    dropped: bool,
    mut install: impl FnMut() -> Result<T, Box<dyn std::error::Error>>,
) -> Result<Duration, Box<dyn std::error::Error>> {
    let mut kept = Vec::with_capacity(count);
    let start = Instant::now();
    for _ in 0..count {
        kept.extend(Some(install()?).filter(|_| !dropped));
    }
    Ok(start.elapsed())
}
