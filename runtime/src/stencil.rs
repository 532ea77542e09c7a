//! Stencils and blobs: the code and data that are copied.

use core::{fmt, ptr};

use crate::format::Patch;
use crate::format::cursor::Cursor;
use crate::format::record::{LENGTH, NEEDS, Record, SUMMARY_SIZE};
use crate::format::shape::Shape;
use crate::{Error, Generator, Library, Name, ValueType};

// The generator numbers of the built-in stencils.
pub(crate) const ENTRY: u32 = u32::MAX;
pub(crate) const RETURN: u32 = u32::MAX - 1;

const UNREADABLE: Shape = Shape {
    hot: &[],
    cold: &[],
    cold_align: 1,
    label_count: 0,
    values: &[],
    patches: &[],
};

/// One compiled variant: a small handle, made to be kept in tables.
#[derive(Clone, Copy)]
pub struct Stencil<'a> {
    pub(crate) window: &'a Record,
    pub(crate) library: &'a Library<'a>,
    /// The [`head`](Self::head), and in the high half the number of its generator. As one word they
    /// take one register.
    pub(crate) tag: u64,
}

impl<'a> Stencil<'a> {
    /// The stencil whose record is at this offset, if a window fits there.
    #[inline(always)]
    pub(crate) const fn new(library: &'a Library<'a>, record: u32, generator: u32) -> Option<Self> {
        if record as u64 + size_of::<Record>() as u64 > library.records.len() as u64 {
            return None;
        }
        match library.records.split_at(record as usize).1.first_chunk() {
            Some(window) => Some(Self::with_window(window, library, generator)),
            None => None,
        }
    }

    #[inline(always)]
    const fn with_window(window: &'a Record, library: &'a Library<'a>, generator: u32) -> Self {
        const { assert!(LENGTH == 0 && NEEDS == 1) };
        let head = u16::from_le_bytes(*window.first_chunk().unwrap());
        Self {
            window,
            library,
            tag: head as u64 | (generator as u64) << 32,
        }
    }

