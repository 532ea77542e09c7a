//! No file makes the spec reader, or the generator of C++, panic.

#![no_main]

use std::{hint::black_box, path::Path};

use metavar_spec::Spec;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let path = Path::new("/nonexistent/fuzzed.toml");
    let text = metavar_spec::decode_text(file, path);
    let spec = text.and_then(|text| Spec::from_toml(&text, path));
    match spec.and_then(|spec| spec.resolve("aarch64-unknown-linux-gnu")) {
        Ok(plan) => black_box(metavar_cli::fuzzing::source(&plan)),
        Err(error) => black_box(error.to_string()),
    };
});
