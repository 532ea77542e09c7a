//! No file makes safe code panic, even with a valid checksum, and even if it is not validated.

use std::hint::black_box;
use std::panic::catch_unwind;

use fastrand::Rng;
use metavar_runtime::{Assembler, Library, OpenError, Patcher, format};

use crate::file::rich;
use crate::images::ISAS;

fn mutate(rng: &mut Rng, file: &mut [u8]) {
    for _ in 0..rng.usize(1..4) {
        // Half of a small file is unused classes and padding; favor bytes near a nonzero one.
        let mut places = std::iter::repeat_with(|| rng.usize(format::HEADER_SIZE..file.len() - 16));
        let at = places.find(|&at| !matches!(file[at], 0 | 0xff)).unwrap() + rng.usize(..8);
        match rng.u8(..6) {
            0 => file[at] = rng.u8(..),
            1 => file[at] ^= 1 << rng.u8(..8),
            2 => file[at] = file[at].wrapping_add_signed(rng.i8(-4..=4)),
            3 => file[at] = rng.u8(..24),
            4 => file[at..at + (1 << rng.u8(..4))].fill(0xff),
            _ => file[at..at + (1 << rng.u8(..4))].fill(0),
        }
    }
    format::seal(file);
}

/// Returns the code from the inlined path and from the general one.
fn exercise(library: &Library) -> [Option<Vec<u8>>; 2] {
    let names = library.features().chain(library.imports()).count() + library.sources().count();
    black_box((names, format!("{:?}", library.protocol())));
    let mut stencils = vec![library.entry_stencil(), library.return_stencil()];
    for generator in library.generators() {
        let values: Vec<_> = generator.assignment(1).map(|(_, value)| value).collect();
        black_box((
            generator.key(&values),
            generator.label_names().count(),
            generator.doc(),
        ));
        black_box(generator.select(1).map_err(|error| error.to_string()).ok());
        stencils.extend(generator.variants().map(|(_, stencil)| stencil));
    }
    let mut buffer = [0; 1024];
    for blob in library.blobs() {
        black_box(
            Patcher::new(library, &mut buffer, 0)
                .emit_blob(blob, |_| Some(64))
                .ok(),
        );
    }
    for &stencil in &stencils {
        black_box((stencil.value_types().count(), stencil.patches().count()));
        let mut patcher = Patcher::new(library, &mut buffer, 0);
        black_box(
            patcher
                .emit_cold(stencil, &[8; 4], &[64; 2], |_| Some(64))
                .ok(),
        );
        let result = patcher.emit_hot(stencil, &[8; 4], &[64; 2], |_| Some(64));
        black_box(result.map_err(|error| error.to_string()).ok());
    }
    [true, false].map(|inlined| {
        let mut asm = Assembler::new(library);
        let top = asm.here();
        for (index, &stencil) in stencils.iter().enumerate() {
            let next = asm.label();
            let labels = [if index % 2 == 0 { next } else { top }; 2];
            let result = if inlined {
                asm.emit(stencil, [8; 4], labels)
            } else {
                asm.emit_slices(stencil, &[8; 4], &labels)
            };
            black_box(result.ok());
            asm.jump(top).and_then(|()| asm.bind(next)).unwrap();
        }
        let mut linker = asm.finish().ok()?;
        let mut code = vec![0; linker.size()];
        linker
            .write(&mut code, 1 << 40, |_| Some(0x1000))
            .ok()
            .map(|()| code)
    })
}

#[test]
fn no_mutation_panics() {
    let rounds = std::env::var("METAVAR_MUTATIONS").map_or(3000, |count| count.parse().unwrap());
    let files = ISAS.map(|isa| rich(isa).file());
    let (mut opened, mut refused) = (0, 0);
    for seed in 0..rounds {
        let mut file = files[seed as usize % 3].clone();
        mutate(&mut Rng::with_seed(seed), &mut file);
        let outcome = catch_unwind(|| match Library::open(&file) {
            Ok(library) => {
                let [inlined, general] = exercise(&library);
                assert!(
                    library.isa() != ISAS[0] || inlined == general,
                    "the paths disagree"
                );
                true
            }
            Err(error) => {
                // `embedded` documents its panic for a file whose sections cannot be found.
                let about_sections =
                    |cause: &str| cause.contains("section") || cause.contains("class table");
                if matches!(error, OpenError::Malformed { cause, .. } if !about_sections(cause)) {
                    exercise(&Library::embedded(&file));
                }
                false
            }
        });
        *if outcome.unwrap_or_else(|_| panic!("seed {seed}")) {
            &mut opened
        } else {
            &mut refused
        } += 1;
    }
    assert!(
        opened > rounds / 10 && refused > rounds / 10,
        "{opened} and {refused}"
    );
}
