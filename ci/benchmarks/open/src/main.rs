//! Opens libraries of growing size, embedded and validated, and counts allocations.
//!
//! Bindings call `Library::embedded` at compile time. Here it runs on bytes that the optimizer
//! cannot see, which is the worst that it can cost.

use std::alloc::System;
use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;
use metavar_runtime::Library;
use metavar_runtime::format::Writer;
use metavar_runtime::format::image::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const VARIANTS_A_GENERATOR: u64 = 100;
const ROUNDS: usize = 9;

fn main() {
    println!("stencils  bytes each  embedded, ns  validated, ms  allocations");
    for generators in [1, 10, 100, 1000, 10_000] {
        let (file, stencils) = (library(generators), generators * VARIANTS_A_GENERATOR);
        let region = Region::new(ALLOCATOR);
        let embedded = median_seconds(100_000, || first_size(&Library::embedded(black_box(&file))));
        let validated = median_seconds(1, || first_size(&Library::open(black_box(&file)).unwrap()));
        let allocations = region.change().allocations;
        let (bytes, embedded, validated) = (
            file.len() as f64 / stencils as f64,
            embedded * 1e9,
            validated * 1e3,
        );
        println!(
            "{stencils:>8}  {bytes:>10.1}  {embedded:>12.1}  {validated:>13.3}  {allocations:>11}"
        );
    }
}

fn first_size(library: &Library) -> usize {
    black_box(library).generator(0).select(0).unwrap().size()
}

fn median_seconds(repeats: u32, work: impl Fn() -> usize) -> f64 {
    let mut times = [(); ROUNDS].map(|()| {
        let start = Instant::now();
        (0..repeats).for_each(|_| _ = black_box(work()));
        start.elapsed() / repeats
    });
    times.sort_unstable();
    times[ROUNDS / 2].as_secs_f64()
}

/// 10 to 30 random bytes, with two 32-bit holes at random places.
fn stencil(rng: &mut Rng) -> StencilImage {
    let size = rng.usize(10..=30);
    let first = rng.usize(1..=size - 8);
    let mut hot: Vec<_> = (0..size).map(|_| rng.u8(..)).collect();
    let patches = [(0, first), (1, rng.usize(first + 4..=size - 4))].map(|(operand, offset)| {
        hot[offset..offset + 4].fill(0);
        let encoding = Encoding::Bits {
            bytes: 4,
            from: 0,
            to: 0,
            width: 32,
        };
        Patch {
            part: Part::Hot,
            offset: offset as u32,
            encoding,
            target: Target::Value(operand),
            addend: 0,
        }
    });
    let values = vec![ValueType::full(Scalar::I32); 2];
    StencilImage {
        hot,
        patches: patches.to_vec(),
        values,
        ..StencilImage::default()
    }
}

fn library(generators: u64) -> Vec<u8> {
    let (mut writer, mut rng) = (Writer::new(), Rng::with_seed(1));
    let empty = writer.add_stencil(&StencilImage::default()).unwrap();
    let hole = |name: &str| HoleImage {
        name: name.into(),
        kind: HoleKind::Scalar(Scalar::I32),
        type_name: "i32".into(),
    };
    let domain = DomainImage::Range {
        start: 0,
        count: VARIANTS_A_GENERATOR,
    };
    let generator = |number| GeneratorImage {
        name: format!("generator{number}"),
        vars: vec![VarImage {
            name: "n".into(),
            domain_name: String::new(),
            domain: domain.clone(),
        }],
        holes: vec![hole("a"), hole("b")],
        variants: (0..VARIANTS_A_GENERATOR)
            .map(|key| (key, writer.add_stencil(&stencil(&mut rng)).unwrap()))
            .collect(),
        ..GeneratorImage::default()
    };
    let image = LibraryImage {
        target: "x86_64-unknown-linux-gnu".into(),
        generators: (0..generators).map(generator).collect(),
        entry: empty,
        ret: empty,
        ..LibraryImage::default()
    };
    writer.finish(&image).unwrap()
}
