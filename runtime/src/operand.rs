//! Holes and exits: what a generator takes when it is emitted.

use crate::Scalar;

/// What fills a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
#[non_exhaustive]
pub enum HoleKind {
    /// A value of a built-in type.
    Scalar(Scalar),
    /// A value whose type is given by the generator's metavar with this index.
    Var(u32),
    /// An offset that folds into an addressing mode.
    Offset,
    /// A pointer to data.
    Pointer,
    /// The address of a host function.
    Function,
    /// The address of a label. It is a label operand; the other kinds are value operands.
    Label,
}

/// How control leaves a stencil through an exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
#[non_exhaustive]
pub enum ExitKind {
    /// Jumps to a label, or falls through if it is the first exit.
    Jump,
    /// Calls a label, then goes on to the first exit.
    Call,
    /// Returns from the innermost call.
    Return,
    /// Jumps to an address that the stencil computes.
    IndirectJump,
    /// Calls an address that the stencil computes, then goes on to the first exit.
    IndirectCall,
    /// Abandons every generated frame and returns from the entry.
    Escape,
}
