//! Writing, opening and reflection.

use fastrand::Rng;
use metavar_runtime::format::image::*;
use metavar_runtime::format::{self, Writer};
use metavar_runtime::{Isa, Library, OpenError, VarValue};

use crate::images::{Draft, bits, patch, stencil};
use crate::toys;

fn var(name: &str, domain_name: &str, domain: DomainImage) -> VarImage {
    VarImage {
        name: name.into(),
        domain_name: domain_name.into(),
        domain,
    }
}

/// The toys, and one of everything else that a file can hold.
pub fn rich(isa: Isa) -> Draft {
    let mut draft = toys::draft(isa, &[]);
    let image = |byte| StencilImage {
        values: vec![ValueType::full(Scalar::I8)],
        ..stencil(&[byte; 4], &[])
    };
    let other = draft.writer.add_stencil(&image(2)).unwrap();
    let dense = draft.add("dense", &image(1));
    dense.doc = "Does nothing.".into();
    dense.vars = vec![
        var(
            "T",
            "Num",
            DomainImage::Types(vec![Scalar::I8, Scalar::F64]),
        ),
        var(
            "op",
            "Op",
            DomainImage::Enum(vec!["Add".into(), "Sub".into()]),
        ),
        var("by", "", DomainImage::Integers(vec![8, -1, 3])),
        var("spill", "", DomainImage::Bool),
    ];
    dense.holes[0].kind = HoleKind::Var(0);
    dense.holes.insert(
        0,
        HoleImage {
            name: "table".into(),
            kind: HoleKind::Label,
            type_name: "label".into(),
        },
    );
    let exit = |name: &str, kind| ExitImage {
        name: name.into(),
        kind,
    };
    dense.exits.extend([
        exit("done", ExitKind::Return),
        exit("callee", ExitKind::Call),
    ]);
    dense.variants.push((12 + 6 + 2, other));
    let sparse = draft.add("sparse", &image(1));
    sparse.vars = vec![var(
        "n",
        "",
        DomainImage::Range {
            start: -5,
            count: 1 << 40,
        },
    )];
    sparse.variants.insert(0, ((1 << 40) - 1, other));
    draft.image.features = vec!["bmi2".into()];
    draft.image.sources = vec![SourceImage {
        path: "d\u{e9}j\u{e0}/vm.h".into(),
        digest: [7; 32],
    }];
    draft.image.extra_sections = vec![SectionImage {
        tag: *b"NOTE",
        bytes: b"hello".to_vec(),
    }];
    draft
}

#[test]
fn reflection_gives_back_what_was_written() {
    let library = rich(Isa::Aarch64).open();
    assert_eq!((library.name(), library.isa()), ("toys", Isa::Aarch64));
    assert!(library.features().eq(["bmi2"]) && library.imports().eq(["host"]));
    assert_eq!(
        format!("{:?}", library.protocol()),
        "u8* frame, 4 int, 2 float"
    );
    assert!(
        library
            .sources()
            .map(|s| (s.path, s.digest))
            .eq([("d\u{e9}j\u{e0}/vm.h", [7; 32])])
    );
    assert_eq!(
        [b"NOTE", b"NONE"].map(|tag| library.section(*tag)),
        [Some(&b"hello"[..]), None]
    );
    let dense = library.find("dense").unwrap();
    assert_eq!(dense.doc(), "Does nothing.");
    assert!(
        dense
            .vars()
            .map(|var| var.domain_name())
            .eq([Some("Num"), Some("Op"), None, None])
    );
    assert!(
        dense
            .holes()
            .map(|hole| hole.kind())
            .eq([HoleKind::Label, HoleKind::Var(0)])
    );
    assert!(dense.value_names().eq(["k0"]) && dense.label_names().eq(["table", "callee"]));
    assert!(
        dense
            .variants()
            .map(|(key, stencil)| (key, stencil.hot()[0]))
            .eq([(0, 1), (20, 2)])
    );
    assert!(
        dense
            .select(0)
            .unwrap()
            .value_types()
            .eq([ValueType::full(Scalar::I8)])
    );
}

#[test]
fn keys_are_mixed_radix_and_exclusions_are_named() {
    let library = rich(Isa::X86_64).open();
    let dense = library.find("dense").unwrap();
    let values = [
        VarValue::Type(Scalar::F64),
        VarValue::Enum("Sub"),
        VarValue::Integer(-1),
        VarValue::Bool(false),
    ];
    assert_eq!(
        (dense.key(&values), dense.key(&values[..3])),
        (Some(20), None)
    );
    for key in 0..24 {
        let values: Vec<_> = dense.assignment(key).map(|(_, value)| value).collect();
        assert_eq!(dense.key(&values), Some(key));
    }
    let refusal = |name, key| {
        library
            .find(name)
            .unwrap()
            .select(key)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        refusal("dense", 5),
        "generator `dense` has no variant with T=i8, op=Add, by=3, spill=true"
    );
    assert_eq!(
        refusal("dense", 24),
        "generator `dense` has no variant with key 24"
    );
    assert_eq!(
        refusal("sparse", 1),
        "generator `sparse` has no variant with n=-4"
    );
    let sparse = library.find("sparse").unwrap();
    let last = sparse.key(&[VarValue::Integer((1 << 40) - 6)]).unwrap();
    assert_eq!(sparse.select(last).unwrap().hot(), [2; 4]);
    assert_eq!(
        [-6, (1 << 40) - 5].map(|n| sparse.key(&[VarValue::Integer(n)])),
        [None; 2]
    );
    // Searching this domain for a value of another kind would take hours.
    assert_eq!(sparse.key(&[VarValue::Bool(true)]), None);
}

