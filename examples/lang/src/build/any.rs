//! Expressions whose types are known only at run time.

use super::{Builder, Expr};
use crate::ast::ExprId;
use crate::{BinaryOp, Comparison, Returnable, Scalar, Type, UnaryOp, Value};

/// An [`Expr`] whose type is known only at run time, as in a query compiler.
///
/// It has the same operators. A type error is reported by [`Builder::finish`]. A Rust constant
/// keeps its own type, so add `1i64` to an `i64`.
#[derive(Clone, Copy, Debug)]
#[must_use = "an expression does nothing until a statement uses it"]
pub struct AnyExpr<'b> {
    pub(super) builder: &'b Builder,
    pub(super) id: ExprId,
}

/// An [`AnyExpr`], an [`Expr`], a [`Value`] or a Rust constant.
pub trait IntoAny<'b> {
    /// The expression, in the program of `builder`.
    #[track_caller]
    fn into_any(self, builder: &'b Builder) -> AnyExpr<'b>;
}

impl<'b> IntoAny<'b> for AnyExpr<'b> {
    fn into_any(self, _: &'b Builder) -> AnyExpr<'b> {
        self
    }
}

impl<'b, T: Returnable> IntoAny<'b> for Expr<'b, T> {
    fn into_any(self, _: &'b Builder) -> AnyExpr<'b> {
        self.erase()
    }
}

impl<'b> IntoAny<'b> for Value {
    fn into_any(self, builder: &'b Builder) -> AnyExpr<'b> {
        builder.expression(|draft| draft.constant(self))
    }
}

impl<'b, T: Scalar> IntoAny<'b> for T {
    fn into_any(self, builder: &'b Builder) -> AnyExpr<'b> {
        Value::from(self).into_any(builder)
    }
}

impl<'b> AnyExpr<'b> {
    pub(super) fn new(builder: &'b Builder, id: ExprId) -> Self {
        Self { builder, id }
    }

    /// The type. Once the program has a fault, every new expression is `Unit`.
    pub fn ty(self) -> Type {
        self.builder.draft.borrow().ty(self.id)
    }

    /// Shows the type to rustc. It is a fault if the expression is not a `T`.
    #[track_caller]
    pub fn typed<T: Returnable>(self) -> Expr<'b, T> {
        self.builder
            .check(|draft| draft.expect(self.id, T::TYPE, "the expression"));
        Expr::value(self)
    }

    /// Applies an operator to this.
    #[track_caller]
    pub fn unary(self, op: UnaryOp) -> Self {
        self.builder.expression(|draft| draft.unary(op, self.id))
    }

    /// Applies an operator to this and `other`.
    #[track_caller]
    pub fn binary(self, op: BinaryOp, other: impl IntoAny<'b>) -> Self {
        let other = self.builder.operand(other);
        self.builder
            .expression(|draft| draft.binary(op, self.id, other))
    }

    /// Compares this with `other`.
    #[track_caller]
    pub fn compare(self, comparison: Comparison, other: impl IntoAny<'b>) -> Expr<'b, bool> {
        let other = self.builder.operand(other);
        Expr::value(
            self.builder
                .expression(|draft| draft.compare(comparison, self.id, other)),
        )
    }

    /// Converts as [`Expr::cast`] does.
    #[track_caller]
    pub fn cast(self, to: Type) -> Self {
        self.builder.expression(|draft| draft.cast(self.id, to))
    }

    /// The `ty` that this pointer points to, which can be read or [`set`](Self::set).
    #[track_caller]
    pub fn load(self, ty: Type) -> Self {
        self.builder.expression(|draft| draft.load(self.id, ty))
    }

    /// This pointer plus a number of bytes.
    #[track_caller]
    pub fn offset(self, bytes: isize) -> Self {
        self.builder
            .expression(|draft| draft.offset(self.id, bytes as i64))
    }

    /// This pointer plus `index` times `stride` bytes. The index may be of any integer type.
    #[track_caller]
    pub fn element(self, index: impl IntoAny<'b>, stride: usize) -> Self {
        let index = self.builder.operand(index);
        self.builder
            .expression(|draft| draft.element(self.id, index, stride))
    }

    /// Element `index` of the array of `ty` that this pointer points to.
    #[track_caller]
    pub fn at(self, index: impl IntoAny<'b>, ty: Type) -> Self {
        self.element(index, ty.size()).load(ty)
    }

    /// A pointer to this variable or place in memory.
    #[track_caller]
    pub fn address(self) -> Self {
        self.builder.expression(|draft| draft.address(self.id))
    }

    /// Adds a statement that assigns to this variable or place in memory.
    #[track_caller]
    pub fn set(self, value: impl IntoAny<'b>) {
        let value = self.builder.operand(value);
        self.builder.check(|draft| draft.assign(self.id, value));
    }
}
