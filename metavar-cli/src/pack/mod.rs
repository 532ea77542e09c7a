//! Merges the batches into one library, in which equal stencils and equal blobs are stored once.

mod debug;

use std::collections::HashMap;

use metavar_runtime::format::{
    Writer,
    debug::Owner,
    image::{
        self, BlobImage, DomainImage, ExitImage, GeneratorImage, HoleImage, LibraryImage, Patch,
        PinnedImage, ProtocolImage, SourceImage, StencilId, Target, VarImage,
    },
};
use metavar_spec::{Domain, ExitKind, Generator, Hole, HoleKind, Plan};

use self::debug::DebugPacker;
use crate::{Error, compile::BuiltIns, extract::Unit, interface::stored_scalar, stale::Digest};

pub(crate) struct Packer<'a> {
    writer: Writer,
    debug: Option<DebugPacker<'a>>,
    library: LibraryImage,
    /// Each blob's index, by the digest of itself and of all that it reaches.
    blobs: HashMap<blake3::Hash, u32>,
    imports: HashMap<String, u32>,
}

impl<'a> Packer<'a> {
    pub fn new(
        plan: &'a Plan,
        target: crate::target::Target,
        built_ins: BuiltIns,
    ) -> Result<Self, Error> {
        let pinned = plan.registers.pinned.iter();
        let pinned = pinned.map(|pinned| PinnedImage {
            name: pinned.name.clone(),
            type_name: pinned.c_type.clone(),
        });
        let library = LibraryImage {
            name: plan.name.clone(),
            target: target.triple().to_owned(),
            features: built_ins.features,
            protocol: ProtocolImage {
                pinned: pinned.collect(),
                int: plan.registers.int,
                float: plan.registers.float,
            },
            ..LibraryImage::default()
        };
        let mut packer = Self {
            writer: Writer::new(),
            debug: (!built_ins.unit.stencil_rows.is_empty()).then(|| DebugPacker::new(plan)),
            library,
            blobs: HashMap::new(),
            imports: HashMap::new(),
        };
        let owner = |index, stencil| {
            if index == 0 {
                Owner::Entry(stencil)
            } else {
                Owner::Return(stencil)
            }
        };
        let stored = packer
            .add_unit(built_ins.unit, None, owner)
            .map_err(Error::new)?;
        (packer.library.entry, packer.library.ret) = (stored[0], stored[1]);
        Ok(packer)
    }

    /// `units` hold all of the generator's variants.
    pub fn add_generator(
        &mut self,
        generator: &Generator,
        units: impl IntoIterator<Item = Unit>,
    ) -> Result<(), Error> {
        let (mut keys, mut stencils) = (Vec::new(), Vec::new());
        let number = self.library.generators.len() as u32;
        for unit in units {
            keys.extend_from_slice(&unit.keys);
            let owner = |_, stencil| Owner::Variant(number, stencil);
            stencils.extend(
                self.add_unit(unit, Some(generator), owner)
                    .map_err(|cause| {
                        metavar_spec::Error::new(format!(
                            "stencil `{}` cannot be stored: {cause}",
                            generator.name
                        ))
                        .at(&generator.location)
                    })?,
            );
        }
        let vars = generator.vars.iter().map(|var| VarImage {
            name: var.name.clone(),
            domain_name: var.domain_name.clone().unwrap_or_default(),
            domain: domain(&var.domain),
        });
        let exits = generator.exits.iter().map(|exit| ExitImage {
            name: exit.name.clone(),
            kind: exit_kind(exit.kind),
        });
        self.library.generators.push(GeneratorImage {
            name: generator.name.clone(),
            doc: generator.doc.clone().unwrap_or_default(),
            vars: vars.collect(),
            holes: generator
                .holes
                .iter()
                .map(|one| hole(generator, one))
                .collect(),
            exits: exits.collect(),
            variants: keys.into_iter().zip(stencils).collect(),
        });
        Ok(())
    }

    pub fn finish(mut self, sources: Vec<(String, Digest)>) -> Result<Vec<u8>, Error> {
        self.library.sources = sources
            .into_iter()
            .map(|(path, digest)| SourceImage { path, digest })
            .collect();
        let unstorable = |cause| Error::new(format!("cannot store the library: {cause}"));
        if let Some(debug) = self.debug {
            self.library
                .extra_sections
                .push(debug.finish().map_err(unstorable)?);
        }
        self.writer.finish(&self.library).map_err(unstorable)
    }

