//! Jumps, binding, and the peepholes between them:
//!
//! ```text
//! jmp L;  L:           =>  L:
//! jcc X;  jmp L;  X:   =>  jncc L;  X:
//! L: ...  jcc/jmp L    =>  a two-byte branch, on x86-64 when L is near
//! ```
//!
//! Each takes bytes off the end of the code only, so nothing that is already resolved moves.

use alloc::vec::Vec;

use super::instructions::{SHORT_BRANCH_SIZE, X86_JCC_SIZE, X86_SHORT_JMP, invert, x86_short_jcc};
use super::label::{Label, UNBOUND};
use super::section::{Reference, Section, TooLarge};
use crate::Isa;
use crate::format::Encoding;
use crate::format::record::label_addend;
use crate::isa::X86_JMP;

/// A position that code never has.
const NOWHERE: u32 = u32::MAX;
/// Every branch that a peephole rewrites ends in a field of this size.
const FIELD_SIZE: u32 = 4;
/// How far back a two-byte branch reaches, from its end.
const SHORT_REACH: u32 = 128;
const NO_LABEL: Label = Label {
    section: 0,
    index: UNBOUND,
};

/// What the end of the code holds. An entry counts only while its `end` is where it should be.
pub(super) struct Peephole {
    tail: Tail,
    jump: Jump,
    /// The labels bound since that jump, which move if it goes.
    after_jump: Vec<u32>,
    last_bound: u32,
    /// A position that the code before does not fall through to.
    dead_end: u32,
}

#[derive(Clone, Copy)]
struct Tail {
    end: u32,
    label: Label,
    encoding: Encoding,
}

#[derive(Clone, Copy)]
struct Jump {
    start: u32,
    end: u32,
    label: Label,
    /// Whether the only way to it is from the tail branch, not taken.
    follows_tail: bool,
}

impl Default for Peephole {
    fn default() -> Self {
        Self {
            tail: Tail {
                end: NOWHERE,
                label: NO_LABEL,
                encoding: Encoding::X86TailJcc32,
            },
            jump: Jump {
                start: NOWHERE,
                end: NOWHERE,
                label: NO_LABEL,
                follows_tail: false,
            },
            after_jump: Vec::new(),
            last_bound: NOWHERE,
            dead_end: 0,
        }
    }
}

impl Peephole {
    pub fn reset(&mut self) {
        self.forget_branches();
        (self.last_bound, self.dead_end) = (NOWHERE, 0);
    }

    pub fn forget_jump(&mut self) {
        self.jump.end = NOWHERE;
    }

    pub fn forget_branches(&mut self) {
        (self.tail.end, self.jump.end) = (NOWHERE, NOWHERE);
    }
}

impl Section {
    /// Notes that control does not fall through to the position.
    #[inline]
    pub fn end_flow(&mut self) {
        self.peephole.dead_end = self.position;
    }

    /// Whether control may arrive at the position.
    pub fn is_reachable(&self) -> bool {
        self.peephole.dead_end != self.position || self.peephole.last_bound == self.position
    }

    /// Returns false, and changes nothing, if `label` has a place already.
    #[inline(always)]
    pub fn bind(&mut self, label: Label) -> bool {
        let own = label.section == self.id;
        if own && self.places.get(label.index as usize) != Some(&UNBOUND) {
            return false;
        }
        if self.peephole.jump.end == self.position {
            self.bind_after_jump(label);
        }
        if own {
            self.places[label.index as usize] = self.position;
        } else {
            self.exports.push((label, self.position));
        }
        self.peephole.last_bound = self.position;
        true
    }

    fn bind_after_jump(&mut self, label: Label) {
        let Peephole { tail, jump, .. } = self.peephole;
        let inverts = jump.follows_tail && tail.label == label;
        if jump.label == label {
            self.drop_jump();
        } else if inverts && invert(tail.encoding, &mut self.code[..tail.end as usize]) {
            self.drop_jump();
            self.withdraw(tail.end, tail.encoding);
            self.tail_branch(tail.encoding, jump.label);
        } else if label.section == self.id {
            return self.peephole.after_jump.push(label.index);
        } else {
            // An exported place is not moved, so the jump has to stay.
            return self.peephole.forget_jump();
        }
        self.peephole.forget_branches();
        self.peephole.dead_end = NOWHERE;
        for &moved in &self.peephole.after_jump {
            self.places[moved as usize] = self.position;
        }
    }

