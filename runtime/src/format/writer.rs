//! Writes library files.

use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;
use core::hash::BuildHasher;

use bincode::Encode;
use hashbrown::{DefaultHashBuilder, HashTable};

use super::cursor::Cursor;
use super::image::{
    BlobImage, DomainImage, GeneratorImage, HoleKind, LibraryImage, Patch, StencilId, StencilImage,
    Target, VarImage,
};
use super::record::{Class, Classes, IDLE_CLASS, NO_SUMMARY, WINDOW, summarize};
use super::shape::{Shape, TYPE_SIZE};
use super::{MAGIC, MAX_ALIGN, NO_VARIANT, TAGS, VERSION, seal};
use crate::Library;

/// A dense table may spend this many entries on a variant; a sparser one gives way to sorted keys.
const MAX_ENTRIES_PER_VARIANT: u64 = 8;
/// A table of up to this many entries is dense however few variants it has.
const ALWAYS_DENSE: u64 = 1 << 14;

/// The classes that a slot can name. The table's last place is padding.
const CLASSES: usize = size_of::<Classes>() / size_of::<Class>() - 1;

/// Why an image cannot be written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WriteError(String);

impl fmt::Display for WriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl core::error::Error for WriteError {}

fn error(cause: impl ToString) -> WriteError {
    WriteError(cause.to_string())
}

/// Builds a library file stencil by stencil. The same calls give the same bytes.
#[derive(Default)]
pub struct Writer {
    records: Interner,
    shapes: Interner,
    value_types: Interner,
    classes: Vec<Class>,
}

impl Writer {
    /// A writer with no stencils.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stores a stencil, unless an identical one is stored already.
    pub fn add_stencil(&mut self, image: &StencilImage) -> Result<StencilId, WriteError> {
        let shape_bytes = self.encode_shape(image)?;
        let code = [image.hot.as_slice(), &image.cold].concat();
        let shape = Shape::read(&mut Cursor::new(&shape_bytes), &mut Cursor::new(&code));
        shape.check().map_err(error)?;
        let value_type = |operand: usize| image.values.get(operand).copied();
        let summary = summarize(&shape, value_type, |class| self.class_number(class));
        let header = encode((
            summary.unwrap_or(NO_SUMMARY),
            self.shapes.intern(&shape_bytes)?,
        ));
        self.records.intern(&[header, code].concat()).map(StencilId)
    }

    /// Returns the file, having checked that it opens.
    pub fn finish(mut self, image: &LibraryImage) -> Result<Vec<u8>, WriteError> {
        self.records.bytes.extend([0; WINDOW]);
        self.classes.resize(CLASSES + 1, IDLE_CLASS);
        let generators: Result<Vec<_>, _> = image.generators.iter().map(encode_generator).collect();
        let blobs: Result<Vec<_>, _> = image.blobs.iter().map(encode_blob).collect();
        let (features, protocol) = (list_of(&image.features)?, &image.protocol);
        let bodies: [_; TAGS.len()] = [
            encode((&image.name, &image.target, features, image.entry, image.ret)),
            encode((protocol.int, protocol.float, list_of(&protocol.pinned)?)),
            encode(list(generators?)?),
            self.classes.as_flattened().as_flattened().to_vec(),
            self.records.bytes,
            self.shapes.bytes,
            self.value_types.bytes,
            encode(list(blobs?)?),
            encode(list_of(&image.imports)?),
            encode(list_of(&image.sources)?),
        ];
        let required = TAGS
            .iter()
            .zip(&bodies)
            .map(|(tag, body)| (tag, true, body));
        let extra = image
            .extra_sections
            .iter()
            .map(|extra| (&extra.tag, false, &extra.bytes));
        let sections: Vec<_> = required.chain(extra).collect();
        let mut file = encode((MAGIC, VERSION, 0u64, 0u64, sections));
        seal(&mut file);
        Library::open(&file).map_err(error)?;
        Ok(file)
    }

    fn encode_shape(&mut self, image: &StencilImage) -> Result<Vec<u8>, WriteError> {
        let labels = image.patches.iter().map(|patch| match patch.target {
            Target::Label(operand) => usize::from(operand) + 1,
            _ => 0,
        });
        let count = |count| u8::try_from(count).map_err(|_| error("more than 255 holes or exits"));
        let (values, labels) = (
            count(image.values.len())?,
            count(labels.max().unwrap_or(0))?,
        );
        let align_log2 = alignment(image.cold_align)?.ilog2() as u8;
        let sizes = [
            size(image.hot.len())?,
            size(image.cold.len())?,
            size(image.patches.len())?,
        ];
        let mut shape = encode((sizes, [values, labels, align_log2, 0]));
        for value in &image.values {
            if !value.is_valid() {
                return Err(error(format_args!("a hole's type is malformed: {value}")));
            }
            let fields = encode((value.min, value.max, value.multiple_of, value.scalar));
            shape.extend((self.value_types.intern(&fields)? / TYPE_SIZE as u32).to_le_bytes());
        }
        shape.extend(
            sorted(&image.patches)
                .into_iter()
                .flat_map(|patch| encode(patch.fields())),
        );
        Ok(shape)
    }

    /// Once the table is full, stencils that need another class go without a summary.
    fn class_number(&mut self, class: Class) -> Option<usize> {
        if self.classes.is_empty() {
            self.classes.push(IDLE_CLASS);
        }
        if self.classes.len() < CLASSES && !self.classes.contains(&class) {
            self.classes.push(class);
        }
        self.classes.iter().position(|known| *known == class)
    }
}

