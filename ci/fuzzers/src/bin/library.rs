//! No library file makes safe code panic. The checksum is made valid, to get past it.

#![no_main]

use std::hint::black_box;

use metavar_cli::inspect::{Contents, Listing, Summary};
use metavar_runtime::{Assembler, Library, Patcher, Stencil, format};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let mut file = file.to_vec();
    format::seal(&mut file);
    match Library::open(&file) {
        Ok(library) => exercise(&library),
        Err(error) => drop(black_box(error.to_string())),
    }
});

fn exercise(library: &Library<'_>) {
    black_box((
        Summary::new(library).to_string(),
        Contents::new(library, None).is_ok(),
    ));
    let mut stencils = vec![library.entry_stencil(), library.return_stencil()];
    for generator in library.generators() {
        black_box(
            Listing::new(library, generator.name())
                .map(|listing| listing.to_string())
                .ok(),
        );
        stencils.extend(generator.variants().map(|(_, stencil)| stencil));
    }
    let mut buffer = [0; 512];
    for blob in library.blobs() {
        black_box(
            Patcher::new(library, &mut buffer, 0)
                .emit_blob(blob, |_| Some(64))
                .ok(),
        );
    }
    let mut asm = Assembler::new(library);
    let top = asm.here();
    for (index, stencil) in stencils.into_iter().enumerate() {
        let values = accepted_values(stencil);
        let mut patcher = Patcher::new(library, &mut buffer, 0);
        black_box(
            patcher
                .emit_cold(stencil, &values, &[64; 2], |_| Some(64))
                .ok(),
        );
        black_box(
            patcher
                .emit_hot(stencil, &values, &[64; 2], |_| Some(64))
                .ok(),
        );

        let next = asm.label();
        let labels = [if index % 2 == 0 { next } else { top }; 2];
        black_box(
            asm.emit(stencil, values, labels)
                .map_err(|error| error.to_string())
                .ok(),
        );
        black_box(asm.jump(top).and_then(|()| asm.bind(next)).ok());
    }
    if let Ok(mut linker) = asm.finish() {
        let mut code = vec![0; linker.size()];
        black_box(linker.write(&mut code, 1 << 40, |_| Some(0x1000)).ok());
    }
}

fn accepted_values(stencil: Stencil<'_>) -> [u64; 4] {
    let mut greatest = stencil.value_types().map(|accepted| accepted.max);
    [(); 4].map(|()| greatest.next().unwrap_or(0))
}
