//! A shape is all of a stencil but its code: sizes, operand types and patches. Variants that
//! differ only in registers or opcode share one, which is what keeps a library small.

use super::cursor::Cursor;
use super::patch::PATCH_SIZE;
use super::{Encoding, MAX_ALIGN, Part, Patch, Target};
use crate::{Scalar, ValueType};

/// The size of a stored value type.
pub(crate) const TYPE_SIZE: usize = 28;

#[derive(Clone, Copy)]
pub(crate) struct Shape<'a> {
    pub hot: &'a [u8],
    pub cold: &'a [u8],
    pub cold_align: usize,
    pub label_count: usize,
    /// For each value operand, an index into the library's value types.
    pub values: &'a [[u8; 4]],
    pub patches: &'a [[u8; PATCH_SIZE]],
}

impl<'a> Shape<'a> {
    /// Reads a shape, and the code that it describes.
    #[inline]
    pub fn read(shape: &mut Cursor<'a>, code: &mut Cursor<'a>) -> Self {
        let (hot, cold, patches) = (shape.u32(), shape.u32(), shape.u32());
        let [values, labels, align_log2, _] = shape.array();
        Self {
            hot: code.take(hot.into()),
            cold: code.take(cold.into()),
            cold_align: 1 << align_log2.min(MAX_ALIGN.ilog2() as u8),
            label_count: labels.into(),
            values: shape.take(4 * u64::from(values)).as_chunks().0,
            patches: shape
                .take(PATCH_SIZE as u64 * u64::from(patches))
                .as_chunks()
                .0,
        }
    }

    #[inline]
    pub fn patches(&self) -> impl Iterator<Item = Patch> + Clone + use<'a> {
        self.patches.iter().filter_map(Patch::decode)
    }

    /// Checks all that can be checked without the rest of the library.
    pub fn check(&self) -> Result<(), &'static str> {
        for patch in self.patches {
            let patch = Patch::decode(patch).ok_or("a patch is of an unknown kind")?;
            let part = match patch.part {
                Part::Hot => self.hot,
                Part::Cold => self.cold,
            };
            let end = u64::from(patch.offset) + patch.encoding.size() as u64;
            if end > part.len() as u64 {
                return Err("a patch lies outside its code");
            }
            if patch.encoding.is_tail() && (patch.part, end) != (Part::Hot, part.len() as u64) {
                return Err("a tail branch is not last in the hot part");
            }
            self.check_target(patch)?;
        }
        Ok(())
    }

    fn check_target(&self, patch: Patch) -> Result<(), &'static str> {
        Err(match (patch.target, patch.encoding) {
            (Target::Value(index), _) if usize::from(index) >= self.values.len() => {
                "a patch takes a value that its stencil lacks"
            }
            (
                Target::Value(_),
                Encoding::Bits {
                    bytes,
                    from,
                    to,
                    width,
                },
            ) => {
                let [bytes, from, to, width] = [bytes, from, to, width].map(u32::from);
                if bytes <= 8 && width > 0 && to + width <= 8 * bytes && from + width <= 64 {
                    return Ok(());
                }
                "a bit field lies outside its word"
            }
            (target, encoding)
                if matches!(target, Target::Value(_)) != encoding.is_for_values() =>
            {
                "values, and only values, are stored as bit fields"
            }
            (Target::Label(index), _) if usize::from(index) >= self.label_count => {
                "a patch takes a label that its stencil lacks"
            }
            (Target::Cold, _) if self.cold.is_empty() => "a patch refers to an empty cold part",
            (_, Encoding::A64Low12 { shift: 5.. }) => "an access is wider than 16 bytes",
            _ if i32::try_from(patch.addend).is_err() => "an addend does not fit 32 bits",
            _ => return Ok(()),
        })
    }
}

impl ValueType {
    #[inline]
    pub(crate) fn decode(bytes: &[u8; TYPE_SIZE]) -> Option<Self> {
        let mut fields = Cursor::new(bytes);
        let (min, max, multiple_of) = (fields.u64(), fields.u64(), fields.u64());
        Some(Self {
            scalar: Scalar::from_code(fields.u32())?,
            min,
            max,
            multiple_of,
        })
    }

    /// Whether the range is in order and within the scalar's, and the multiple a power of two.
    pub(crate) fn is_valid(&self) -> bool {
        let full = Self::full(self.scalar);
        self.multiple_of.is_power_of_two()
            && full.accepts(self.max)
            && self.min.wrapping_sub(full.min) <= self.max.wrapping_sub(full.min)
    }
}
