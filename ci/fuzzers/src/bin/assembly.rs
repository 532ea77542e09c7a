//! No assembly text makes the parser, the optimizer or the printer panic.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &[u8]| metavar_cli::fuzzing::assembly(
    &String::from_utf8_lossy(text)
));
