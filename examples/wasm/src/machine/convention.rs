//! How functions receive their arguments, and how large their frames can be.
//!
//! Frames lie on a stack of their own, which grows upward; the native stack holds only return
//! addresses. Parameter `i` has slot `i` of the callee's frame, and arrives there unless a register
//! is left for it. A lone result returns in the first register of its bank, and several in the
//! first slots.
//!
//! Short displacements reach the [`NEAR_SLOTS`] around the frame register. On entry those are the
//! ones just below the callee's frame, and it moves the register to take in its own first slots.
//! A small function's are all among them, so its calls leave the register where it is:
//!
//! ```text
//! | callers' frames | locals | context | spare operands | callee's frame
//!       |<---------------- near slots ----------------->|
//! ```

use crate::ValType;
use crate::stencils::constants::{FLOAT_ARGUMENTS, FRAME_BIAS, INT_ARGUMENTS, NEAR_WORD};

/// Parameters included. Web engines agree on this limit and the next.
pub const MAX_LOCALS: usize = 50_000;
/// Also the most results.
pub const MAX_PARAMS: usize = 1000;
pub const MAX_OPERANDS: usize = 1 << 20;

pub const NEAR_SLOTS: u32 = (FRAME_BIAS + NEAR_WORD) as u32 / 8;
/// On entry, the frame register is this many bytes below the frame.
pub const REGISTER_TO_FRAME: usize = NEAR_WORD as usize;

/// A call takes 16 bytes of the native stack. If it takes no less of the frames' stack, then one
/// check guards both.
pub const MIN_FRAME_SLOTS: u32 = 2;

/// A function checks only its frame register, so this much lies beyond the limit.
pub const MAX_FRAME_BYTES: usize =
    8 * (MAX_LOCALS + 2 * NEAR_SLOTS as usize + MAX_OPERANDS + 2 * MAX_PARAMS);

#[derive(Clone, Copy)]
pub enum Argument {
    Integer(u8),
    Float(u8),
    Slot,
}

/// Hands out the places of a function's arguments, in order.
#[derive(Default)]
pub struct Arguments {
    integers: u8,
    floats: u8,
}

impl Arguments {
    #[inline(always)]
    pub fn next(&mut self, ty: ValType) -> Argument {
        if !ty.is_float() && self.integers < INT_ARGUMENTS as u8 {
            self.integers += 1;
            Argument::Integer(self.integers - 1)
        } else if ty.is_float() && self.floats < FLOAT_ARGUMENTS as u8 {
            self.floats += 1;
            Argument::Float(self.floats - 1)
        } else {
            Argument::Slot
        }
    }
}
