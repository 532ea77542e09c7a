//! Cuts an object file into stencils and blobs, and turns sites and relocations into patches.

use std::ops::Range;

use metavar_runtime::format::image::{BlobImage, Encoding, Part, Patch, StencilImage, Target};

use crate::{
    assembly::{ALIAS_PREFIX, Field, Listing, Piece, Role, SiteTarget},
    check::Outline,
    debug_info::Row,
    fault::{BatchFault, Fault, source_name},
    interface::Interface,
    isa::Machine,
    object_format::{Object, Relocation, RelocationKind, Symbol},
};

/// The stencils of one batch, with the blobs and imports that their patches index.
#[derive(Clone, Debug, Default, bincode::Encode, bincode::Decode)]
pub(crate) struct Unit {
    pub stencils: Vec<StencilImage>,
    /// The key of each stencil's variant.
    pub keys: Vec<u64>,
    pub blobs: Vec<BlobImage>,
    /// The [`Piece::identity`] of each blob.
    pub identities: Vec<String>,
    pub imports: Vec<String>,
    /// Debug information for each stencil and each blob, if it was asked for.
    pub stencil_rows: Vec<Vec<Row>>,
    pub blob_rows: Vec<Vec<Row>>,
}

impl Unit {
    /// Takes the rows of each of the pieces that it was extracted from.
    pub fn add_rows(&mut self, listing: &Listing, rows: Vec<Vec<Row>>) {
        self.stencil_rows.resize(self.stencils.len(), Vec::new());
        for (piece, rows) in listing.pieces.iter().zip(rows) {
            match piece.role {
                Role::Hot | Role::Cold => self.stencil_rows[piece.stencil].extend(rows),
                Role::Blob => self.blob_rows.push(rows),
            }
        }
    }
}

/// Returns an outline for each stencil too.
pub(crate) fn extract(
    machine: &dyn Machine,
    listing: &Listing,
    object: &Object,
    interfaces: &[&Interface],
) -> Result<(Unit, Vec<Outline>), BatchFault> {
    if object.positions.len() != listing.position_count
        || object.positions.iter().any(|&at| at > object.bytes.len())
    {
        return Err(
            Fault::new("was assembled into an object file that does not match its text").of_batch(),
        );
    }
    let mut blobs = 0..;
    let starts = listing.pieces.iter().map(|piece| match piece.role {
        Role::Hot => Target::Hot,
        Role::Cold => Target::Cold,
        Role::Blob => Target::Blob(blobs.next().unwrap_or_default()),
    });
    let mut extractor = Extractor {
        machine,
        listing,
        object,
        starts: starts.collect(),
        unit: Unit::default(),
    };
    extractor
        .unit
        .blobs
        .resize(blobs.start as usize, BlobImage::default());
    extractor.unit.identities = vec![String::new(); blobs.start as usize];

    let mut outlines = vec![Outline::default(); interfaces.len()];
    for interface in interfaces {
        let values = interface.values().map(|value| value.value_type()).collect();
        extractor.unit.stencils.push(StencilImage {
            values,
            ..StencilImage::default()
        });
    }
    for (index, piece) in listing.pieces.iter().enumerate() {
        let (bytes, patches) = extractor
            .piece(index)
            .map_err(|fault| fault.of(piece.stencil))?;
        let offset = |position: &usize| object.positions[*position] - object.positions[piece.start];
        let (stencil, outline) = (
            &mut extractor.unit.stencils[piece.stencil],
            &mut outlines[piece.stencil],
        );
        match extractor.starts[index] {
            Target::Blob(blob) => {
                extractor.unit.identities[blob as usize].clone_from(&piece.identity);
                extractor.unit.blobs[blob as usize] = BlobImage {
                    bytes,
                    align: piece.align,
                    patches,
                }
            }
            Target::Hot => {
                outline.dispatches = piece.dispatches.iter().map(offset).collect();
                outline.landings = piece.landings.iter().map(offset).collect();
                stencil.hot = bytes;
                stencil.patches.extend(patches);
            }
            _ => {
                outline.cold_code = offset(&piece.code_end);
                stencil.cold_align = if bytes.is_empty() { 0 } else { piece.align };
                stencil.cold = bytes;
                stencil.patches.extend(patches);
            }
        }
    }
    Ok((extractor.unit, outlines))
}

