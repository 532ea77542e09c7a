//! What each release wrote still opens, compiles and runs. Never regenerate these files: when the
//! format gains a version, add a folder.

#![cfg(all(target_os = "linux", feature = "std"))]

#[rustfmt::skip]
#[path = "format-1/bindings.rs"]
mod fixture;

use fixture::{Num, Op};
use metavar_runtime::{Assembler, Error, Imports, Label, Library, Pool, Registers};

const LIBRARIES: [&[u8]; 3] = [
    include_bytes!("format-1/x86_64-unknown-linux-gnu.stencils"),
    include_bytes!("format-1/aarch64-unknown-linux-gnu.stencils"),
    include_bytes!("format-1/riscv64gc-unknown-linux-gnu.stencils"),
];

type Host = unsafe extern "C-unwind" fn(u64) -> u64;

extern "C-unwind" fn plus_100(x: u64) -> u64 {
    x + 100
}

fn program(asm: &mut Assembler<'static>, host: Host) -> Result<Label, Error> {
    let [start, callee, calls_host, skipped, chosen] = [(); 5].map(|()| asm.label());
    let entry = asm.entry(start)?;
    asm.bind(start)?;
    let top = asm.here();
    fixture::invoke(asm, callee)?;
    fixture::below(asm, 0, 20, top)?;
    let table = asm.jump_table(&[skipped, chosen])?;
    fixture::dispatch(asm, table)?;
    asm.bind(skipped)?;
    fixture::apply(asm, Op::Mul, 0, 0u64)?;
    asm.bind(chosen)?;
    fixture::prime(asm)?;
    fixture::store(asm, 0, true, 8)?;
    fixture::sparse(asm, 40000, 40000)?;
    asm.emit(
        fixture::select::apply(Num::F64, Op::Mul, 0)?,
        [2.5f64.to_bits()],
        [],
    )?;
    fixture::invoke(asm, calls_host)?;
    asm.ret()?;
    asm.bind(calls_host)?;
    fixture::host(asm, host)?;
    asm.ret()?;
    asm.bind(callee)?;
    fixture::apply(asm, Op::Add, 0, 7i32)?;
    asm.ret()?;
    Ok(entry)
}

fn run(mut asm: Assembler<'static>, host: Host) -> (Registers, [u64; 2]) {
    let entry = program(&mut asm, host).unwrap();
    let mut imports = Imports::new();
    imports.bind("fixture_import", plus_100 as *const ());
    let code = Pool::new().install(&mut asm, &imports).unwrap();
    let (mut registers, mut frame) = (Registers::new(), [0; 2]);
    registers.set(fixture::pinned::FRAME, frame.as_mut_ptr());
    registers.set(2, 1u64).set(3, 5u64).set(0, 4.0f64);
    // SAFETY: the one store lies in `frame`, and the one index is in both of its tables.
    unsafe { code.call(entry, &mut registers) };
    (registers, frame)
}

#[test]
fn format_1_opens_whole() {
    for (file, variants) in LIBRARIES.into_iter().zip([30, 37, 30]) {
        let library = Library::open(file).unwrap();
        let found: usize = library
            .generators()
            .map(|generator| generator.variants().count())
            .sum();
        assert_eq!((library.name(), found), ("fixture", variants));
        assert!(library.imports().eq(["fixture_import"]));
    }
}

#[test]
fn format_1_runs_through_its_bindings() {
    let (registers, frame) = run(Assembler::new(&fixture::LIBRARY), plus_100);
    assert_eq!(registers.integer[1..4], [21 + 120_000, 3, 205]);
    assert_eq!((registers.get::<f64>(0), frame), (10.0, [0, 21]));
}

#[cfg(feature = "debug")]
#[test]
fn format_1_unwinds() {
    extern "C-unwind" fn give_up(x: u64) -> u64 {
        std::panic::resume_unwind(Box::new(x))
    }
    let caught = std::panic::catch_unwind(|| {
        let mut asm = Assembler::new(&fixture::LIBRARY);
        asm.record_debug_info();
        run(asm, give_up)
    });
    assert_eq!(caught.unwrap_err().downcast_ref(), Some(&105u64));
}