    /// `owner` names a stencil, given its place in the unit and in the library.
    fn add_unit(
        &mut self,
        unit: Unit,
        generator: Option<&Generator>,
        owner: impl Fn(usize, StencilId) -> Owner,
    ) -> Result<Vec<StencilId>, String> {
        let imports: Vec<_> = unit.imports.iter().map(|name| self.import(name)).collect();
        let first_new = self.library.blobs.len();
        let blobs: Vec<_> = (0..unit.blobs.len())
            .map(|blob| self.blob(&unit, blob))
            .collect();
        let renumber = |patches: &mut [Patch]| {
            for patch in patches {
                match &mut patch.target {
                    Target::Blob(blob) => *blob = blobs[*blob as usize],
                    Target::Import(import) | Target::ImportSlot(import) => {
                        *import = imports[*import as usize]
                    }
                    _ => {}
                }
            }
        };
        for blob in &mut self.library.blobs[first_new..] {
            renumber(&mut blob.patches);
        }
        let store = |mut stencil: image::StencilImage| {
            renumber(&mut stencil.patches);
            self.writer
                .add_stencil(&stencil)
                .map_err(|cause| cause.to_string())
        };
        let stored = unit
            .stencils
            .into_iter()
            .map(store)
            .collect::<Result<Vec<_>, _>>()?;
        if let Some(debug) = &mut self.debug {
            for (index, rows) in unit.stencil_rows.into_iter().enumerate() {
                debug.add(owner(index, stored[index]), generator, rows);
            }
            for (rows, &blob) in unit.blob_rows.into_iter().zip(&blobs) {
                debug.add(Owner::Blob(blob), generator, rows);
            }
        }
        Ok(stored)
    }

    fn import(&mut self, name: &str) -> u32 {
        *self.imports.entry(name.to_owned()).or_insert_with(|| {
            self.library.imports.push(name.to_owned());
            self.library.imports.len() as u32 - 1
        })
    }

    fn blob(&mut self, unit: &Unit, blob: usize) -> u32 {
        let index = *self.blobs.entry(digest(unit, blob)).or_insert_with(|| {
            self.library.blobs.push(unit.blobs[blob].clone());
            self.library.blobs.len() as u32 - 1
        });
        let stored = &mut self.library.blobs[index as usize];
        stored.align = stored.align.max(unit.blobs[blob].align);
        index
    }
}

/// Digests the graph that `root` reaches, which may have cycles, whatever its blobs' numbers.
///
/// Stencils may compare addresses, so two objects must stay two, and one must stay one even if
/// clang has raised its alignment in some batches.
fn digest(unit: &Unit, root: usize) -> blake3::Hash {
    let mut hasher = blake3::Hasher::new();
    let mut met = vec![root as u32];
    let mut ranks = HashMap::from([(root as u32, 0)]);
    let mut next = 0;
    while let Some(&blob) = met.get(next) {
        next += 1;
        let mut names = vec![&unit.identities[blob as usize]];
        let mut blob = BlobImage {
            align: 0,
            ..unit.blobs[blob as usize].clone()
        };
        for patch in &mut blob.patches {
            match &mut patch.target {
                Target::Blob(other) => {
                    *other = *ranks.entry(*other).or_insert_with(|| {
                        met.push(*other);
                        met.len() as u32 - 1
                    });
                }
                Target::Import(import) | Target::ImportSlot(import) => {
                    names.push(&unit.imports[std::mem::take(import) as usize])
                }
                _ => {}
            }
        }
        bincode::encode_into_std_write((blob, names), &mut hasher, bincode::config::standard())
            .expect("a hasher takes every byte");
    }
    hasher.finalize()
}

fn domain(domain: &Domain) -> DomainImage {
    match domain {
        Domain::Bool => DomainImage::Bool,
        Domain::Range { first, .. } => DomainImage::Range {
            start: *first,
            count: domain.len(),
        },
        Domain::List(values) => DomainImage::Integers(values.clone()),
        Domain::Types(types) => {
            DomainImage::Types(types.iter().copied().map(stored_scalar).collect())
        }
        Domain::Enum { values, .. } => DomainImage::Enum(values.clone()),
        _ => crate::unknown_to_this_version(),
    }
}

fn hole(generator: &Generator, hole: &Hole) -> HoleImage {
    let (kind, type_name) = match &hole.kind {
        HoleKind::Scalar(scalar) => (
            image::HoleKind::Scalar(stored_scalar(*scalar)),
            scalar.name().to_owned(),
        ),
        HoleKind::Metavar(var) => (
            image::HoleKind::Var(*var as u32),
            generator.vars[*var].name.clone(),
        ),
        HoleKind::Offset => (image::HoleKind::Offset, "offset".to_owned()),
        HoleKind::Pointer(pointer) => (image::HoleKind::Pointer, pointer.clone()),
        HoleKind::Label => (image::HoleKind::Label, "label".to_owned()),
        HoleKind::Function { parameters, result } => {
            let result = result
                .as_ref()
                .map(|result| format!(" -> {result}"))
                .unwrap_or_default();
            (
                image::HoleKind::Function,
                format!("fn({}){result}", parameters.join(", ")),
            )
        }
        _ => crate::unknown_to_this_version(),
    };
    HoleImage {
        name: hole.name.clone(),
        kind,
        type_name,
    }
}

fn exit_kind(kind: ExitKind) -> image::ExitKind {
    match kind {
        ExitKind::Jump => image::ExitKind::Jump,
        ExitKind::Call => image::ExitKind::Call,
        ExitKind::Return => image::ExitKind::Return,
        ExitKind::IndirectJump => image::ExitKind::IndirectJump,
        ExitKind::IndirectCall => image::ExitKind::IndirectCall,
        ExitKind::Escape => image::ExitKind::Escape,
        _ => crate::unknown_to_this_version(),
    }
}
