//! The pool, imports, mixed libraries, and the final write.

use metavar_runtime::format::image::Encoding::*;
use metavar_runtime::format::image::*;
use metavar_runtime::{Assembler, Error, Isa};

use crate::images::{Draft, find, link, patch, stencil};
use crate::toys::{self, toys};

const ADDRESS: u64 = 1 << 40;

fn write(asm: &mut Assembler, import: u64) -> Result<Vec<u8>, Error> {
    let mut linker = asm.finish()?;
    let mut bytes = vec![0; linker.size()];
    linker
        .write(&mut bytes, ADDRESS, |_| Some(import))
        .map(|()| bytes)
}

fn i32_at(bytes: &[u8], at: usize) -> isize {
    i32::from_le_bytes(*bytes[at..].first_chunk().unwrap()) as isize
}

fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*bytes[at..].first_chunk().unwrap())
}

/// Where the `rip`-relative field at `at` points.
fn follow(bytes: &[u8], at: usize) -> usize {
    (at + 4).wrapping_add_signed(i32_at(bytes, at))
}

#[test]
fn equal_constants_share_a_copy_at_the_strictest_alignment() {
    let mut asm = Assembler::new(toys(Isa::X86_64));
    asm.ret().unwrap();
    let mut fork = asm.fork();
    let other = fork.constant(b"other", 1).unwrap();
    let same = [
        asm.constant(b"abc", 1),
        asm.constant(b"abc", 2),
        fork.constant(b"abc", 64),
    ];
    asm.join(fork).unwrap();
    let bytes = link(&mut asm);
    let linker = asm.finish().unwrap();
    assert_eq!(same.map(|label| linker.offset(label?)), [Ok(64); 3]);
    assert_eq!(
        (linker.offset(other), linker.align(), linker.code_size()),
        (Ok(67), 64, 16)
    );
    assert_eq!(&bytes[64..], b"abcother");
    for align in [0, 3, 8192] {
        assert_eq!(
            asm.constant(b"", align),
            Err(Error::InvalidAlignment { align })
        );
        assert_eq!(asm.align(align), Err(Error::InvalidAlignment { align }));
    }
}

#[test]
fn a_jump_table_holds_distances_from_its_start() {
    let mut asm = Assembler::new(toys(Isa::X86_64));
    let first = asm.here();
    asm.ret().unwrap();
    let mut fork = asm.fork();
    let second = fork.label();
    let tables = [
        fork.jump_table(&[]),
        fork.jump_table(&[second, first, second]),
    ];
    fork.bind(second).unwrap();
    fork.ret().unwrap();
    asm.join(fork).unwrap();
    let (bytes, table) = (
        link(&mut asm),
        asm.finish().unwrap().offset(tables[1].unwrap()).unwrap(),
    );
    assert_eq!(
        [0, 4, 8].map(|entry| table as isize + i32_at(&bytes, table + entry)),
        [16, 0, 16]
    );
    assert_eq!(table % 4, 0);
}

#[test]
fn blobs_are_placed_once_and_point_to_each_other_and_to_imports() {
    let mut draft = Draft::new(Isa::X86_64);
    let pointers = |other| {
        vec![
            patch(0, Abs64, Target::Blob(other)),
            patch(8, Abs64, Target::Import(0)),
        ]
    };
    let blob = |other, align| BlobImage {
        bytes: vec![0; 16],
        align,
        patches: pointers(other),
    };
    draft.image.blobs = vec![blob(1, 8), blob(0, 128), blob(2, 4096)];
    draft.image.imports = vec!["table".into(), "unused".into()];
    let fields = [
        patch(0, Rel32, Target::Blob(0)),
        patch(4, Rel32, Target::ImportSlot(0)),
    ];
    draft.add("load", &stencil(&[0; 8], &fields));
    let library = draft.open();
    let mut asm = Assembler::new(library);
    let mut fork = asm.fork();
    asm.emit(find(library, "load"), [], []).unwrap();
    fork.constant(b"shifts the numbers of its items", 1)
        .unwrap();
    fork.emit(find(library, "load"), [], []).unwrap();
    asm.join(fork).unwrap();
    let bytes = write(&mut asm, 0x1234).unwrap();
    let (first, slot) = (follow(&bytes, 0), follow(&bytes, 4));
    assert_eq!((follow(&bytes, 16), follow(&bytes, 20)), (first, slot));
    let second = (u64_at(&bytes, first) - ADDRESS) as usize;
    assert_eq!(
        (second % 128, u64_at(&bytes, second)),
        (0, ADDRESS + first as u64)
    );
    assert_eq!(
        [slot, first + 8, second + 8].map(|at| u64_at(&bytes, at)),
        [0x1234; 3]
    );
    let linker = asm.finish().unwrap();
    assert_eq!(
        (linker.imports().collect(), linker.align()),
        (vec!["table"], 128)
    );
}

#[test]
fn each_use_has_its_own_aligned_cold_part() {
    let cold = |offset, target| Patch {
        part: Part::Cold,
        ..patch(offset, Abs64, target)
    };
    let fields = [
        patch(0, Rel32, Target::Cold),
        cold(0, Target::Hot),
        cold(8, Target::Cold),
    ];
    let image = StencilImage {
        cold: vec![0; 17],
        cold_align: 32,
        ..stencil(&[0; 4], &fields)
    };
    let mut draft = Draft::new(Isa::X86_64);
    draft.add("switch", &image);
    let library = draft.open();
    let mut asm = Assembler::new(library);
    (0..2)
        .try_for_each(|_| asm.emit(find(library, "switch"), [], []))
        .unwrap();
    let bytes = write(&mut asm, 0).unwrap();
    for (hot, cold) in [(0, 32), (4, 64)] {
        assert_eq!(follow(&bytes, hot), cold);
        assert_eq!(
            [cold, cold + 8].map(|at| (u64_at(&bytes, at) - ADDRESS) as usize),
            [hot, cold]
        );
    }
}

