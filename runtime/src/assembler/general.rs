//! Emitting a stencil from its shape: the path that takes any stencil, and reports every error.

use super::Assembler;
use super::islands::Link;
use super::label::Label;
use super::section::Reference;
use crate::format::record::label_addend;
use crate::format::shape::Shape;
use crate::format::{Part, Patch, Target};
use crate::{Error, Library, Stencil};

impl<'a> Assembler<'a> {
    #[inline(never)]
    pub(super) fn emit_shape(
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
                    let code: &mut [u8] = if at_cold {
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
