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
use super::label::Label;
use super::section::Reference;
use crate::format::Encoding;
use crate::format::record::{
    Class, FIRST_SLOT, LABEL_KIND, LABEL_OFFSET, LENGTH, LONG_COPY, NEEDS_LABEL, NEEDS_LONG_COPY,
    NEEDS_ROTATION, Record, SHORT_COPY, SLOT_SIZE, SLOTS, WINDOW, label_addend,
};
use crate::{Error, Library, Stencil};

/// The bytes that are copied for the smallest stencils, which are most of any program.
const TINY_COPY: usize = 16;

/// Inlined code serves the host's instruction set, and every x86-64 field begins with a byte.
const INLINED_ROTATION: u8 = if cfg!(target_arch = "x86_64") {
    0
} else {
    NEEDS_ROTATION
};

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
        let value = |operand: usize| match values[..] {
            [only] => Some(only),
            [first, second] => Some(hint::select_unpredictable(operand & 1 == 0, first, second)),
            _ => values.get(operand).copied(),
        };
        let tiny = u16::from_le_bytes([TINY_COPY as u8 - 1, u8::from(V > 0) | INLINED_ROTATION]);
        let emitted = if !self.is_current(stencil.library) {
            None
        } else if stencil.head() & !tiny == 0 {
            self.emit_tiny(stencil, values.first().copied())
        } else if V > 1 || L > 0 {
            // This keeps the registers for the case above.
            hint::cold_path();
            let label = if L > 0 { NEEDS_LABEL } else { 0 };
            let offered = ((1 << V.min(SLOTS)) - 1) | label | INLINED_ROTATION;
            self.emit_summary(stencil, offered, value, &labels)
        } else {
            None
        };
        if emitted.is_some() {
            return Ok(());
        }
        // Fresh copies, so that only this branch needs the operands in memory.
        let values: [_; V] = array::from_fn(|operand| values[operand]);
        let labels: [_; L] = array::from_fn(|operand| labels[operand]);
        self.emit_out_of_line(
            stencil.library,
            stencil.window,
            stencil.tag,
            &values,
            &labels,
        )
    }

    /// Emits a stencil that is shorter than [`TINY_COPY`], with no label and at most one slot.
    ///
    /// The slot is filled even if it is idle: whether a stencil has a hole may be hard to predict,
    /// and a missed branch costs more than the work.
    #[inline(always)]
    fn emit_tiny(&mut self, stencil: Stencil<'a>, value: Option<u64>) -> Option<()> {
        let patch = match value {
            Some(value) => Some(patched(stencil, 0, INLINED_ROTATION, |_| Some(value))?),
            None => None,
        };
        let start = self.own.position;
        let copy = self.own.window()?;
        copy[..TINY_COPY].copy_from_slice(&code(stencil.window)[..TINY_COPY]);
        if let Some((at, word)) = patch {
            *copy[at..].first_chunk_mut()? = word;
        }
        self.own.position = start + u32::from(stencil.head() as u8);
        Some(())
    }

    /// Takes the stencil in pieces, so that its callers can keep it in registers.
    #[cold]
    #[inline(never)]
    fn emit_out_of_line(
        &mut self,
        library: &'a Library<'a>,
        window: &'a Record,
        tag: u64,
        values: &[u64],
        labels: &[Label],
    ) -> Result<(), Error> {
        self.emit_slices(
            Stencil {
                window,
                library,
                tag,
            },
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
        const OFFERED: u8 = ((1 << SLOTS) - 1) | NEEDS_LABEL | NEEDS_LONG_COPY | NEEDS_ROTATION;
        let value = |operand: usize| values.get(operand).copied();
        if self.make_current_again(stencil.library)
            && self.emit_summary(stencil, OFFERED, value, labels).is_some()
        {
            return Ok(());
        }
        self.emit_shape(&stencil, values, labels)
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
        let (record, [length, needs]) = (stencil.window, stencil.head().to_le_bytes());
        if needs & !offered != 0 {
            hint::cold_path();
            return None;
        }
        let (start, needs) = (self.own.position, needs & offered);
        let copy = self.own.window()?;
        copy[..SHORT_COPY].copy_from_slice(&code(record)[..SHORT_COPY]);
        if needs & NEEDS_LONG_COPY != 0 {
            copy[SHORT_COPY..LONG_COPY].copy_from_slice(&code(record)[SHORT_COPY..LONG_COPY]);
        }
        for slot in (0..SLOTS).take_while(|slot| needs >> slot & 1 != 0) {
            let (at, word) = patched(stencil, slot, offered, &value)?;
            *copy[at..].first_chunk_mut()? = word;
        }
        let end = start + u32::from(length);
        if needs & NEEDS_LABEL != 0 {
            let label = *labels.get(usize::from(record[LABEL_KIND] >> 5))?;
            if self.note_displacement(record, start, end, label).is_none() {
                return self.end_with_label(record, label);
            }
        }
        self.own.position = end;
        Some(())
    }

    /// Notes the label of the stencil that was just copied, if it is of the commonest kinds.
    #[inline(always)]
    fn note_displacement(
        &mut self,
        record: &Record,
        start: u32,
        end: u32,
        label: Label,
    ) -> Option<()> {
        if !cfg!(target_arch = "x86_64") || !self.own.owns(label) {
            return None;
        }
        let at = start + u32::from(record[LABEL_OFFSET]);
        match record[LABEL_KIND] {
            Encoding::X86_TAIL_JCC => self.own.tail_jcc_plainly(at, end, label),
            Encoding::X86_BRANCH => self.own.displace(at, label),
            _ => None,
        }
    }

    /// Notes any label of the stencil that was just copied, and moves the position past it.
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
}

#[inline(always)]
fn code(record: &Record) -> &[u8] {
    &record[record.len() - WINDOW..]
}

/// The word that a slot stores, and where, if its class passes its value. The word comes from the
/// record: reading the copy would stall on the store just made.
#[inline(always)]
fn patched(
    stencil: Stencil<'_>,
    slot: usize,
    offered: u8,
    value: impl Fn(usize) -> Option<u64>,
) -> Option<(usize, [u8; 8])> {
    let field = |index: usize| usize::from(stencil.window[FIRST_SLOT + SLOT_SIZE * slot + index]);
    let (at, class, turn) = (field(0), field(1), field(2));
    let class: &Class = stencil.library.classes.0[class..].first_chunk()?;
    let word = |index: usize| u64::from_le_bytes(class[index]);
    let (least, forbidden, addend, mask) = (word(0), word(1), word(2), word(3));
    let value = value(turn >> 6)?;
    if value.wrapping_sub(least) & forbidden != 0 {
        return None;
    }
    let rotation = if offered & NEEDS_ROTATION == 0 {
        0
    } else {
        turn as u32
    };
    let field = value.wrapping_add(addend).rotate_left(rotation) & mask;
    let word = u64::from_le_bytes(*code(stencil.window)[at..].first_chunk()?) | field;
    Some((at, word.to_le_bytes()))
}
