//! The kinds of operand that closures are specialized for.

use super::{Failed, Frame, Preparer};
use crate::ast::{ExprId, ExprKind};

/// Computes canonical bits.
pub(super) type Evaluate = Box<dyn Fn(Frame) -> Result<u64, Failed> + Send + Sync>;

pub(super) trait Source: Send + Sync + 'static {
    fn get(&self, frame: Frame) -> Result<u64, Failed>;
}

pub(super) struct Slot(usize);
pub(super) struct Constant(u64);

impl Source for Slot {
    #[inline(always)]
    fn get(&self, frame: Frame) -> Result<u64, Failed> {
        Ok(frame.get(self.0))
    }
}

impl Source for Constant {
    #[inline(always)]
    fn get(&self, _: Frame) -> Result<u64, Failed> {
        Ok(self.0)
    }
}

impl Source for Evaluate {
    #[inline(always)]
    fn get(&self, frame: Frame) -> Result<u64, Failed> {
        self(frame)
    }
}

pub(super) enum Operand {
    Slot(Slot),
    Constant(Constant),
    Nested(Evaluate),
}

/// For the nodes that are too rare to specialize.
impl Source for Operand {
    #[inline(always)]
    fn get(&self, frame: Frame) -> Result<u64, Failed> {
        specialize!(self, |source| source.get(frame))
    }
}

/// Expands `$body` once for each kind of operand.
macro_rules! specialize {
    ($operand:expr, |$source:ident| $body:expr) => {
        match $operand {
            Operand::Slot($source) => $body,
            Operand::Constant($source) => $body,
            Operand::Nested($source) => $body,
        }
    };
}
pub(super) use specialize;

impl Operand {
    pub fn slot(offset: usize) -> Self {
        Self::Slot(Slot(offset))
    }

    pub fn into_closure(self) -> Evaluate {
        match self {
            Self::Nested(evaluate) => evaluate,
            leaf => map(leaf, Ok),
        }
    }
}

/// A node with one operand.
pub(super) fn map(
    a: Operand,
    apply: impl Fn(u64) -> Result<u64, Failed> + Send + Sync + 'static,
) -> Evaluate {
    specialize!(a, |a| Box::new(move |frame| apply(a.get(frame)?)))
}

/// A node with two operands.
pub(super) fn combine(
    a: Operand,
    b: Operand,
    apply: impl Fn(u64, u64) -> Result<u64, Failed> + Send + Sync + 'static,
) -> Evaluate {
    specialize!(a, |a| specialize!(b, |b| Box::new(move |frame| apply(
        a.get(frame)?,
        b.get(frame)?
    ))))
}

impl Preparer<'_> {
    pub(super) fn operand(&mut self, id: ExprId) -> Operand {
        match self.tree.expression(id).kind {
            ExprKind::Constant(bits) => Operand::Constant(Constant(bits)),
            ExprKind::Local(local) if !self.tree.local(local).in_memory => {
                Operand::slot(self.offset(local))
            }
            ExprKind::Offset(base, 0) => self.operand(base),
            _ => Operand::Nested(self.nested(id)),
        }
    }
}
