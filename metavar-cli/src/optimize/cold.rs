//! Moves unlikely blocks to the cold part, which the assembler places out of line.
//!
//! ```text
//!     addq  %r15, %r14            addq  %r15, %r14
//!     jo    .L1                   jo    cold
//!     jmp   next         =>       ----------------
//! .L1:                        cold:
//!     incq  (%r13)                incq  (%r13)
//!     jmp   next                  jmp   next
//! ```
//!
//! Assembly text holds no probabilities, but clang lays the likeliest path out first. Where the
//! source has branch hints, what follows that path is unlikely. Without hints the order is a
//! guess, and only blocks that must trap or take an `unlikely` exit are moved.

use crate::{
    assembly::{Destination, End, Function},
    interface::Interface,
    isa::Machine,
};

/// Must see the blocks in clang's order, each exit still ending one of its own.
pub(super) fn note_unlikely_blocks(function: &mut Function, interface: &Interface) {
    let first_likely_exit = interface.exits.iter().position(|exit| !exit.unlikely);
    let ends_likely_path = |&block: &usize| match function.blocks[block].end {
        End::Jump(Destination::Exit(exit)) => Some(exit) == first_likely_exit,
        _ => false,
    };
    if let Some(last) = function.order.iter().position(ends_likely_path) {
        for &block in &function.order[last + 1..] {
            function.blocks[block].unlikely = true;
        }
    }
}

pub(super) fn split(function: &mut Function, machine: &dyn Machine, interface: &Interface) {
    // Jump tables may hold distances between blocks, and some branches cannot be patched.
    let is_rigid = |&block: &usize| matches!(&function.blocks[block].end, End::Branch { test, .. } if machine.invert(test).is_none());
    if function.has_labels() || function.order.iter().any(is_rigid) {
        return;
    }
    let mut is_hot = vec![false; function.blocks.len()];
    loop {
        let leads_on = |destination| match destination {
            Destination::Block(block) => is_hot[block],
            Destination::Exit(exit) => !interface.exits[exit].unlikely,
        };
        let warms = |&&index: &&usize| {
            let block = &function.blocks[index];
            let goes_on = matches!(block.end, End::Leave) || block.end.destinations().any(leads_on);
            goes_on && !block.unlikely && !is_hot[index]
        };
        match function.order.iter().rfind(warms) {
            Some(&block) => is_hot[block] = true,
            None => break,
        }
    }
    // A stencil that is unlikely as a whole is for its user to place.
    if is_hot[0] {
        for (block, is_hot) in function.blocks.iter_mut().zip(is_hot) {
            block.cold = !is_hot;
        }
    }
}
