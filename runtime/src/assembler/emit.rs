//! Emitting a stencil: the hot path.
//!
//! A stencil that its record summarizes takes a copy of fixed width, which may run past its end,
//! then one store for each field. Both the record and the buffer are seen through windows of fixed
//! size, and offsets are bytes, so the compiler proves every access in bounds.
//!
//! There are three tiers. `emit` inlines what its operands can need. `emit_slices` is one shared
//! copy that meets any summary's needs. All else, errors included, is left to `emit_shape`.

use core::{array, hint};

use super::Assembler;
use super::islands::{Link, reach_class};
use super::label::{Label, POOLED};
use super::section::Reference;
use crate::format::record::{
    Class, Classes, FIRST_SLOT, HEAD_SIZE, LABEL_KIND, LABEL_OFFSET, LENGTH, LONG_COPY, NEEDS,
    NEEDS_LABEL, NEEDS_LONG_COPY, Record, SHORT_COPY, SLOT_SIZE, SLOTS, WINDOW, label_addend,
};
use crate::format::shape::Shape;
use crate::format::{Encoding, Part, Patch, Target};
use crate::{Error, Library, Stencil};

/// The bytes that are copied for the smallest stencils, which are most of any program.
const TINY_COPY: usize = 16;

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
        if is_tiny(stencil.head, V)
            && self
                .emit_tiny(stencil, values.first().copied().unwrap_or(0))
                .is_some()
        {
            return Ok(());
        }
        let slots = V.min(SLOTS);
        let offered = ((1 << slots) - 1) | if L > 0 { NEEDS_LABEL } else { 0 };
        let value = |operand: usize| match values[..] {
            [only] => Some(only),
            [first, second] => Some(hint::select_unpredictable(operand & 1 == 0, first, second)),
            _ => values.get(operand).copied(),
        };
        if self
            .emit_summary(stencil, offered, value, &labels)
            .is_some()
        {
            return Ok(());
        }
        // Fresh copies, so that only this branch needs the operands in memory.
        let values: [_; V] = array::from_fn(|operand| values[operand]);
        let labels: [_; L] = array::from_fn(|operand| labels[operand]);
        self.emit_out_of_line(
            stencil.library,
            stencil.window,
            stencil.generator,
            &values,
            &labels,
        )
    }

    /// Emits a stencil that [`is_tiny`]. Every test comes before the first store, which leaves few
    /// values to keep for the other paths.
    #[inline(always)]
    fn emit_tiny(&mut self, stencil: Stencil<'a>, value: u64) -> Option<()> {
        let record = stencil.window;
        let code: &[u8; WINDOW] = record.last_chunk()?;
        let ([length, _, at, class], turn) = (stencil.head, record[FIRST_SLOT + 2]);
        let field = field(stencil.library.classes, class, turn, value)?;
        let word = u64::from_le_bytes(*code[at.into()..].first_chunk()?) | field;
        if !self.is_current(stencil.library) {
            return None;
        }
        let start = self.own.position;
        let copy = self.own.window()?;
        copy[..TINY_COPY].copy_from_slice(&code[..TINY_COPY]);
        *copy[at.into()..].first_chunk_mut()? = word.to_le_bytes();
        self.own.position = start + u32::from(length);
        Some(())
    }

    /// Takes the stencil in pieces, for the same reason.
    #[cold]
    fn emit_out_of_line(
        &mut self,
        library: &'a Library<'a>,
        window: &'a Record,
        generator: u32,
        values: &[u64],
        labels: &[Label],
    ) -> Result<(), Error> {
        self.emit_slices(
            Stencil::with_window(window, library, generator),
            values,
            labels,
        )
    }

    /// As [`emit`](Self::emit), for operands whose number is known only at run time. It is not
    /// inlined.
    pub fn emit_slices(
        &mut self,
        stencil: Stencil<'a>,
        values: &[u64],
        labels: &[Label],
    ) -> Result<(), Error> {
        const OFFERED: u8 = ((1 << SLOTS) - 1) | NEEDS_LABEL | NEEDS_LONG_COPY;
        let value = |operand: usize| values.get(operand).copied();
        match self.emit_summary(stencil, OFFERED, value, labels) {
            Some(()) => Ok(()),
            None => self.emit_shape(&stencil, values, labels),
        }
    }

    /// `offered` is a constant: the needs that this copy of the code can meet. Fails, without
    /// moving the position, if anything is out of the ordinary.
    #[inline(always)]
    fn emit_summary(
        &mut self,
        stencil: Stencil<'a>,
        offered: u8,
        value: impl Fn(usize) -> Option<u64>,
        labels: &[Label],
    ) -> Option<()> {
        let (record, classes) = (stencil.window, stencil.library.classes);
        let (needs, length) = (stencil.head[NEEDS], record[LENGTH]);
        if needs & !offered != 0 || !self.is_current(stencil.library) {
            hint::cold_path();
            return None;
        }
        let code: &[u8; WINDOW] = record.last_chunk()?;
        // The word that a slot stores, and where. It comes from the source: reading the copy would
        // stall on the store just made.
        let patched = |slot: usize| {
            let [at, class, turn] = *record[FIRST_SLOT + SLOT_SIZE * slot..].first_chunk()?;
            let field = field(classes, class, turn, value(usize::from(turn >> 6))?)?;
            let word = u64::from_le_bytes(*code[at.into()..].first_chunk()?) | field;
            Some((usize::from(at), word.to_le_bytes()))
        };
        // Inlined code fills the first slot even if it is idle: whether a stencil has a hole is
        // hard to predict, and a missed branch costs more than the work.
        let inlined = offered & NEEDS_LONG_COPY == 0;
        let slots = (needs | u8::from(inlined)) & offered;
        let first = if slots & 1 != 0 {
            Some(patched(0)?)
        } else {
            None
        };

        let start = self.own.position;
        let copy = self.own.window()?;
        copy[..SHORT_COPY].copy_from_slice(&code[..SHORT_COPY]);
        if needs & offered & NEEDS_LONG_COPY != 0 {
            copy[SHORT_COPY..LONG_COPY].copy_from_slice(&code[SHORT_COPY..LONG_COPY]);
        }
        if let Some((at, word)) = first {
            *copy[at..].first_chunk_mut()? = word;
        }
        // One test skips all that most stencils lack.
        if needs & offered & !1 == 0 {
            self.own.position = start + u32::from(length);
            return Some(());
        }
        for slot in (1..SLOTS).take_while(|slot| slots >> slot & 1 != 0) {
            let (at, word) = patched(slot)?;
            *copy[at..].first_chunk_mut()? = word;
        }
        if needs & offered & NEEDS_LABEL != 0 {
            let label = *labels.get(usize::from(record[LABEL_KIND] >> 5))?;
            return self.end_with_label(record, label);
        }
        self.own.position = start + u32::from(length);
        Some(())
    }

    /// Notes the label of the stencil that was just copied, and moves the position past it.
    #[inline(never)]
    fn end_with_label(&mut self, record: &Record, label: Label) -> Option<()> {
        // Decided here, so that each of these two gets code of its own.
        match Encoding::decode(record[LABEL_KIND] & 0x1f, [0; 4])? {
            Encoding::X86TailJcc32 => self.note_label(record, Encoding::X86TailJcc32, label),
            Encoding::X86Branch32 => self.note_label(record, Encoding::X86Branch32, label),
            encoding => self.note_label(record, encoding, label),
        }
    }

    #[inline(always)]
    fn note_label(&mut self, record: &Record, encoding: Encoding, label: Label) -> Option<()> {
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

    #[inline(never)]
    fn emit_shape(
        &mut self,
        stencil: &Stencil<'a>,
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
        self.note_use(*stencil, values, hot, cold);
        let copy = Instance {
            library: stencil.library,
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
                _ => own.pool_label(self.pool.intern_target(copy.library, target)?),
            };
            let reference = Reference::new(at, encoding, label, addend as i32);
            if at_cold {
                own.cold.references.push(reference);
            } else if encoding.is_tail()
                && bytes_after == 0
                && addend == label_addend(encoding).into()
            {
                tail = Some((encoding, label));
            } else if label.index & POOLED != 0 && reach_class(encoding).is_none() {
                // No checkpoint could resolve it, and it needs no veneer.
                own.deferred.push(reference);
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
    library: &'a Library<'a>,
    shape: &'call Shape<'a>,
    hot: u32,
    cold: u32,
    values: &'call [u64],
    labels: &'call [Label],
}

/// The bits that `value` puts in a slot's word, if the slot's class passes it.
#[inline(always)]
fn field(classes: &Classes, class: u8, rotation: u8, value: u64) -> Option<u64> {
    let class: &Class = classes[class.into()..].first_chunk()?;
    let [least, forbidden, addend, mask] = class.map(u64::from_le_bytes);
    let field = value.wrapping_add(addend).rotate_left(rotation.into()) & mask;
    (value.wrapping_sub(least) & forbidden == 0).then_some(field)
}

/// Whether a stencil is shorter than [`TINY_COPY`], with no label and at most one of `values`.
#[inline(always)]
fn is_tiny(head: [u8; HEAD_SIZE], values: usize) -> bool {
    let allowed = u16::from_le_bytes([TINY_COPY as u8 - 1, u8::from(values > 0)]);
    u16::from_le_bytes([head[LENGTH], head[NEEDS]]) & !allowed == 0
}