#[test]
fn a_call_is_direct_when_its_import_is_near() {
    let mut asm = Assembler::new(toys(Isa::X86_64));
    asm.emit(find(asm.library(), "host"), [], []).unwrap();
    assert_eq!(
        follow(&write(&mut asm, ADDRESS + 0x5000).unwrap(), 1),
        0x5000
    );
    let far = write(&mut asm, 0x5000).unwrap();
    let veneer = follow(&far, 1);
    assert_eq!(far[veneer..][..2], [0xff, 0x25]);
    assert_eq!(u64_at(&far, follow(&far, veneer + 2)), 0x5000);
}

#[test]
fn far_data_never_gets_a_veneer() {
    let address_of = 0x0003_0313_0000_0317_u64.to_le_bytes();
    for (isa, encoding) in [
        (Isa::X86_64, Rel32),
        (Isa::Aarch64, A64Page21),
        (Isa::Riscv64, RvPair32),
    ] {
        let mut draft = Draft::new(isa);
        draft.image.imports = vec!["errno".into()];
        draft.add(
            "load",
            &stencil(&address_of, &[patch(0, encoding, Target::Import(0))]),
        );
        let mut asm = Assembler::new(draft.open());
        asm.emit(find(asm.library(), "load"), [], []).unwrap();
        assert!(write(&mut asm, ADDRESS + 0x5000).is_ok());
        let message = write(&mut asm, 0x5000).unwrap_err().to_string();
        assert_eq!(
            message,
            "import `errno` at 0x5000 is too far to be used as data"
        );
    }
}

#[test]
fn a_write_checks_its_buffer_its_address_and_its_imports() {
    let mut asm = Assembler::new(toys(Isa::X86_64));
    asm.emit(find(asm.library(), "host"), [], []).unwrap();
    let mut linker = asm.finish().unwrap();
    let (needed, mut bytes) = (linker.size(), [0xaa; 64]);
    let full = linker.write(&mut bytes[..needed - 1], 0, |_| Some(0));
    assert_eq!(
        full,
        Err(Error::BufferFull {
            needed,
            available: needed - 1
        })
    );
    assert_eq!(
        linker.write(&mut bytes, 4, |_| Some(0)),
        Err(Error::Misaligned {
            address: 4,
            align: 8
        })
    );
    let missing = linker.write(&mut bytes, 0, |_| None).unwrap_err();
    assert_eq!(missing.to_string(), "no address is bound to import `host`");
    linker.write(&mut bytes, 0, |_| Some(0)).unwrap();
    assert!(!bytes[..needed].contains(&0xaa) && bytes[needed..].iter().all(|&byte| byte == 0xaa));
}

#[test]
fn libraries_mix_only_if_target_and_protocol_agree() {
    let variant = |change: fn(&mut LibraryImage)| {
        let mut draft = toys::draft(Isa::X86_64, &[]);
        draft.image.name = "other".into();
        change(&mut draft.image);
        draft.open()
    };
    let first = variant(|image| image.features = vec!["bmi2".into(), "avx".into()]);
    let second = variant(|image| {
        image.features = vec!["avx".into(), "lzcnt".into()];
        image.protocol.pinned[0].type_name = "u8 *".into();
        image.imports = vec!["second".into()];
    });
    let mut asm = Assembler::new(first);
    for library in [first, second, first] {
        asm.emit(find(library, "helper"), [], []).unwrap();
    }
    let others: [fn(&mut LibraryImage); 5] = [
        |image| image.protocol.int += 1,
        |image| image.protocol.float = 0,
        |image| image.protocol.pinned[0].name = "stack".into(),
        |image| image.protocol.pinned[0].type_name = "u32*".into(),
        |image| image.target = "x86_64-pc-windows-msvc".into(),
    ];
    for other in others.map(variant) {
        let refusal = asm.emit(find(other, "mark"), [1], []);
        assert!(matches!(refusal, Err(Error::IncompatibleLibrary { .. })));
        assert_eq!(asm.join(Assembler::new(other)), refusal);
    }
    let bytes = write(&mut asm, 0).unwrap();
    assert!(follow(&bytes, 1) == follow(&bytes, 11) && follow(&bytes, 1) != follow(&bytes, 6));
    let linker = asm.finish().unwrap();
    assert_eq!(linker.code_size(), 3 * 5 + 1);
    assert!(
        linker.features().eq(["bmi2", "avx", "lzcnt"]) && linker.imports().eq(["host", "second"])
    );
    asm.reset();
    assert!(asm.finish().unwrap().features().eq(["bmi2", "avx"]));
}

/// Its own branches are long, but it must not crowd out the veneer of the short one after it.
#[test]
fn a_cold_part_larger_than_a_short_reach_gets_an_island_of_its_own() {
    let mut draft = toys::draft(Isa::Riscv64, &[8000]);
    let jump = stencil(&[0x6f, 0, 0, 0], &[patch(0, RvJal20, Target::Cold)]);
    draft.add(
        "large",
        &StencilImage {
            cold: vec![0; 6000],
            ..jump
        },
    );
    let library = draft.open();
    let mut asm = Assembler::new(library);
    let end = asm.label();
    for name in ["branch0", "large", "branch0", "skip0"] {
        asm.emit(find(library, name), [], [end]).unwrap();
    }
    asm.bind(end).unwrap();
    assert!(write(&mut asm, 0).is_ok());
}
