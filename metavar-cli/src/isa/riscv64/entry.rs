//! The entry from the C ABI.

use std::fmt::Write;

use crate::isa::{Argument, FLOATS_OFFSET, RESUME_ADDRESS_OFFSET, RESUME_STACK_OFFSET};

/// Holds the argument, and above it ra, s0 to s11, and fs0 to fs11.
const FRAME: usize = 208;

pub(super) fn entry(integers: &[Argument], floats: usize, exit: &str) -> String {
    // Stencils preserve what the protocol does not use, but an escape skips their epilogues.
    let saved = ["ra".to_owned()]
        .into_iter()
        .chain((0..12).flat_map(|n| [format!("s{n}"), format!("fs{n}")]));
    let saved: Vec<_> = saved.zip((8..).step_by(8)).collect();
    let integers = integers.iter().map(|register| register.name.to_owned());
    let floats = (0..floats).map(|n| format!("fa{n}"));
    let protocol: Vec<_> = integers
        .zip((0..).step_by(8))
        .chain(floats.zip((FLOATS_OFFSET..).step_by(8)))
        .collect();
    let transfer = |verb, registers: &[(String, usize)], base| {
        let line = |(name, offset): &(String, usize)| {
            let bank = if name.starts_with('f') { "f" } else { "" };
            format!("{bank}{verb} {name}, {offset}({base})\n")
        };
        registers.iter().map(line).collect::<String>()
    };

    let mut save = transfer("sd", &saved, "sp");
    for (name, offset) in &saved {
        let _ = writeln!(save, ".cfi_offset {name}, -{}", FRAME - offset);
    }
    let mut restore = transfer("ld", &saved, "sp");
    for (name, _) in &saved {
        let _ = writeln!(restore, ".cfi_restore {name}");
    }
    let (load, store) = (
        transfer("ld", &protocol, "s0"),
        transfer("sd", &protocol, "s0"),
    );
    format!(
        "addi sp, sp, -{FRAME}\n\
         .cfi_def_cfa_offset {FRAME}\n\
         {save}\
         sd a0, 0(sp)\n\
         mv s0, a0\n\
         sd sp, {RESUME_STACK_OFFSET}(s0)\n\
         lla t1, .Lresume\n\
         sd t1, {RESUME_ADDRESS_OFFSET}(s0)\n\
         {load}\
         .ascii \"mv.hole 0 t1\"\n\
         jalr t1\n\
         .Lresume:\n\
         ld s0, 0(sp)\n\
         {store}\
         {restore}\
         addi sp, sp, {FRAME}\n\
         .cfi_def_cfa_offset 0\n\
         j {exit}"
    )
}
