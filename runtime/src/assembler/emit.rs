//! Emitting a stencil: the hot path.
//!
//! A stencil that its record summarizes is emitted with no loop and no branch on its contents: a
//! copy of fixed width, which may run past its end, then one store for each value. Both the record
//! and the buffer are seen through windows of fixed size, and offsets are bytes, so the compiler
//! proves every access in bounds. All else, errors included, is left to a loop over the patches.

use super::Assembler;
use super::islands::Link;
use super::label::Label;
use super::pool::Item;
use super::section::Reference;
use crate::format::record::{
    Class, FIRST_SLOT, LABEL_KIND, LABEL_OFFSET, LENGTH, MAX_SUMMARIZED, NEEDS, NEEDS_LABEL,
    RECORD_HEADER_SIZE, SLOTS, WINDOW, label_addend,
};
use crate::format::shape::Shape;
use crate::format::{Encoding, Part, Patch, Target};
use crate::{Error, Stencil};

/// The bytes that are copied for every stencil. Most are no longer.
const FIRST_COPY: usize = MAX_SUMMARIZED / 2;

type Record = [u8; RECORD_HEADER_SIZE + WINDOW];

impl<'a> Assembler<'a> {
    /// Emits a stencil. Its first exit falls through to what is emitted next.
    ///
    /// `values` are its holes other than labels, in declaration order, as
    /// [canonical bits](crate::ValueType). `labels` are its label holes, then its other exits that
    /// jump to or call a label. Surplus operands are ignored, so one call can serve a table that
    /// mixes generators.
    #[inline(always)]
    pub fn emit<const V: usize, const L: usize>(
        &mut self,
        stencil: Stencil<'a>,
        values: [u64; V],
        labels: [Label; L],
    ) -> Result<(), Error> {
        match self.emit_summary(stencil, values, labels) {
            Some(()) => Ok(()),
            None => self.emit_unsummarized(stencil, values, labels),
        }
    }

    /// Fails without moving the position, if anything is out of the ordinary.
    #[inline(always)]
    fn emit_summary<const V: usize, const L: usize>(
        &mut self,
        stencil: Stencil<'a>,
        values: [u64; V],
        labels: [Label; L],
    ) -> Option<()> {
        let slots = V.min(SLOTS);
        let offered = ((1 << slots) - 1) | if L > 0 { NEEDS_LABEL } else { 0 };
        let library = stencil.library;
        let record: &Record = window(library.records, stencil.record)?;
        if record[NEEDS] & !offered != 0 || !self.is_current(library) {
            return None;
        }
        let start = self.own.position;
        let end = (start as usize).checked_add(WINDOW)?;
        let copy: &mut [u8; WINDOW] = self
            .own
            .code
            .get_mut(start as usize..end)?
            .try_into()
            .ok()?;
        let code: &[u8; WINDOW] = record.last_chunk()?;
        let length = record[LENGTH];

        copy[..FIRST_COPY].copy_from_slice(&code[..FIRST_COPY]);
        if usize::from(length) > FIRST_COPY {
            copy[FIRST_COPY..MAX_SUMMARIZED].copy_from_slice(&code[FIRST_COPY..MAX_SUMMARIZED]);
        }
        for slot in 0..slots {
            let at = usize::from(record[FIRST_SLOT + 2 * slot]);
            let kind = usize::from(record[FIRST_SLOT + 2 * slot + 1]);
            let value = *values.get(kind % slots.next_power_of_two())?;
            let field = field(&library.classes[kind / SLOTS], value)?;
            // Reading the source, not the copy, spares a stall on the store just made.
            let word = u64::from_le_bytes(*code[at..].first_chunk()?) | field;
            *copy[at..].first_chunk_mut()? = word.to_le_bytes();
        }
        if L > 0 && record[NEEDS] & NEEDS_LABEL != 0 {
            let label = *labels.get(usize::from(record[LABEL_KIND] >> 5))?;
            return self.end_with_label(record, label);
        }
        self.own.position = start + u32::from(length);
        Some(())
    }

    /// Notes the label of the stencil that was just copied, and moves the position past it.
    #[inline(never)]
    fn end_with_label(&mut self, record: &Record, label: Label) -> Option<()> {
        let encoding = Encoding::decode(record[LABEL_KIND] & 0x1f, [0; 4])?;
        let (length, offset) = (u32::from(record[LENGTH]), u32::from(record[LABEL_OFFSET]));
        if !self.knows(label) || offset + 4 > length {
            return None;
        }
        let at = self.own.position + offset;
        self.own.position += length;
        if encoding.is_tail() {
            self.own.tail_branch(encoding, label);
        } else {
            self.own
                .refer(Reference::new(at, encoding, label, label_addend(encoding)));
        }
        Some(())
    }