struct Extractor<'a> {
    machine: &'a dyn Machine,
    listing: &'a Listing,
    object: &'a Object,
    /// How a patch refers to each piece.
    starts: Vec<Target>,
    unit: Unit,
}

impl Extractor<'_> {
    fn extent(&self, piece: &Piece) -> Range<usize> {
        self.object.positions[piece.start]..self.object.positions[piece.end]
    }

    fn piece(&mut self, index: usize) -> Result<(Vec<u8>, Vec<Patch>), Fault> {
        let piece = &self.listing.pieces[index];
        let extent = self.extent(piece);
        let part = if piece.role == Role::Cold {
            Part::Cold
        } else {
            Part::Hot
        };
        let mut bytes = self.object.bytes[extent.clone()].to_vec();
        let mut patches = Vec::new();
        for placed in &piece.sites {
            let at = self.object.positions[placed.at] - extent.start;
            let (target, distance) = match &placed.site.target {
                SiteTarget::Value(value) => (Target::Value(value.operand), 0),
                SiteTarget::Label(operand) => (Target::Label(*operand), 0),
                SiteTarget::Local(label) => self.label(label, piece)?,
            };
            let (offset, encoding, bias) = if placed.site.field == Field::TableEntry {
                let word = bytes[at..]
                    .first_chunk_mut()
                    .map(std::mem::take)
                    .unwrap_or_default();
                let into_table =
                    self.object.positions[placed.at] - self.object.positions[placed.item];
                (
                    0,
                    Encoding::Rel32,
                    into_table as i64 + i64::from(i32::from_le_bytes(word)),
                )
            } else {
                let field = self.machine.open_field(&placed.site, &mut bytes[at..]);
                let field = field.ok_or_else(|| {
                    Fault::internal("an instruction lacks the field that its hole was put in")
                })?;
                (field.offset, field.encoding, field.bias)
            };
            let addend = placed.site.addend + distance + bias;
            patches.push(Patch {
                part,
                offset: (at + offset) as u32,
                encoding,
                target,
                addend,
            });
        }
        let relocations = &self.object.relocations;
        let first = relocations.partition_point(|relocation| relocation.offset < extent.start);
        let end = relocations.partition_point(|relocation| relocation.offset < extent.end);
        let relocations = &relocations[first..end];
        // The system's own symbols for finding a thread-local variable come before the variable.
        let is_thread_local =
            |relocation: &&Relocation| matches!(relocation.kind, RelocationKind::ThreadLocal);
        for relocation in relocations
            .iter()
            .rfind(is_thread_local)
            .into_iter()
            .chain(relocations)
        {
            let (encoding, target, addend) = self.relocation(relocation, index)?;
            patches.push(Patch {
                part,
                offset: (relocation.offset - extent.start) as u32,
                encoding,
                target,
                addend,
            });
        }
        patches.sort_by_key(|patch| patch.offset);
        Ok((bytes, patches))
    }

    /// The piece that holds `label`, as `from` refers to it, and the label's offset there.
    fn label(&self, label: &str, from: &Piece) -> Result<(Target, i64), Fault> {
        let is_reachable = |&&(piece, _): &&(usize, usize)| {
            let piece = &self.listing.pieces[piece];
            piece.role == Role::Blob || from.role != Role::Blob && piece.stencil == from.stencil
        };
        let &(piece, position) = self
            .listing
            .labels
            .get(label)
            .filter(is_reachable)
            .ok_or_else(|| {
                Fault::new("has constant data that points, through other data, into its own code")
            })?;
        let start = self.extent(&self.listing.pieces[piece]).start;
        Ok((
            self.starts[piece],
            (self.object.positions[position] - start) as i64,
        ))
    }

    fn relocation(
        &mut self,
        relocation: &Relocation,
        index: usize,
    ) -> Result<(Encoding, Target, i64), Fault> {
        let piece = &self.listing.pieces[index];
        let alias = |name: &str| {
            self.listing
                .aliases
                .get(name.strip_prefix(ALIAS_PREFIX)?.parse::<usize>().ok()?)
        };
        let (name, (target, distance)) = match &relocation.symbol {
            // Only references within a piece are left without an alias.
            Symbol::At(offset) => (
                "a label",
                (
                    self.starts[index],
                    *offset as i64 - self.extent(piece).start as i64,
                ),
            ),
            Symbol::Undefined(name) => match alias(name) {
                Some(label) => (label.as_str(), self.label(label, piece)?),
                None => (name.as_str(), (Target::Import(self.import(name)?), 0)),
            },
        };
        let name = source_name(name);
        match (&relocation.kind, target) {
            (RelocationKind::ThreadLocal, _) => Err(Fault::thread_local(&name)),
            (RelocationKind::Unknown(kind), _) => Err(Fault::new(format!(
                "refers to `{name}` by an unknown relocation ({kind})"
            ))
            .help("look for a flag or inline assembly that asks for another code model")),
            (&RelocationKind::Direct(encoding), Target::Import(_))
                if !reaches_any_distance(encoding) =>
            {
                Err(Fault::new(format!(
                    "takes for granted that the import `{name}` lies near its code"
                ))
                .help("declare it with default visibility, and name it outside inline assembly"))
            }
            (&RelocationKind::Direct(encoding), _) => {
                Ok((encoding, target, distance + relocation.addend))
            }
            (&RelocationKind::Slot(encoding), Target::Import(import)) => {
                Ok((encoding, Target::ImportSlot(import), relocation.addend))
            }
            (&RelocationKind::Slot(encoding), Target::Blob(_)) => {
                Ok((encoding, self.slot(target, distance), relocation.addend))
            }
            (RelocationKind::Slot(_), _) => Err(Fault::new(
                "takes its own address from the global offset table",
            )),
        }
    }

    fn import(&mut self, name: &str) -> Result<u32, Fault> {
        // On macOS, a thread-local variable that is defined elsewhere is reached by this wrapper.
        if let Some(variable) = name.strip_prefix("_ZTW") {
            return Err(Fault::thread_local(&source_name(&format!("_Z{variable}"))));
        }
        if name.contains("__mv_") {
            return Err(Fault::new(format!(
                "uses `{}`, which is declared but never defined",
                source_name(name)
            )));
        }
        let imports = &mut self.unit.imports;
        let index = imports
            .iter()
            .position(|import| import == name)
            .unwrap_or_else(|| {
                imports.push(name.to_owned());
                imports.len() - 1
            });
        Ok(index as u32)
    }

    /// A new blob that holds the address of `target`. Packing merges equal ones.
    fn slot(&mut self, target: Target, addend: i64) -> Target {
        let patch = Patch {
            part: Part::Hot,
            offset: 0,
            encoding: Encoding::Abs64,
            target,
            addend,
        };
        self.unit.identities.push(String::new());
        self.unit.blobs.push(BlobImage {
            bytes: vec![0; 8],
            align: 8,
            patches: vec![patch],
        });
        Target::Blob(self.unit.blobs.len() as u32 - 1)
    }
}

/// Addresses do, and calls do through a veneer.
fn reaches_any_distance(encoding: Encoding) -> bool {
    matches!(
        encoding,
        Encoding::Abs64
            | Encoding::Rel64
            | Encoding::X86Branch32
            | Encoding::A64Branch26
            | Encoding::RvPair32
    )
}