    fn drop_jump(&mut self) {
        let Jump { start, end, .. } = self.peephole.jump;
        if end - start >= FIELD_SIZE {
            self.withdraw(end, self.isa.jump().1);
        }
        self.position = start;
        // Until they have their new place, these must not look like targets of a backward branch.
        for &moved in &self.peephole.after_jump {
            self.places[moved as usize] = UNBOUND;
        }
    }

    /// Takes back the reference of the branch that ends at `end`, if it is not resolved yet.
    fn withdraw(&mut self, end: u32, encoding: Encoding) {
        let at = end - FIELD_SIZE;
        if self.displacements.pop_if(|last| last.at == at).is_none() {
            self.list_for(encoding).pop_if(|last| last.at == at);
        }
    }

    /// Whether an x86-64 branch that ends at `end` is too far from `label` to be shortened.
    #[inline(always)]
    fn is_distant(&self, label: Label, end: u32) -> bool {
        let place = self.places.get(label.index as usize);
        place.is_some_and(|&place| end.wrapping_sub(place) > SHORT_REACH + FIELD_SIZE)
    }

    /// Emits the commonest jump, a long one on x86-64 to a label of its own, or else nothing.
    #[inline(always)]
    pub fn jump_plainly(&mut self, label: Label) -> Option<()> {
        let start = self.position;
        let end = start + 1 + FIELD_SIZE;
        if self.isa != Isa::X86_64 || !self.owns(label) || !self.is_distant(label, end) {
            return None;
        }
        self.window()?[0] = X86_JMP;
        self.displace(start + 1, label)?;
        self.position = end;
        self.note_jump(start, label);
        Some(())
    }

    /// As `tail_branch`, for the commonest case only. The branch ends at `end`.
    #[inline(always)]
    pub fn tail_jcc_plainly(&mut self, at: u32, end: u32, label: Label) -> Option<()> {
        if !self.is_distant(label, end) {
            return None;
        }
        self.displace(at, label)?;
        let encoding = Encoding::X86TailJcc32;
        self.peephole.tail = Tail {
            end,
            label,
            encoding,
        };
        Some(())
    }

    pub fn jump(&mut self, label: Label) -> Result<(), TooLarge> {
        let (bytes, encoding) = self.isa.jump();
        self.reserve(bytes.len(), 0)?;
        let start = self.position;
        if let Some(distance) = self.short_distance(start, label) {
            self.grow(SHORT_BRANCH_SIZE)
                .copy_from_slice(&[X86_SHORT_JMP, distance]);
        } else {
            self.append(bytes);
            self.refer_from_end(encoding, label);
        }
        self.note_jump(start, label);
        Ok(())
    }

    #[inline(always)]
    fn note_jump(&mut self, start: u32, label: Label) {
        let peephole = &mut self.peephole;
        let follows_tail = peephole.tail.end == start && peephole.last_bound != start;
        peephole.jump = Jump {
            start,
            end: self.position,
            label,
            follows_tail,
        };
        peephole.after_jump.clear();
        self.end_flow();
    }

    /// Sends the tail branch that ends at the position to `label`.
    #[inline(always)]
    pub fn tail_branch(&mut self, encoding: Encoding, label: Label) {
        if !self.shorten_jcc(label) {
            self.refer_from_end(encoding, label);
            self.peephole.tail = Tail {
                end: self.position,
                label,
                encoding,
            };
        }
    }

    #[inline(always)]
    fn refer_from_end(&mut self, encoding: Encoding, label: Label) {
        let at = self.position - FIELD_SIZE;
        self.refer(Reference::new(at, encoding, label, label_addend(encoding)));
    }

    #[inline]
    fn shorten_jcc(&mut self, label: Label) -> bool {
        let start = self.position.saturating_sub(X86_JCC_SIZE as u32);
        let Some(distance) = self.short_distance(start, label) else {
            return false;
        };
        let jcc = &mut self.code[start as usize..self.position as usize];
        let Some(opcode) = x86_short_jcc(jcc) else {
            return false;
        };
        jcc[..SHORT_BRANCH_SIZE].copy_from_slice(&[opcode, distance]);
        self.position = start + SHORT_BRANCH_SIZE as u32;
        true
    }

    /// The 8-bit displacement of a backward x86 branch that starts at `start`, if one suffices.
    #[inline]
    fn short_distance(&self, start: u32, label: Label) -> Option<u8> {
        let back = start.checked_sub(self.place(label)?)? + SHORT_BRANCH_SIZE as u32;
        (self.isa == Isa::X86_64 && back <= SHORT_REACH).then_some((back as u8).wrapping_neg())
    }
}
