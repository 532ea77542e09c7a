//! Installing and calling code on this machine.

use std::env::consts::{ARCH, OS};

use metavar_runtime::format::image::Target;
use metavar_runtime::{Assembler, Error, Imports, InstallError, Isa, Library, Pool, Registers};

use crate::images::{Draft, ISAS, find, patch, stencil};

fn host_isa() -> Isa {
    let names = ["x86_64", "aarch64", "riscv64"];
    ISAS[names.iter().position(|&name| name == ARCH).unwrap()]
}

/// A library for this machine whose `tail` jumps to the import `host`, arguments untouched.
fn library(features: &[&str]) -> &'static Library<'static> {
    use metavar_runtime::format::image::Encoding::*;
    let (jump, at, encoding): (&[u8], _, _) = match host_isa() {
        Isa::X86_64 => (&[0xe9, 0, 0, 0, 0], 1, X86Branch32),
        Isa::Aarch64 => (&[0, 0, 0, 0x14], 0, A64Branch26),
        _ => (&[0x17, 3, 0, 0, 0x67, 0, 3, 0], 0, RvPair32),
    };
    let mut draft = Draft::new(host_isa());
    draft.add(
        "tail",
        &stencil(jump, &[patch(at, encoding, Target::Import(0))]),
    );
    draft.image.imports = vec!["host".into()];
    draft.image.target = format!("{ARCH}-unknown-{OS}");
    draft.image.features = features.iter().map(|&name| name.into()).collect();
    draft.open()
}

extern "C" fn double(registers: &mut Registers) {
    registers.integer[0] *= 2;
}

fn imports() -> Imports {
    let mut imports = Imports::new();
    imports.bind("host", double as *const ());
    imports
}

#[test]
fn code_reaches_its_imports_and_outlives_its_pool_on_another_thread() {
    let library = library(&[]);
    let mut asm = Assembler::new(library);
    let (unbound, data) = (asm.label(), asm.constant(b"data", 4096).unwrap());
    let entry = asm.here();
    asm.emit(find(library, "tail"), [], []).unwrap();
    let code = Pool::new().install(&mut asm, &imports()).unwrap();

    assert_eq!(code.address(entry), Some(code.range().start));
    assert_eq!(code.address(unbound), None);
    assert_eq!(code.address(Assembler::new(library).here()), None);
    let data = code.address(data).unwrap().addr();
    assert_eq!(data % 4096, 0);
    assert!(code.bytes()[data - code.range().start.addr()..].starts_with(b"data"));

    let thread = std::thread::spawn(move || {
        let mut registers = Registers::new();
        // SAFETY: the code is a jump to `double`, which has an entry's type.
        unsafe { code.call(entry, registers.set(0, 21)) };
        registers.get::<i32>(0)
    });
    assert_eq!(thread.join().unwrap(), 42);
}

#[test]
fn megabytes_are_the_same_whether_they_are_lent_or_given() {
    let mut draft = Draft::new(host_isa());
    let bytes: Vec<_> = (0..4004).map(|index| (index % 251) as u8).collect();
    draft.add("filler", &stencil(&bytes, &[]));
    draft.image.target = format!("{ARCH}-unknown-{OS}");
    let library = draft.open();
    let mut asm = Assembler::new(library);
    let (mut fork, far) = (asm.fork(), asm.label());
    asm.jump(far).unwrap();
    for part in [&mut asm, &mut fork] {
        (0..1800).for_each(|_| part.emit(find(library, "filler"), [], []).unwrap());
    }
    fork.bind(far).unwrap();
    asm.join(fork).unwrap();

    let lent = Pool::shared().install(&mut asm, &Imports::new()).unwrap();
    let given = Pool::shared().install_owned(asm, &Imports::new()).unwrap();
    assert!(lent.bytes().len() > 14_000_000 && lent.bytes() == given.bytes());
}

#[test]
fn an_unbound_import_is_named_and_can_then_be_bound() {
    let (library, pool) = (library(&[]), Pool::new());
    let mut asm = Assembler::new(library);
    assert!(
        pool.install(&mut asm, &Imports::new())
            .unwrap()
            .bytes()
            .is_empty()
    );
    asm.emit(find(library, "tail"), [], []).unwrap();
    let error = pool.install(&mut asm, &Imports::standard()).unwrap_err();
    assert!(
        matches!(error, InstallError::Link(Error::MissingImport { name, .. }) if name.as_str() == "host")
    );
    pool.install(&mut asm, &imports()).unwrap();
}

#[test]
fn another_target_is_refused_by_name() {
    for isa in ISAS.into_iter().filter(|&isa| isa != host_isa()) {
        let library = Draft::new(isa).open();
        let error = Pool::new()
            .install(&mut Assembler::new(library), &imports())
            .unwrap_err();
        assert!(matches!(&error, InstallError::WrongTarget(triple) if triple == library.target()));
        assert!(error.to_string().contains(library.target()));
    }
}

#[test]
fn the_features_of_every_library_used_are_checked() {
    let refusal = |features| {
        let mut asm = Assembler::new(library(&[]));
        asm.emit(find(library(features), "tail"), [], []).unwrap();
        Pool::new().install(&mut asm, &imports()).err()
    };
    assert!(
        matches!(refusal(&["warp"]), Some(InstallError::UnknownFeature(name)) if name == "warp")
    );
    if ARCH == "x86_64" {
        assert!(refusal(&["sse2"]).is_none());
        // No CPU has both.
        let error = refusal(&["sse2", "tbm", "avx512f"]).unwrap();
        assert!(matches!(error, InstallError::MissingFeature(name) if name != "sse2"));
    }
}
