//! Holes and exits: what a generator takes when it is emitted.

use crate::Scalar;
use crate::format::cursor::Cursor;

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

/// A hole of a generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hole<'a> {
    name: &'a str,
    type_name: &'a str,
    kind: HoleKind,
}

impl<'a> Hole<'a> {
    pub(crate) fn read(item: &mut Cursor<'a>) -> Self {
        let (name, type_name) = (item.str(), item.str());
        let kind = match (item.u32(), item.u32()) {
            (0, scalar) => Scalar::from_code(scalar).map(HoleKind::Scalar),
            (1, var) => Some(HoleKind::Var(var)),
            (2, _) => Some(HoleKind::Offset),
            (3, _) => Some(HoleKind::Pointer),
            (4, _) => Some(HoleKind::Function),
            (5, _) => Some(HoleKind::Label),
            _ => None,
        };
        item.intact &= kind.is_some();
        Self {
            name,
            type_name,
            kind: kind.unwrap_or(HoleKind::Offset),
        }
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// Its type as the spec wrote it.
    pub fn type_name(&self) -> &'a str {
        self.type_name
    }

    /// What fills it.
    pub fn kind(&self) -> HoleKind {
        self.kind
    }
}

/// An exit of a generator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit<'a> {
    name: &'a str,
    kind: ExitKind,
}

impl<'a> Exit<'a> {
    pub(crate) fn read(item: &mut Cursor<'a>) -> Self {
        use ExitKind::*;
        let name = item.str();
        let kinds = [Jump, Call, Return, IndirectJump, IndirectCall, Escape];
        let kind = kinds.get(item.u32() as usize).copied();
        item.intact &= kind.is_some();
        Self {
            name,
            kind: kind.unwrap_or(Jump),
        }
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// How control leaves through it.
    pub fn kind(&self) -> ExitKind {
        self.kind
    }
}