/// Byte strings laid end to end, each stored once.
#[derive(Default)]
struct Interner {
    bytes: Vec<u8>,
    spans: HashTable<(u32, u32)>,
    hasher: DefaultHashBuilder,
}

impl Interner {
    fn intern(&mut self, item: &[u8]) -> Result<u32, WriteError> {
        let stored = |&(start, end): &(u32, u32)| &self.bytes[start as usize..end as usize];
        let hash = self.hasher.hash_one(item);
        if let Some(span) = self.spans.find(hash, |span| stored(span) == item) {
            return Ok(span.0);
        }
        let span = (
            size(self.bytes.len())?,
            size(self.bytes.len() + item.len())?,
        );
        self.spans
            .insert_unique(hash, span, |span| self.hasher.hash_one(stored(span)));
        self.bytes.extend_from_slice(item);
        Ok(span.0)
    }
}

pub(super) fn encode(value: impl Encode) -> Vec<u8> {
    let config = bincode::config::standard()
        .with_little_endian()
        .with_fixed_int_encoding();
    bincode::encode_to_vec(value, config).expect("plain data always encodes into memory")
}

fn size(size: usize) -> Result<u32, WriteError> {
    u32::try_from(size).map_err(|_| error("a table of the library exceeds 4 GiB"))
}

fn alignment(align: u32) -> Result<u32, WriteError> {
    match align.max(1) {
        align if align.is_power_of_two() && align as usize <= MAX_ALIGN => Ok(align),
        _ => Err(error(format_args!(
            "alignment {align} is not a power of two up to {MAX_ALIGN}"
        ))),
    }
}

fn sorted(patches: &[Patch]) -> Vec<Patch> {
    let mut patches = patches.to_vec();
    patches.sort_by_key(|patch| (patch.part, patch.offset, patch.encoding.encode().1[2]));
    patches
}

/// Where each item starts, and the items.
type List = (Vec<u32>, Vec<u8>);

pub(super) fn list(items: impl IntoIterator<Item = Vec<u8>>) -> Result<List, WriteError> {
    let (mut starts, mut bytes) = List::default();
    for item in items {
        starts.push(size(bytes.len())?);
        bytes.extend(item);
    }
    Ok((starts, bytes))
}

fn list_of(items: &[impl Encode]) -> Result<List, WriteError> {
    list(items.iter().map(encode))
}

fn encode_blob(blob: &BlobImage) -> Result<Vec<u8>, WriteError> {
    let patches: Vec<_> = sorted(&blob.patches).iter().map(Patch::fields).collect();
    Ok(encode((alignment(blob.align)?, &blob.bytes, patches)))
}

/// Returns the encoded metavar and the size of its domain.
fn encode_var(var: &VarImage) -> Result<(Vec<u8>, u64), WriteError> {
    let (kind, count, values): (u32, _, _) = match &var.domain {
        DomainImage::Bool => (0, 2, Vec::new()),
        DomainImage::Range { start, count } => (1, *count, encode(start)),
        DomainImage::Integers(values) => (2, values.len() as u64, encode(values)),
        DomainImage::Enum(names) => (3, names.len() as u64, encode(list_of(names)?)),
        DomainImage::Types(types) => (4, types.len() as u64, encode(types)),
    };
    Ok((
        [encode((&var.name, &var.domain_name, count, kind)), values].concat(),
        count,
    ))
}

fn encode_generator(generator: &GeneratorImage) -> Result<Vec<u8>, WriteError> {
    let fault = |cause| error(format_args!("generator `{}` {cause}", generator.name));
    let (vars, counts): (Vec<_>, Vec<_>) = generator
        .vars
        .iter()
        .map(encode_var)
        .collect::<Result<_, _>>()?;
    let key_count = counts.into_iter().try_fold(1, u64::checked_mul);
    let key_count = key_count.ok_or_else(|| fault("has 2^64 or more assignments"))?;

    let mut variants = generator.variants.clone();
    variants.sort_unstable();
    if variants.windows(2).any(|pair| pair[0].0 == pair[1].0) {
        return Err(fault("has two variants with one key"));
    }
    if variants.last().is_some_and(|&(key, _)| key >= key_count) {
        return Err(fault("has a key outside its domains"));
    }
    let (mut keys, mut table) = (Vec::new(), Vec::new());
    if key_count <= ALWAYS_DENSE.max(MAX_ENTRIES_PER_VARIANT * variants.len() as u64) {
        table.resize(key_count as usize, NO_VARIANT);
        variants
            .iter()
            .for_each(|&(key, stencil)| table[key as usize] = stencil.0);
    } else {
        (keys, table) = variants
            .iter()
            .map(|&(key, stencil)| (key, stencil.0))
            .unzip();
    }

    let holes = generator.holes.iter().map(|hole| {
        let kind: [u32; 2] = match hole.kind {
            HoleKind::Scalar(scalar) => [0, scalar as u32],
            HoleKind::Var(index) => [1, index],
            HoleKind::Offset => [2, 0],
            HoleKind::Pointer => [3, 0],
            HoleKind::Function => [4, 0],
            HoleKind::Label => [5, 0],
        };
        encode((&hole.name, &hole.type_name, kind))
    });
    let (vars, holes, exits) = (list(vars)?, list(holes)?, list_of(&generator.exits)?);
    Ok(encode((
        table,
        keys,
        vars,
        holes,
        exits,
        &generator.name,
        &generator.doc,
    )))
}
