//! Which registers are live, and which instructions use a definition: what folding needs to know.

use crate::{
    assembly::{Destination, End, Function, Instruction},
    interface::Interface,
    isa::{Effects, Machine, RegisterSet},
};

/// An instruction: its block, and its index in that block's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub block: usize,
    pub index: usize,
}

/// What takes the place of an instruction. The place after a block's body is its branch.
pub(crate) type Edit = (Place, Vec<Instruction>);

/// Makes edits that are each at a different place.
pub(crate) fn apply(function: &mut Function, mut edits: Vec<Edit>) {
    edits.sort_by_key(|(place, _)| *place);
    for (place, mut replacement) in edits.into_iter().rev() {
        let block = &mut function.blocks[place.block];
        match &mut block.end {
            End::Branch { test, .. } if place.index == block.body.len() => {
                *test = replacement.remove(0)
            }
            _ => block.replace(place.index, replacement),
        }
    }
}

/// Facts about a function whose exits are not yet lowered. Any change to it outdates them.
pub(crate) struct Dataflow<'a> {
    function: &'a Function,
    interface: &'a Interface,
    /// For each block, those of its body and then that of its end.
    effects: Vec<Vec<Effects>>,
    live_in: Vec<RegisterSet>,
}

impl<'a> Dataflow<'a> {
    pub fn new(function: &'a Function, machine: &dyn Machine, interface: &'a Interface) -> Self {
        let effects = function.blocks.iter().map(|block| {
            let end = match &block.end {
                End::Branch { test, .. } => machine.effects(test),
                _ => Effects::default(),
            };
            block
                .body
                .iter()
                .map(|instruction| machine.effects(instruction))
                .chain([end])
                .collect()
        });
        let live_in = vec![0; function.blocks.len()];
        let mut flow = Self {
            function,
            interface,
            effects: effects.collect(),
            live_in,
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &block in function.order.iter().rev() {
                let live = flow.live_before(Place { block, index: 0 });
                changed |= std::mem::replace(&mut flow.live_in[block], live) != live;
            }
        }
        flow
    }

    /// Every instruction in the bodies of the printed blocks.
    pub fn places(&self) -> impl Iterator<Item = Place> + use<'a> {
        let function = self.function;
        function.order.iter().flat_map(move |&block| {
            (0..function.blocks[block].body.len()).map(move |index| Place { block, index })
        })
    }

    pub fn effects(&self, place: Place) -> Effects {
        self.effects[place.block][place.index]
    }

    fn live_at(&self, destination: Destination) -> RegisterSet {
        match destination {
            Destination::Block(block) => self.live_in[block],
            Destination::Exit(exit) => self.interface.exits[exit].reads,
        }
    }

    pub fn live_out(&self, block: usize) -> RegisterSet {
        self.function
            .successors(block)
            .fold(0, |live, to| live | self.live_at(to))
    }

    fn live_before(&self, place: Place) -> RegisterSet {
        let rest = self.effects[place.block][place.index..].iter().rev();
        rest.fold(self.live_out(place.block), |live, effects| {
            live & !effects.kills | effects.reads
        })
    }

    pub fn live_after(&self, place: Place) -> RegisterSet {
        self.live_before(Place {
            index: place.index + 1,
            ..place
        })
    }

    /// The instructions that read what `definition` leaves in `register`.
    ///
    /// There is no answer unless each sees that definition alone, with the registers `inputs` as
    /// they were at the definition, and no exit or branch reads it.
    pub fn uses(
        &self,
        definition: Place,
        register: RegisterSet,
        inputs: RegisterSet,
    ) -> Option<Vec<Place>> {
        let mut uses = Vec::new();
        let mut pending = vec![(
            Place {
                index: definition.index + 1,
                ..definition
            },
            false,
        )];
        'paths: while let Some((start, mut is_stale)) = pending.pop() {
            let block = start.block;
            let length = self.function.blocks[block].body.len();
            for index in start.index..=length {
                let effects = self.effects[block][index];
                if effects.reads & register != 0 {
                    if is_stale || index == length {
                        return None;
                    }
                    uses.push(Place { block, index });
                }
                if effects.writes & register != 0 {
                    let is_changed_in_part = (effects.kills | effects.reads) & register == 0;
                    if is_changed_in_part {
                        return None;
                    }
                    if effects.kills & register != 0 {
                        continue 'paths;
                    }
                    is_stale = true;
                }
                is_stale |= effects.writes & inputs != 0;
            }
            for to in self
                .function
                .successors(block)
                .filter(|&to| self.live_at(to) & register != 0)
            {
                match to {
                    Destination::Block(block) if block != 0 && self.function.edges_to(to) == 1 => {
                        pending.push((Place { block, index: 0 }, is_stale));
                    }
                    _ => return None,
                }
            }
        }
        Some(uses)
    }
}
