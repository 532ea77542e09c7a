//! A stencil's record: a 20-byte header, then its code.
//!
//! The header points to the stencil's shape, which says everything about it. For a small stencil
//! it also restates the shape as a *summary* that can be emitted without a loop or a branch on
//! its contents: up to four value *slots* and one label. A slot names a *class*, which holds the
//! range of a value and the mask of its field.

use super::field::little_endian;
use super::shape::Shape;
use super::{Encoding, Target};
use crate::ValueType;

pub(crate) const SUMMARY_SIZE: usize = 16;
/// The bytes of code that an 8-byte access at any 8-bit offset can touch.
pub(crate) const WINDOW: usize = 256 + 8;
/// A record's header and a window on its code. The records are padded so that each has this many
/// bytes, which frees the emitter from checking bounds.
pub(crate) type Record = [u8; SUMMARY_SIZE + 4 + WINDOW];

/// The most code that a summary describes, and the most that it does without `NEEDS_LONG_COPY`.
pub(crate) const LONG_COPY: usize = 128;
pub(crate) const SHORT_COPY: usize = 32;
pub(crate) const SLOTS: usize = 4;
/// A slot is its offset, its class's first word, and `operand << 6 | rotation`.
pub(crate) const SLOT_SIZE: usize = 3;

// Where a summary keeps each thing.
pub(crate) const LENGTH: usize = 0;
pub(crate) const NEEDS: usize = 1;
pub(crate) const FIRST_SLOT: usize = 2;
pub(crate) const LABEL_OFFSET: usize = 14;
pub(crate) const LABEL_KIND: usize = 15;

// The bits of `NEEDS`. Below these, bit `n` says that more than `n` slots are in use.
pub(crate) const NEEDS_LABEL: u8 = 1 << 4;
pub(crate) const NEEDS_LONG_COPY: u8 = 1 << 5;
pub(crate) const NEEDS_ROTATION: u8 = 1 << 6;
/// The summary of a stencil that only its shape can describe: it needs what no emitter offers.
pub(crate) const NO_SUMMARY: [u8; SUMMARY_SIZE] = [0xff; SUMMARY_SIZE];

/// The least value, the bits that a value's distance from it must lack, the addend, and the
/// field's mask.
pub(crate) type Class = [[u8; 8]; 4];
/// The class of an unused slot: it accepts anything and changes nothing.
pub(crate) const IDLE_CLASS: Class = [[0; 8]; 4];
/// The words of 64 classes, padded so that one could start at any 8-bit index.
pub(crate) type Classes = [[u8; 8]; 256 + 4];

/// One test serves for range and alignment. It passes a power-of-two count of values from the
/// least on, which is all of nearly every type; the shape has the last word on any other value.
fn class(value: ValueType, addend: i64, mask: u64) -> Option<Class> {
    let low_bits = value.multiple_of.wrapping_sub(1);
    let span = value.max.wrapping_sub(value.min) | low_bits;
    let passed = span
        .checked_add(1)
        .map_or(span, |count| (1 << count.ilog2()) - 1);
    let class = [value.min, !passed | low_bits, addend as u64, mask].map(u64::to_le_bytes);
    value.accepts(value.min).then_some(class)
}

/// The addend that a summary's label has: x86 measures from the end of the field.
#[inline]
pub(crate) fn label_addend(encoding: Encoding) -> i32 {
    let x86 = matches!(
        encoding,
        Encoding::Rel32 | Encoding::X86Branch32 | Encoding::X86TailJcc32
    );
    if x86 { -4 } else { 0 }
}

/// Summarizes a checked shape, if it is simple enough. `number` finds a class in the table.
pub(crate) fn summarize(
    shape: &Shape,
    value_type: impl Fn(usize) -> Option<ValueType>,
    mut number: impl FnMut(Class) -> Option<usize>,
) -> Option<[u8; SUMMARY_SIZE]> {
    if shape.hot.len() > LONG_COPY || !shape.cold.is_empty() || shape.values.len() > SLOTS {
        return None;
    }
    let length = shape.hot.len() as u8;
    let mut summary = [0; SUMMARY_SIZE];
    let mut slots = [(length, IDLE_CLASS, 0, 0); SLOTS];
    let (mut used, mut free_from) = (0, 0);
    for patch in shape.patches() {
        match (patch.target, patch.encoding) {
            (
                Target::Value(operand),
                Encoding::Bits {
                    from, to, width, ..
                },
            ) => {
                // A slot stores eight bytes, so it must start past the fields before it.
                let (start, to) = (patch.offset as u8 + to / 8, to % 8);
                if start < free_from {
                    return None;
                }
                free_from = start + (to + width).div_ceil(8);
                let mask = !0u64 >> (64 - width) << to;
                // A slot only sets bits, whereas a patch replaces them.
                if little_endian(&shape.hot[start.into()..free_from.into()]) & mask != 0 {
                    return None;
                }
                let class = class(value_type(operand.into())?, patch.addend, mask)?;
                *slots.get_mut(used)? = (start, class, operand, to.wrapping_sub(from) % 64);
                used += 1;
            }
            (Target::Label(operand @ ..8), encoding) => {
                let (code, parameters) = encoding.encode();
                let plain = parameters == [0; 4] && patch.addend == label_addend(encoding).into();
                if !plain || summary[NEEDS] != 0 || shape.label_count != usize::from(operand) + 1 {
                    return None;
                }
                summary[NEEDS] = NEEDS_LABEL;
                summary[LABEL_OFFSET] = patch.offset as u8;
                summary[LABEL_KIND] = operand << 5 | code;
            }
            _ => return None,
        }
    }
    // The compiler may have relied on the range of a value that it did not use.
    for operand in 0..shape.values.len() as u8 {
        if !slots[..used].iter().any(|slot| slot.2 == operand) {
            let class = class(value_type(operand.into())?, 0, 0)?;
            *slots.get_mut(used)? = (length, class, operand, 0);
            used += 1;
        }
    }
    summary[LENGTH] = length;
    summary[NEEDS] |= (1 << used) - 1;
    if shape.hot.len() > SHORT_COPY {
        summary[NEEDS] |= NEEDS_LONG_COPY;
    }
    if slots.iter().any(|slot| slot.3 != 0) {
        summary[NEEDS] |= NEEDS_ROTATION;
    }
    let stored = summary[FIRST_SLOT..].as_chunks_mut::<SLOT_SIZE>().0;
    for (bytes, (start, class, operand, rotation)) in stored.iter_mut().zip(slots) {
        let first_word = u8::try_from(number(class)? * class.len()).ok()?;
        *bytes = [start, first_word, operand << 6 | rotation];
    }
    Some(summary)
}