#[test]
fn writing_is_deterministic_and_stores_identical_stencils_once() {
    assert_eq!(rich(Isa::X86_64).file(), rich(Isa::X86_64).file());
    let library = rich(Isa::X86_64).open();
    let [dense, sparse] =
        ["dense", "sparse"].map(|name| library.find(name).unwrap().select(0).unwrap());
    assert_eq!(dense.hot().as_ptr(), sparse.hot().as_ptr());
    assert_eq!((dense.name(), sparse.name()), ("dense", "sparse"));
}

#[test]
fn a_bad_file_is_refused_by_cause() {
    let file = rich(Isa::X86_64).file();
    let refusal = |bytes: &[u8]| Library::open(bytes).unwrap_err();
    assert_eq!(
        [refusal(b""), refusal(b"name = \"calc\"\n")],
        [OpenError::NotALibrary; 2]
    );
    for size in 8..file.len() {
        assert!(
            matches!(refusal(&file[..size]), OpenError::Truncated { .. }),
            "{size}"
        );
    }
    for at in 20..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 1 << (at % 8);
        assert_eq!(refusal(&damaged), OpenError::Damaged);
    }
    assert!(matches!(
        refusal(&[&file[..], &[0]].concat()),
        OpenError::Malformed { .. }
    ));
    let edited = |text: &[u8], offset, byte| {
        let mut edited = file.clone();
        edited[file
            .windows(text.len())
            .position(|found| found == text)
            .unwrap()
            + offset] = byte;
        format::seal(&mut edited);
        refusal(&edited)
    };
    assert_eq!(
        edited(&format::MAGIC, 8, 2),
        OpenError::NewerVersion { version: 2 }
    );
    assert_eq!(
        edited(b"NOTE", 4, 1),
        OpenError::NewerSection { tag: *b"NOTE" }
    );
    assert_eq!(edited(b"x86_64", 0, b'z'), OpenError::UnknownIsa);
    assert!(edited(b"bmi2", 0, 0xff).to_string().contains("UTF-8"));
}

#[test]
fn the_writer_refuses_what_could_not_be_emitted() {
    let refusal = |image: StencilImage| Writer::new().add_stencil(&image).unwrap_err().to_string();
    let field =
        |offset, encoding, target| refusal(stencil(&[0; 8], &[patch(offset, encoding, target)]));
    assert!(field(5, Encoding::Rel32, Target::Label(0)).contains("outside its code"));
    assert!(field(2, Encoding::X86TailJcc32, Target::Label(0)).contains("not last"));
    assert!(field(0, bits(4, 0, 0, 32), Target::Value(0)).contains("lacks"));
    assert!(field(0, bits(4, 0, 0, 32), Target::Hot).contains("only values"));
    assert!(
        refusal(StencilImage {
            cold_align: 3,
            ..stencil(&[], &[])
        })
        .contains("alignment 3")
    );
    let backwards = ValueType {
        min: 1,
        max: u64::MAX,
        ..ValueType::full(Scalar::I8)
    };
    assert!(
        refusal(StencilImage {
            values: vec![backwards],
            ..stencil(&[], &[])
        })
        .contains("1..=-1")
    );

    let refusal = |change: fn(&mut LibraryImage)| {
        let mut draft = rich(Isa::X86_64);
        change(&mut draft.image);
        draft.writer.finish(&draft.image).unwrap_err().to_string()
    };
    assert!(refusal(|image| image.imports.clear()).contains("lacks"));
    assert!(
        refusal(|image| image.target = "riscv64-linux".into()).contains("another instruction set")
    );
    assert!(refusal(|image| image.generators[0].holes.clear()).contains("operands"));
    assert!(refusal(|image| image.generators[0].variants[0].0 = 1).contains("outside its domains"));
    assert!(
        refusal(|image| image.generators[0].variants.push((0, StencilId(0)))).contains("one key")
    );
}

#[test]
fn a_typical_stencil_takes_under_sixty_bytes() {
    let (mut rng, mut draft, count) = (Rng::with_seed(1), Draft::new(Isa::X86_64), 50_000);
    let mut random = || {
        let size = rng.usize(10..=30);
        let first = rng.usize(1..=size - 8);
        let offsets = [first, rng.usize(first + 4..=size - 4)];
        let mut hot: Vec<_> = (0..size).map(|_| rng.u8(..)).collect();
        offsets.iter().for_each(|&at| hot[at..at + 4].fill(0));
        let fields = [0, 1].map(|k| patch(offsets[k], bits(4, 0, 0, 32), Target::Value(k as u8)));
        let values = [Scalar::U32, Scalar::ALL[rng.usize(..3)]]
            .map(ValueType::full)
            .to_vec();
        StencilImage {
            values,
            ..stencil(&hot, &fields)
        }
    };
    let variants = (0..count)
        .map(|key| (key, draft.writer.add_stencil(&random()).unwrap()))
        .collect();
    let generator = draft.add("many", &random());
    generator.vars = vec![var("n", "", DomainImage::Range { start: 0, count })];
    generator.variants = variants;
    let size = draft.file().len() as u64;
    assert!(size < 60 * count, "{} bytes each", size / count);
}