    /// Takes the operands by value, so that the hot path need not keep them in memory.
    #[cold]
    #[inline(never)]
    fn emit_unsummarized<const V: usize, const L: usize>(
        &mut self,
        stencil: Stencil<'a>,
        values: [u64; V],
        labels: [Label; L],
    ) -> Result<(), Error> {
        self.emit_slices(stencil, &values, &labels)
    }

    /// As [`emit`](Self::emit), for operands whose number is known only at run time. It gives the
    /// same code, more slowly.
    pub fn emit_slices(
        &mut self,
        stencil: Stencil<'a>,
        values: &[u64],
        labels: &[Label],
    ) -> Result<(), Error> {
        let shape = stencil.check(values, labels.len())?;
        labels[..shape.label_count]
            .iter()
            .try_for_each(|&label| self.check_label(label))?;
        if !self.is_current(stencil.library) {
            self.admit(stencil.library)?;
        }
        let own = &mut self.own;
        let cold_size = if shape.cold.is_empty() {
            0
        } else {
            shape.cold.len() + 2 * shape.cold_align
        };
        own.reserve(
            shape.hot.len(),
            cold_size + shape.patches.len() * own.isa.veneer_size(),
        )?;

        let hot = own.position;
        own.append(shape.hot);
        let cold = if cold_size == 0 {
            0
        } else {
            own.cold.add(own.isa, shape.cold, shape.cold_align)
        };
        #[cfg(feature = "debug")]
        self.note_use(stencil, values, hot, cold);
        let copy = Instance {
            stencil,
            shape: &shape,
            hot,
            cold,
            values,
            labels,
        };
        if self.patch(&copy).is_none() {
            self.spoiled = true;
            return Err(Error::InvalidLibrary);
        }
        Ok(())
    }

    #[inline(always)]
    fn patch(&mut self, copy: &Instance<'a, '_>) -> Option<()> {
        let mut tail = None;
        for patch in copy.shape.patches {
            let Patch {
                part,
                offset,
                encoding,
                target,
                addend,
            } = Patch::decode(patch)?;
            let at_cold = part == Part::Cold;
            let (start, size) = match part {
                Part::Hot => (copy.hot, copy.shape.hot.len()),
                Part::Cold => (copy.cold, copy.shape.cold.len()),
            };
            let bytes_after = size
                .checked_sub(offset as usize)?
                .checked_sub(encoding.size())?;
            let (at, own) = (start + offset, &mut self.own);
            let label = match target {
                Target::Value(operand) => {
                    let value = copy
                        .values
                        .get(usize::from(operand))?
                        .wrapping_add_signed(addend);
                    let code = if at_cold {
                        &mut own.cold.bytes
                    } else {
                        &mut own.code
                    };
                    encoding.store(&mut code[at as usize..], value, 0)?;
                    continue;
                }
                Target::Hot | Target::Cold => {
                    let to_cold = target == Target::Cold;
                    let part = if to_cold { copy.cold } else { copy.hot };
                    let to = (addend as i32).wrapping_add_unsigned(part);
                    own.link(
                        Link {
                            at,
                            at_cold,
                            to,
                            to_cold,
                            encoding,
                        },
                        copy.hot,
                    );
                    continue;
                }
                Target::Label(operand) => *copy.labels.get(usize::from(operand))?,
                _ => own.pool_label(self.pool.intern(Item::of(copy.stencil.library, target)?)),
            };
            let reference = Reference::new(at, encoding, label, addend as i32);
            if at_cold {
                own.cold.references.push(reference);
            } else if encoding.is_tail()
                && bytes_after == 0
                && addend == label_addend(encoding).into()
            {
                tail = Some((encoding, label));
            } else {
                own.refer(reference);
            }
        }
        if let Some((encoding, label)) = tail {
            self.own.tail_branch(encoding, label);
        }
        Some(())
    }
}

/// One use of a stencil: where its parts were copied to, and its operands.
struct Instance<'a, 'call> {
    stencil: Stencil<'a>,
    shape: &'call Shape<'a>,
    hot: u32,
    cold: u32,
    values: &'call [u64],
    labels: &'call [Label],
}

#[inline(always)]
fn window<const N: usize>(bytes: &[u8], start: u32) -> Option<&[u8; N]> {
    bytes
        .get(start as usize..(start as usize).checked_add(N)?)?
        .try_into()
        .ok()
}

/// The bits that `value` puts in a slot's word, if the slot's class accepts it.
#[inline(always)]
fn field(class: &[u8; size_of::<Class>()], value: u64) -> Option<u64> {
    let class: &Class = class.as_chunks().0.try_into().ok()?;
    let [min, span, low_bits, addend, rotation, mask] = class.map(u64::from_le_bytes);
    if value.wrapping_sub(min) > span || value & low_bits != 0 {
        return None;
    }
    Some(value.wrapping_add(addend).rotate_left(rotation as u32) & mask)
}