    /// The record's length and, in the high byte, its needs: one load nearer to a table of handles.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(crate) const fn head(self) -> u16 {
        self.tag as u16
    }

    #[inline(always)]
    pub(crate) const fn generator_number(self) -> u32 {
        (self.tag >> 32) as u32
    }

    /// As `new`. Where there is no record, it gives a stencil that cannot be read or emitted.
    pub(crate) const fn at(library: &'a Library<'a>, record: u32, generator: u32) -> Self {
        match Self::new(library, record, generator) {
            Some(stencil) => stencil,
            None => Self::with_window(&[0xff; _], library, generator),
        }
    }

    #[inline(always)]
    pub(crate) fn read(&self) -> Option<Shape<'a>> {
        let mut code = Cursor::new(self.library.records.get(self.record() as usize..)?);
        code.take(SUMMARY_SIZE as u64);
        let mut fields = Cursor::new(self.library.shapes.get(code.u32() as usize..)?);
        let shape = Shape::read(&mut fields, &mut code);
        code.whole(fields.whole(shape)?)
    }

    fn shape(self) -> Shape<'a> {
        self.read().unwrap_or(UNREADABLE)
    }

    #[inline]
    pub(crate) fn value_type(&self, shape: &Shape, operand: usize) -> Option<ValueType> {
        let index = u32::from_le_bytes(*shape.values.get(operand)?);
        ValueType::decode(self.library.value_types.get(index as usize)?)
    }

    /// The library that holds it.
    pub const fn library(self) -> &'a Library<'a> {
        self.library
    }

    /// The generator that it is a variant of. The built-in stencils have none.
    pub fn generator(self) -> Option<Generator<'a>> {
        (self.generator_number() < RETURN)
            .then(|| Generator::new(self.library, self.generator_number()))
    }

    /// The name of its generator, or `entry` or `return`.
    pub fn name(self) -> &'a str {
        match self.generator_number() {
            ENTRY => "entry",
            RETURN => "return",
            index => Generator::new(self.library, index).name(),
        }
    }

    /// The number of bytes that it takes in line.
    pub fn size(self) -> usize {
        self.hot().len()
    }

    /// The bytes copied in line, unpatched. The jump to the first exit is not among them.
    pub fn hot(self) -> &'a [u8] {
        self.shape().hot
    }

    /// The bytes placed out of line, unpatched. Most stencils have none.
    pub fn cold(self) -> &'a [u8] {
        self.shape().cold
    }

    /// The alignment that its cold part needs.
    pub fn cold_align(self) -> usize {
        self.shape().cold_align
    }

    /// What each of its value operands accepts.
    pub fn value_types(self) -> impl Iterator<Item = ValueType> + Clone {
        let shape = self.shape();
        (0..).map_while(move |operand| self.value_type(&shape, operand))
    }

    /// Its patches, by part and then by offset.
    #[doc(hidden)]
    pub fn patches(self) -> impl Iterator<Item = Patch> + Clone {
        self.shape().patches()
    }

    /// The offset of its record, which identical variants share.
    #[doc(hidden)]
    #[inline]
    pub fn record(self) -> u32 {
        let (start, records) = (self.window.as_ptr(), self.library.records.as_ptr());
        u32::try_from(start.addr().wrapping_sub(records.addr())).unwrap_or(u32::MAX)
    }

    /// Returns its shape if it accepts these values and this many labels.
    #[inline(always)]
    pub(crate) fn check(&self, values: &[u64], labels: usize) -> Result<Shape<'a>, Error> {
        let shape = self.read().ok_or(Error::InvalidLibrary)?;
        for operand in 0..shape.values.len() {
            let expected = self
                .value_type(&shape, operand)
                .ok_or(Error::InvalidLibrary)?;
            match values.get(operand).copied() {
                Some(value) if expected.accepts(value) => {}
                value => return Err(self.refuse_value(operand, value, expected)),
            }
        }
        if labels < shape.label_count {
            Err(self.missing_label(labels))
        } else {
            Ok(shape)
        }
    }

    #[cold]
    fn refuse_value(&self, operand: usize, value: Option<u64>, expected: ValueType) -> Error {
        let hole = self
            .generator()
            .and_then(|generator| generator.value_names().nth(operand));
        let (generator, hole) = (Name::new(self.name()), Name::new(hole.unwrap_or_default()));
        match value {
            Some(value) => Error::ValueOutOfRange {
                generator,
                hole,
                value,
                expected,
            },
            None => Error::MissingOperand {
                generator,
                operand: hole,
            },
        }
    }

    #[cold]
    fn missing_label(&self, operand: usize) -> Error {
        let name = self
            .generator()
            .and_then(|generator| generator.label_names().nth(operand));
        let operand = Name::new(name.unwrap_or("body"));
        Error::MissingOperand {
            generator: Name::new(self.name()),
            operand,
        }
    }
}

impl PartialEq for Stencil<'_> {
    fn eq(&self, other: &Self) -> bool {
        ptr::eq(self.library.records, other.library.records)
            && (self.record(), self.generator_number())
                == (other.record(), other.generator_number())
    }
}

impl Eq for Stencil<'_> {}

impl fmt::Debug for Stencil<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stencil")
            .field(&self.name())
            .field(&self.record())
            .finish()
    }
}

/// Constant data or a helper function that stencils share. One copy serves them all.
#[derive(Clone, Copy, Debug)]
pub struct Blob<'a> {
    pub(crate) library: &'a Library<'a>,
    pub(crate) index: u32,
}

impl<'a> Blob<'a> {
    /// Returns it as a stencil with only a hot part, and its alignment.
    pub(crate) fn read(self) -> Option<(Shape<'a>, usize)> {
        let mut item = self.library.blobs.get(self.index as usize);
        let (align, mut shape) = (item.u32() as usize, UNREADABLE);
        (shape.hot, shape.patches) = (item.bytes(), item.table());
        item.whole((shape, align))
    }

    /// Its position among its library's blobs.
    pub const fn index(self) -> usize {
        self.index as usize
    }

    /// Its contents, unpatched.
    pub fn bytes(self) -> &'a [u8] {
        self.read().map_or(&[], |(shape, _)| shape.hot)
    }

    /// The alignment that it needs.
    pub fn align(self) -> usize {
        let align = self.read().map_or(1, |(_, align)| align);
        align.min(crate::format::MAX_ALIGN).next_power_of_two()
    }

    /// Its patches, by offset.
    #[doc(hidden)]
    pub fn patches(self) -> impl Iterator<Item = Patch> + Clone {
        self.read().map_or(UNREADABLE, |(shape, _)| shape).patches()
    }
}
