//! The checked syntax tree that every back end reads.
//!
//! Expressions live in one arena and statements in one list a function, in source order, so a
//! tree of any depth is built and freed without recursion. An expression that is used twice is
//! stored once and evaluated twice.

use std::ops::Range;

use crate::Type;

/// An operator with one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum UnaryOp {
    /// `-x`, on numbers. Integers wrap.
    Neg,
    /// `!x`, on integers and `bool`.
    Not,
}

/// An operator whose operands and result have one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BinaryOp {
    /// `+`, on numbers. Integers wrap.
    Add,
    /// `-`, on numbers. Integers wrap.
    Sub,
    /// `*`, on numbers. Integers wrap.
    Mul,
    /// `/`, on numbers. Integers round toward zero, wrap, and fail on a zero divisor.
    Div,
    /// `%`, on integers. Fails on a zero divisor.
    Rem,
    /// `&`, on integers and `bool`. Evaluates both operands.
    And,
    /// `|`, on integers and `bool`. Evaluates both operands.
    Or,
    /// `^`, on integers and `bool`.
    Xor,
    /// `<<`, on integers. The count is taken modulo the width.
    Shl,
    /// `>>`, on integers; arithmetic if they are signed. The count is taken modulo the width.
    Shr,
}

/// A comparison of two values of one type. With a NaN, only `Ne` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    /// `==`
    Eq,
    /// `!=`
    Ne,
    /// `<`
    Lt,
    /// `<=`
    Le,
    /// `>`
    Gt,
    /// `>=`
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ExprId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LocalId(pub u32);

impl LocalId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A run of [`Tree::arguments`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct ArgumentList {
    pub start: u32,
    pub len: u8,
}

/// Operands are evaluated from left to right.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ExprKind {
    /// Canonical bits.
    Constant(u64),
    Local(LocalId),
    AddressOf(LocalId),
    Load(ExprId),
    /// A pointer plus a number of bytes.
    Offset(ExprId, i64),
    /// A pointer plus an integer times a stride.
    Element(ExprId, ExprId, u32),
    Unary(UnaryOp, ExprId),
    Binary(BinaryOp, ExprId, ExprId),
    Compare(Comparison, ExprId, ExprId),
    AndThen(ExprId, ExprId),
    OrElse(ExprId, ExprId),
    /// Evaluates the condition and then only one of the others.
    Select(ExprId, ExprId, ExprId),
    Cast(ExprId),
    /// Calls one of [`Tree::functions`].
    Call(u32, ArgumentList),
    /// Calls one of the program's hosts: a Rust function or a user-defined node.
    HostCall(u32, ArgumentList),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Expression {
    pub kind: ExprKind,
    pub ty: Type,
    /// Whether evaluating it involves a call, or a node that needs registers as a call does.
    pub calls: bool,
    /// Whether evaluating it may write to memory.
    pub writes: bool,
    pub depth: u16,
}

/// A compound statement is followed by the statements inside it, up to the position `end`.
/// Each of its parts is a scope.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Statement {
    Declare(LocalId, ExprId),
    /// Declares storage for a struct, an array or a Rust object.
    Reserve {
        local: LocalId,
        zeroed: bool,
    },
    Assign(LocalId, ExprId),
    Store {
        address: ExprId,
        value: ExprId,
    },
    Evaluate(ExprId),
    /// Evaluates the expression on every way out of the scope. It reads no variable.
    Defer(ExprId),
    Scope {
        end: u32,
    },
    If {
        condition: ExprId,
        otherwise: u32,
        end: u32,
    },
    /// The body runs up to `step`, which is where `continue` goes.
    Loop {
        condition: ExprId,
        step: u32,
        end: u32,
    },
    Try {
        handler: u32,
        end: u32,
    },
    Break,
    Continue,
    Return(Option<ExprId>),
}

impl Statement {
    /// The position after this statement, which is at `position`, and all that is inside it.
    pub fn end(self, position: u32) -> u32 {
        match self {
            Self::Scope { end }
            | Self::If { end, .. }
            | Self::Loop { end, .. }
            | Self::Try { end, .. } => end,
            _ => position + 1,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Local {
    /// `Unit` for reserved storage.
    pub ty: Type,
    /// The bytes it takes in a frame: a multiple of 8.
    pub size: u32,
    pub align: u8,
    /// Whether its address is taken, so that any store or call may change it.
    pub in_memory: bool,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub name: String,
    pub parameters: Vec<Type>,
    pub result: Type,
    /// The parameters first.
    pub locals: Vec<LocalId>,
    /// Control reaches their end only if the result is `Unit`.
    pub statements: Vec<Statement>,
}

impl Definition {
    pub fn body(&self) -> Range<u32> {
        0..self.statements.len() as u32
    }
}

#[derive(Debug, Default)]
pub(crate) struct Tree {
    pub expressions: Vec<Expression>,
    pub arguments: Vec<ExprId>,
    pub locals: Vec<Local>,
    pub functions: Vec<Definition>,
    /// Whether there is a `Defer` or a `Try`, and so any work to do on the path of a failure.
    pub has_guards: bool,
}

impl Tree {
    #[inline]
    pub fn expression(&self, id: ExprId) -> &Expression {
        &self.expressions[id.0 as usize]
    }

    #[inline]
    pub fn local(&self, id: LocalId) -> &Local {
        &self.locals[id.index()]
    }

    pub fn arguments(&self, list: ArgumentList) -> &[ExprId] {
        &self.arguments[list.start as usize..][..list.len.into()]
    }

    /// Visits the operands of an expression in order.
    #[inline(always)]
    pub fn for_each_operand(&self, kind: ExprKind, mut visit: impl FnMut(ExprId)) {
        use ExprKind::*;
        match kind {
            Constant(_) | Local(_) | AddressOf(_) => {}
            Load(a) | Offset(a, _) | Unary(_, a) | Cast(a) => visit(a),
            Element(a, b, _)
            | Binary(_, a, b)
            | Compare(_, a, b)
            | AndThen(a, b)
            | OrElse(a, b) => {
                visit(a);
                visit(b);
            }
            Select(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Call(_, list) | HostCall(_, list) => {
                self.arguments(list).iter().copied().for_each(visit)
            }
        }
    }
}
