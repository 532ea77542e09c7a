//! Passes over a stencil's assembly that do what stock clang cannot know to do.

mod cold;
pub(crate) mod dataflow;
mod layout;
mod thread;

use std::{fmt, str::FromStr};

use crate::{
    Error,
    assembly::{Function, Instruction},
    interface::Interface,
    isa::Machine,
};

/// A step of the optimizer. Each can be switched off, and none changes what a stencil does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Pass {
    /// Drops a move of the value that a branch has just shown its register to hold.
    DropKnownValues,
    /// Makes a jump to a jump go straight to the end of the chain.
    ThreadJumps,
    /// Makes a hole an immediate or a displacement of the instruction that uses it.
    FoldHoles,
    /// Moves unlikely blocks to the cold part.
    SplitCold,
    /// Orders blocks and inverts branches, so that the first exit falls through.
    OrderBlocks,
    /// Derives variants that differ only in their registers from one, without compiling them.
    RenameRegisters,
}

impl Pass {
    /// Every pass, in the order in which they run.
    pub const ALL: &[Self] = &[
        Self::DropKnownValues,
        Self::ThreadJumps,
        Self::FoldHoles,
        Self::SplitCold,
        Self::OrderBlocks,
        Self::RenameRegisters,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::DropKnownValues => "drop-known-values",
            Self::ThreadJumps => "thread-jumps",
            Self::FoldHoles => "fold-holes",
            Self::SplitCold => "split-cold",
            Self::OrderBlocks => "order-blocks",
            Self::RenameRegisters => "rename-registers",
        }
    }
}

impl fmt::Display for Pass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Pass {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL
            .iter()
            .copied()
            .find(|pass| pass.name() == name)
            .ok_or_else(|| {
                let names: Vec<_> = Self::ALL.iter().map(|pass| pass.name()).collect();
                Error::new(format!(
                    "there is no pass `{name}`; the passes are {}",
                    names.join(", ")
                ))
            })
    }
}

/// Runs `passes`, and lowers holes and exits to real instructions.
///
/// `hinted` says that the source has branch hints, so the order of its blocks is not just a guess.
pub(crate) fn optimize(
    function: &mut Function,
    machine: &dyn Machine,
    interface: &Interface,
    passes: &[Pass],
    hinted: bool,
) {
    let mut passes = passes.to_vec();
    passes.retain(|&pass| machine.allows(pass, function));
    let runs = |pass| passes.contains(&pass);
    if runs(Pass::SplitCold) && hinted {
        cold::note_unlikely_blocks(function, interface);
    }
    if runs(Pass::DropKnownValues) {
        machine.drop_known_values(function, interface);
    }
    if runs(Pass::ThreadJumps) {
        thread::thread_jumps(function, machine);
    }
    if runs(Pass::FoldHoles) {
        machine.fold_holes(function, interface);
    }
    for block in &mut function.blocks {
        for index in (0..block.body.len()).rev() {
            if block.body[index].mnemonic == Instruction::LOAD_HOLE {
                block.replace(index, machine.load_hole(&block.body[index]));
            }
        }
    }
    function.lower_exits(machine, interface);
    if runs(Pass::SplitCold) {
        cold::split(function, machine, interface);
    }
    if runs(Pass::OrderBlocks) {
        layout::order_blocks(function, machine);
    }
}
