//! A stencil's record: a 16-byte header, then its code.
//!
//! The header points to the stencil's shape, which says everything about it. For a small stencil
//! it also restates the shape as a *summary* that can be emitted without a loop or a branch on
//! its contents: up to four value *slots* and one label. A slot names a *class*, which holds the
//! range of a value and the place of its field.

use super::shape::Shape;
use super::{Encoding, Target};
use crate::ValueType;

pub(crate) const SUMMARY_SIZE: usize = 12;
pub(crate) const RECORD_HEADER_SIZE: usize = SUMMARY_SIZE + 4;
/// The bytes of code that an 8-byte access at any 8-bit offset can touch. The records are padded
/// so that each has this many, which frees the emitter from checking bounds.
pub(crate) const WINDOW: usize = 256 + 8;
/// The most code that a summary describes.
pub(crate) const MAX_SUMMARIZED: usize = 64;
pub(crate) const SLOTS: usize = 4;

// Where a summary keeps each thing.
pub(crate) const LENGTH: usize = 0;
pub(crate) const NEEDS: usize = 1;
pub(crate) const FIRST_SLOT: usize = 2;
pub(crate) const LABEL_OFFSET: usize = 10;
pub(crate) const LABEL_KIND: usize = 11;

// The bits of `NEEDS`. Below these, bit `n` says that more than `n` slots are in use.
pub(crate) const NEEDS_LABEL: u8 = 1 << SLOTS;
pub(crate) const NEEDS_SHAPE: u8 = 1 << 7;

/// The summary of a stencil that only its shape can describe.
pub(crate) const NO_SUMMARY: [u8; SUMMARY_SIZE] = [0, NEEDS_SHAPE, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];

pub(crate) const CLASSES: usize = 64;
/// Six words: the least value, the range's span, the bits that must be clear, the addend, the
/// left rotation that brings the value's bits to the field, and the field's mask.
pub(crate) type Class = [[u8; 8]; 6];

fn class(value: ValueType, addend: i64, rotation: u32, mask: u64) -> Class {
    let (span, low_bits) = (
        value.max.wrapping_sub(value.min),
        value.multiple_of.wrapping_sub(1),
    );
    [
        value.min,
        span,
        low_bits,
        addend as u64,
        rotation.into(),
        mask,
    ]
    .map(u64::to_le_bytes)
}

/// The class of an unused slot: it accepts anything and changes nothing.
pub(crate) const IDLE_CLASS: Class = [[0; 8], [0xff; 8], [0; 8], [0; 8], [0; 8], [0; 8]];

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
    if shape.hot.len() > MAX_SUMMARIZED || !shape.cold.is_empty() || shape.values.len() > SLOTS {
        return None;
    }
    let length = shape.hot.len() as u8;
    let mut summary = [0; SUMMARY_SIZE];
    let mut slots = [(length, 0, IDLE_CLASS); SLOTS];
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
                let (rotation, mask) = (to.wrapping_sub(from) % 64, !0u64 >> (64 - width) << to);
                let class = class(
                    value_type(operand.into())?,
                    patch.addend,
                    rotation.into(),
                    mask,
                );
                *slots.get_mut(used)? = (start, operand, class);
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
        if !slots[..used].iter().any(|slot| slot.1 == operand) {
            *slots.get_mut(used)? = (length, operand, class(value_type(operand.into())?, 0, 0, 0));
            used += 1;
        }
    }
    summary[LENGTH] = length;
    summary[NEEDS] |= (1 << used) - 1;
    for (bytes, (start, operand, class)) in summary[FIRST_SLOT..].chunks_mut(2).zip(slots) {
        bytes.copy_from_slice(&[start, (number(class)? as u8) << 2 | operand]);
    }
    Some(summary)
}
