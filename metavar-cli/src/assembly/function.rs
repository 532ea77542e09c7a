//! A stencil as a control-flow graph.

use metavar_spec::ExitKind;

use super::{Instruction, Origin};
use crate::{interface::Interface, isa::Machine};

/// A stencil's code. Block 0 is its entry.
#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    pub blocks: Vec<Block>,
    /// The blocks that are printed, in order, starting with the entry.
    pub order: Vec<usize>,
}

/// Instructions that run in sequence.
#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    /// The labels by which something other than a branch, such as a jump table, refers to it.
    pub labels: Vec<String>,
    pub body: Vec<Instruction>,
    pub end: End,
    pub end_origin: Origin,
    /// Whether it is an exit that the spec calls unlikely.
    pub unlikely: bool,
    pub cold: bool,
}

/// How a block ends. The printer leaves out a jump to whatever comes next.
#[derive(Clone, Debug, Default)]
pub(crate) enum End {
    Jump(Destination),
    Branch {
        /// The conditional branch, without its target.
        test: Instruction,
        taken: Destination,
        otherwise: Destination,
    },
    /// The body's last instruction jumps to one of the blocks that have labels.
    Dispatch,
    /// The body's last instruction is a return or a computed exit.
    Leave,
    /// The body's last instruction traps.
    #[default]
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    Block(usize),
    Exit(usize),
}

impl Destination {
    /// Once exits are lowered, this is the end of the hot part.
    pub const FIRST_EXIT: Self = Self::Exit(0);
}

impl Block {
    /// Replaces one instruction of the body by any number, which take over its origin.
    pub fn replace(&mut self, index: usize, replacement: Vec<Instruction>) {
        let origin = self.body[index].origin.clone();
        let stamped = replacement.into_iter().map(|instruction| Instruction {
            origin: origin.clone(),
            ..instruction
        });
        self.body.splice(index..=index, stamped);
    }
}

impl End {
    /// Where its direct jumps lead.
    pub fn destinations(&self) -> impl Iterator<Item = Destination> + use<> {
        let pair = match *self {
            Self::Jump(to) => [Some(to), None],
            Self::Branch {
                taken, otherwise, ..
            } => [Some(taken), Some(otherwise)],
            Self::Dispatch | Self::Leave | Self::Stop => [None, None],
        };
        pair.into_iter().flatten()
    }
}

impl Function {
    /// Where control can go from `block`.
    pub fn successors(&self, block: usize) -> impl Iterator<Item = Destination> {
        let end = &self.blocks[block].end;
        let candidates = if matches!(end, End::Dispatch) {
            self.blocks.len()
        } else {
            0
        };
        let landings = (0..candidates).filter(|&block| !self.blocks[block].labels.is_empty());
        end.destinations().chain(landings.map(Destination::Block))
    }

    /// The number of edges that lead to `destination`.
    pub fn edges_to(&self, destination: Destination) -> usize {
        let edges = self.order.iter().flat_map(|&block| self.successors(block));
        edges.filter(|&edge| edge == destination).count()
    }

    /// Whether anything but a branch refers to a block.
    pub fn has_labels(&self) -> bool {
        self.blocks.iter().any(|block| !block.labels.is_empty())
    }

    /// Drops from the order the blocks that nothing leads to.
    pub fn prune(&mut self) {
        let mut reached = vec![false; self.blocks.len()];
        let is_root = |&block: &usize| block == 0 || !self.blocks[block].labels.is_empty();
        let mut pending: Vec<_> = (0..self.blocks.len()).filter(is_root).collect();
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block], true) {
                for destination in self.blocks[block].end.destinations() {
                    if let Destination::Block(next) = destination {
                        pending.push(next);
                    }
                }
            }
        }
        self.order.retain(|&block| reached[block]);
    }

    /// The printed blocks of one part, each with what follows it there.
    pub fn part(&self, cold: bool) -> Vec<(usize, Option<Destination>)> {
        let blocks = self
            .order
            .iter()
            .copied()
            .filter(|&block| self.blocks[block].cold == cold);
        let next = blocks
            .clone()
            .skip(1)
            .map(|block| Some(Destination::Block(block)));
        blocks
            .zip(next.chain([(!cold).then_some(Destination::FIRST_EXIT)]))
            .collect()
    }

    /// For when a pass has removed all that the function did to the stack.
    pub fn forget_frame(&mut self) {
        for block in &mut self.blocks {
            let origins = block
                .body
                .iter_mut()
                .filter_map(|instruction| instruction.origin.as_mut());
            for origin in origins.chain([&mut block.end_origin]) {
                origin.frame = Default::default();
            }
        }
    }

    /// Replaces each exit that is not a plain jump by the instructions that it stands for.
    pub fn lower_exits(&mut self, machine: &dyn Machine, interface: &Interface) {
        let lowered = |destination, origin: &Origin| {
            let Destination::Exit(index) = destination else {
                return None;
            };
            let exit = &interface.exits[index];
            let end = match exit.kind {
                ExitKind::Jump => return None,
                ExitKind::Call | ExitKind::IndirectCall => End::Jump(Destination::FIRST_EXIT),
                ExitKind::Return | ExitKind::IndirectJump | ExitKind::Escape => End::Leave,
                _ => crate::unknown_to_this_version(),
            };
            Some(Block {
                body: origin.stamp(machine.leave(exit)),
                end,
                end_origin: origin.clone(),
                unlikely: exit.unlikely,
                ..Block::default()
            })
        };
        for index in std::mem::take(&mut self.order) {
            self.order.push(index);
            let origin = self.blocks[index].end_origin.clone();
            match self.blocks[index].end.clone() {
                End::Jump(to) => {
                    if let Some(tail) = lowered(to, &origin) {
                        self.blocks[index].body.extend(tail.body);
                        self.blocks[index].end = tail.end;
                        self.blocks[index].unlikely = tail.unlikely;
                    }
                }
                End::Branch {
                    test,
                    mut taken,
                    mut otherwise,
                } => {
                    for edge in [&mut otherwise, &mut taken] {
                        if let Some(tail) = lowered(*edge, &origin) {
                            *edge = Destination::Block(self.blocks.len());
                            self.order.push(self.blocks.len());
                            self.blocks.push(tail);
                        }
                    }
                    self.blocks[index].end = End::Branch {
                        test,
                        taken,
                        otherwise,
                    };
                }
                End::Dispatch | End::Leave | End::Stop => {}
            }
        }
    }
}
