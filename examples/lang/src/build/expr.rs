//! Expressions whose types rustc checks.

use std::fmt;
use std::marker::PhantomData;

use super::{AnyExpr, Builder, IntoAny};
use crate::ast::{ExprId, ExprKind};
use crate::{Returnable, Scalar, Type};

/// An expression of type `T`.
///
/// It is a piece of program, not a value: it is evaluated anew wherever a statement uses it.
/// To evaluate it once, keep it in a [variable](super::Body::var).
///
/// rustc refuses operands of different types, and arguments or results that do not fit:
///
/// ```compile_fail,E0277
/// metavar_lang::Builder::new().function::<fn(i32, i64)>("mixed", |f, (a, b)| f.evaluate(a + b));
/// ```
///
/// ```compile_fail,E0277
/// let builder = metavar_lang::Builder::new();
/// let abs = builder.host("abs", i32::abs);
/// builder.function::<fn(f64)>("argument", |f, (x,)| f.run(abs, (x,)));
/// ```
///
/// ```compile_fail,E0277
/// metavar_lang::Builder::new().function::<fn(u8) -> bool>("result", |f, (x,)| f.return_(x));
/// ```
#[must_use = "an expression does nothing until a statement uses it"]
pub struct Expr<'b, T> {
    pub(super) any: AnyExpr<'b>,
    pub(super) form: Form,
    ty: PhantomData<fn() -> T>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Value,
    /// The expression is the address of the `T`, which may be a struct or an array.
    Place {
        writable: bool,
    },
}

/// An [`Expr`] of type `T`, or a Rust constant of that type.
pub trait IntoExpr<'b, T> {
    /// The expression, in the program of `builder`.
    #[track_caller]
    fn into_expr(self, builder: &'b Builder) -> Expr<'b, T>;
}

impl<'b, T: Scalar> IntoExpr<'b, T> for Expr<'b, T> {
    fn into_expr(self, _: &'b Builder) -> Self {
        self
    }
}

impl<'b, T: Scalar> IntoExpr<'b, T> for T {
    fn into_expr(self, builder: &'b Builder) -> Expr<'b, T> {
        Expr::value(self.into_any(builder))
    }
}

impl<'b, T> Expr<'b, T> {
    pub(super) fn value(any: AnyExpr<'b>) -> Self {
        Self {
            any,
            form: Form::Value,
            ty: PhantomData,
        }
    }

    pub(super) fn place(address: AnyExpr<'b>, writable: bool) -> Self {
        Self {
            any: address,
            form: Form::Place { writable },
            ty: PhantomData,
        }
    }

    pub(super) fn builder(self) -> &'b Builder {
        self.any.builder
    }
}

impl<'b, T: Returnable> Expr<'b, T> {
    /// Hides the type from rustc.
    #[track_caller]
    pub fn erase(self) -> AnyExpr<'b> {
        match self.form {
            Form::Value => self.any,
            Form::Place { .. } => self.any.load(T::TYPE),
        }
    }
}

impl<'b, T: Scalar> Expr<'b, T> {
    /// Adds a statement that assigns to this variable or place in memory.
    #[track_caller]
    pub fn set(self, value: impl IntoExpr<'b, T>) {
        self.require_writable();
        self.erase().set(value.into_expr(self.builder()));
    }

    /// Converts between numbers and `bool` as Rust's `as` does, but that a number becomes the
    /// `bool` "is not zero"; and between pointers and 64-bit integers.
    #[track_caller]
    pub fn cast<U: Scalar>(self) -> Expr<'b, U> {
        Expr::value(self.erase().cast(U::TYPE))
    }
}

impl<'b> Expr<'b, bool> {
    /// `self && other`: evaluates `other` only if this is true.
    #[track_caller]
    pub fn and(self, other: impl IntoExpr<'b, bool>) -> Self {
        self.short_circuit(ExprKind::AndThen, other)
    }

    /// `self || other`: evaluates `other` only if this is false.
    #[track_caller]
    pub fn or(self, other: impl IntoExpr<'b, bool>) -> Self {
        self.short_circuit(ExprKind::OrElse, other)
    }

    /// C's `self ? then : otherwise`: evaluates only the one chosen.
    #[track_caller]
    pub fn select<T: Scalar>(
        self,
        then: impl IntoExpr<'b, T>,
        otherwise: impl IntoExpr<'b, T>,
    ) -> Expr<'b, T> {
        let builder = self.builder();
        Expr::value(self.select_any(then.into_expr(builder), otherwise.into_expr(builder)))
    }

    /// [`select`](Self::select), for a type that is known only at run time.
    #[track_caller]
    pub fn select_any(self, then: impl IntoAny<'b>, otherwise: impl IntoAny<'b>) -> AnyExpr<'b> {
        let builder = self.builder();
        let (condition, then, otherwise) = (
            builder.operand(self),
            builder.operand(then),
            builder.operand(otherwise),
        );
        builder.expression(|draft| draft.select(condition, then, otherwise))
    }

    #[track_caller]
    fn short_circuit(
        self,
        kind: fn(ExprId, ExprId) -> ExprKind,
        other: impl IntoExpr<'b, bool>,
    ) -> Self {
        let builder = self.builder();
        let kind = kind(
            builder.operand(self),
            builder.operand(other.into_expr(builder)),
        );
        Self::value(builder.expression(|draft| draft.add(kind, Type::Bool)))
    }
}

impl<T> Clone for Expr<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Expr<'_, T> {}

impl<T> fmt::Debug for Expr<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Expr<{}>", std::any::type_name::<T>())
    }
}
