//! Shorthand for building libraries and linking assemblies.

use metavar_runtime::format::Writer;
use metavar_runtime::format::image::*;
use metavar_runtime::{Assembler, Isa, Library, Stencil};

pub const ISAS: [Isa; 3] = [Isa::X86_64, Isa::Aarch64, Isa::Riscv64];

pub fn patch(offset: usize, encoding: Encoding, target: Target) -> Patch {
    let addend = match encoding {
        Encoding::Rel32 | Encoding::X86Branch32 | Encoding::X86TailJcc32 => -4,
        _ => 0,
    };
    Patch {
        part: Part::Hot,
        offset: offset as u32,
        encoding,
        target,
        addend,
    }
}

pub fn bits(bytes: u8, from: u8, to: u8, width: u8) -> Encoding {
    Encoding::Bits {
        bytes,
        from,
        to,
        width,
    }
}

pub fn stencil(hot: &[u8], patches: &[Patch]) -> StencilImage {
    StencilImage {
        hot: hot.to_vec(),
        patches: patches.to_vec(),
        ..StencilImage::default()
    }
}

/// A library in the making, whose generators have no metavars unless a test adds them.
pub struct Draft {
    pub writer: Writer,
    pub image: LibraryImage,
}

impl Draft {
    pub fn new(isa: Isa) -> Self {
        let (target, call, field, ret): (_, &[u8], _, &[u8]) = match isa {
            Isa::X86_64 => (
                "x86_64",
                &[0xe8, 0, 0, 0, 0],
                Encoding::X86Branch32,
                &[0xc3],
            ),
            Isa::Aarch64 => (
                "aarch64",
                &[0, 0, 0, 0x94],
                Encoding::A64Branch26,
                &[0xc0, 3, 0x5f, 0xd6],
            ),
            _ => (
                "riscv64",
                &[0xef, 0, 0, 0],
                Encoding::RvJal20,
                &[0x67, 0x80, 0, 0],
            ),
        };
        let mut writer = Writer::new();
        let entry = stencil(
            &[call, ret].concat(),
            &[patch(call.len() - 4, field, Target::Label(0))],
        );
        let pinned = vec![PinnedImage {
            name: "frame".into(),
            type_name: "u8*".into(),
        }];
        let image = LibraryImage {
            name: "toys".into(),
            target: format!("{target}-unknown-linux-gnu"),
            protocol: ProtocolImage {
                pinned,
                int: 4,
                float: 2,
            },
            entry: writer.add_stencil(&entry).unwrap(),
            ret: writer.add_stencil(&stencil(ret, &[])).unwrap(),
            ..LibraryImage::default()
        };
        Self { writer, image }
    }

    /// Adds a generator with holes `k0`, `k1`.. and exits `next`, `l0`, `l1`..
    pub fn add(&mut self, name: &str, stencil: &StencilImage) -> &mut GeneratorImage {
        let holes = stencil
            .values
            .iter()
            .enumerate()
            .map(|(index, value)| HoleImage {
                name: format!("k{index}"),
                kind: HoleKind::Scalar(value.scalar),
                type_name: value.scalar.name().into(),
            });
        let labels = stencil
            .patches
            .iter()
            .filter_map(|patch| match patch.target {
                Target::Label(index) => Some(index + 1),
                _ => None,
            });
        let labels = (0..labels.max().unwrap_or(0)).map(|index| format!("l{index}"));
        let exits = ["next".to_owned()].into_iter().chain(labels);
        self.image.generators.push(GeneratorImage {
            name: name.into(),
            holes: holes.collect(),
            exits: exits
                .map(|name| ExitImage {
                    name,
                    kind: ExitKind::Jump,
                })
                .collect(),
            variants: vec![(0, self.writer.add_stencil(stencil).unwrap())],
            ..GeneratorImage::default()
        });
        self.image.generators.last_mut().unwrap()
    }

    pub fn file(self) -> Vec<u8> {
        self.writer.finish(&self.image).unwrap()
    }

    pub fn open(self) -> &'static Library<'static> {
        Box::leak(Box::new(Library::open(self.file().leak()).unwrap()))
    }
}

pub fn find<'a>(library: &'a Library<'a>, name: &str) -> Stencil<'a> {
    library.find(name).unwrap().select(0).unwrap()
}

/// The bytes of an assembly that has no imports, linked at address 0.
pub fn link(asm: &mut Assembler) -> Vec<u8> {
    let mut linker = asm.finish().unwrap();
    let mut bytes = vec![0xaa; linker.size()];
    linker.write(&mut bytes, 0, |_| None).unwrap();
    bytes
}
