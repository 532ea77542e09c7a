//! Threads jumps to jumps.
//!
//! ```text
//!     jg    .L1                   jg    otherwise
//!     jmp   next         =>       jmp   next
//! .L1:
//!     jmp   otherwise
//! ```

use crate::{
    assembly::{Destination, End, Function},
    isa::Machine,
};

pub(super) fn thread_jumps(function: &mut Function, machine: &dyn Machine) {
    for index in 0..function.blocks.len() {
        let end = match &function.blocks[index].end {
            End::Jump(to) => End::Jump(resolve(function, *to)),
            End::Branch {
                test,
                taken,
                otherwise,
            } if machine.invert(test).is_some() => {
                match (resolve(function, *taken), resolve(function, *otherwise)) {
                    (taken, otherwise) if taken == otherwise => End::Jump(taken),
                    (taken, otherwise) => End::Branch {
                        test: test.clone(),
                        taken,
                        otherwise,
                    },
                }
            }
            _ => continue,
        };
        function.blocks[index].end = end;
    }
    function.prune();
}

/// The end of the chain of bare jumps that starts at `destination`.
fn resolve(function: &Function, mut destination: Destination) -> Destination {
    // The bound is for `for (;;);`.
    for _ in 0..function.blocks.len() {
        let Destination::Block(index) = destination else {
            break;
        };
        let block = &function.blocks[index];
        match block.end {
            End::Jump(next) if block.body.is_empty() => destination = next,
            _ => break,
        }
    }
    destination
}
