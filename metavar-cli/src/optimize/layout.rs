//! Orders blocks and inverts branches, so that the first exit falls through.
//!
//! ```text
//!     jle   next                  jg    otherwise
//!     jmp   otherwise    =>
//!
//!     jne   .L1                   je    .L2
//!     incq  %r14                  decq  %r14
//!     jmp   next         =>       jmp   otherwise
//! .L1:                        .L2:
//!     decq  %r14                  incq  %r14
//!     jmp   otherwise
//! ```
//!
//! Clang's order is kept but for one move, since it knows the loops and the probabilities.

use crate::{
    assembly::{Destination, End, Function},
    isa::Machine,
};

/// The search is cubic, and in a stencil this large one jump does not matter.
const MOST_BLOCKS_SEARCHED: usize = 48;

pub(super) fn order_blocks(function: &mut Function, machine: &dyn Machine) {
    if function.order.len() <= MOST_BLOCKS_SEARCHED {
        move_first_exit_last(function);
    }
    for (index, next) in [function.part(false), function.part(true)].concat() {
        if let End::Branch {
            test,
            taken,
            otherwise,
        } = &mut function.blocks[index].end
            && Some(*taken) == next
            && let Some(inverse) = machine.invert(test)
        {
            *test = inverse;
            std::mem::swap(taken, otherwise);
        }
    }
}

/// Moves to the end the run of blocks, ending in the first exit, that saves the most jumps.
fn move_first_exit_last(function: &mut Function) {
    let original = function.order.clone();
    let mut best = (jump_count(function), original.clone());
    for (last, &block) in original.iter().enumerate() {
        if function.blocks[block]
            .end
            .destinations()
            .any(|to| to == Destination::FIRST_EXIT)
        {
            for first in (1..=last).rev() {
                function.order.clone_from(&original);
                function.order[first..].rotate_left(last + 1 - first);
                let jumps = jump_count(function);
                if jumps < best.0 {
                    best = (jumps, function.order.clone());
                }
            }
        }
    }
    function.order = best.1;
}

/// The unconditional jumps that the hot part needs, once its branches are inverted.
fn jump_count(function: &Function) -> usize {
    let needs_jump = |&(block, next): &(usize, Option<Destination>)| {
        let end = &function.blocks[block].end;
        end.destinations().next().is_some() && end.destinations().all(|to| Some(to) != next)
    };
    function.part(false).into_iter().filter(needs_jump).count()
}
