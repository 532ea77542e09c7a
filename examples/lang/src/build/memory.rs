//! Pointers, arrays and the fields of structs.

use std::fmt;
use std::marker::PhantomData;

use super::expr::Form;
use super::{Expr, IntoExpr};
use crate::ast::ExprKind;
use crate::{Integer, Pointer};

/// A field of type `T` in the struct `S`. [`field!`](crate::field) makes one.
pub struct Field<S, T> {
    offset: usize,
    types: PhantomData<fn(S) -> T>,
}

/// Names a field of a struct: `field!(Point, x)`.
#[macro_export]
macro_rules! field {
    ($struct:ty, $field:tt) => {
        $crate::Field::new(::core::mem::offset_of!($struct, $field), |s: &$struct| {
            &raw const s.$field
        })
    };
}

impl<S, T> Field<S, T> {
    /// The function is there for its type.
    #[doc(hidden)]
    pub const fn new(offset: usize, _: fn(&S) -> *const T) -> Self {
        Self {
            offset,
            types: PhantomData,
        }
    }
}

impl<S, T> Clone for Field<S, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S, T> Copy for Field<S, T> {}

impl<S, T> fmt::Debug for Field<S, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field")
            .field("offset", &self.offset)
            .finish()
    }
}

impl<'b, T: 'static> Expr<'b, T> {
    /// C's `&self`: a pointer to this variable or place in memory.
    #[track_caller]
    pub fn address(self) -> Expr<'b, *mut T> {
        Expr::value(match self.form {
            Form::Value => self.any.address(),
            // Adding nothing keeps the result from being assignable itself.
            Form::Place { .. } => self.any.offset(0),
        })
    }

    /// C's `self.field`.
    #[track_caller]
    pub fn field<U>(self, field: Field<T, U>) -> Expr<'b, U> {
        Expr::place(
            self.address().any.offset(field.offset as isize),
            self.is_writable(),
        )
    }

    fn is_writable(self) -> bool {
        self.form != Form::Place { writable: false }
    }

    #[track_caller]
    pub(super) fn require_writable(self) {
        if !self.is_writable() {
            self.builder()
                .check::<()>(|_| Err("the place is reached through a `*const` pointer".into()));
        }
    }
}

impl<'b, P: Pointer> Expr<'b, P> {
    /// C's `*self`.
    #[track_caller]
    pub fn deref(self) -> Expr<'b, P::Target> {
        Expr::place(self.erase(), P::WRITABLE)
    }

    /// C's `self + count`, in elements.
    #[track_caller]
    pub fn offset<I: Integer>(self, count: impl IntoExpr<'b, I>) -> Self {
        Self::value(
            self.erase()
                .element(count.into_expr(self.builder()), size_of::<P::Target>()),
        )
    }

    /// C's `self[index]`.
    #[track_caller]
    pub fn at<I: Integer>(self, index: impl IntoExpr<'b, I>) -> Expr<'b, P::Target> {
        self.offset(index).deref()
    }

    /// Whether the pointer is null.
    #[track_caller]
    pub fn is_null(self) -> Expr<'b, bool> {
        self.eq(P::decode(0))
    }
}

impl<'b, T: 'static, const N: usize> Expr<'b, [T; N]> {
    /// A pointer to the first element.
    #[track_caller]
    fn as_pointer(self) -> Expr<'b, *mut T> {
        self.address().cast()
    }

    /// C's `self[index]`. Only a constant index is checked against the length.
    #[track_caller]
    pub fn index<I: Integer>(self, index: impl IntoExpr<'b, I>) -> Expr<'b, T> {
        let builder = self.builder();
        let index = index.into_expr(builder);
        let id = builder.operand(index);
        builder.check(|draft| match draft.kind(id) {
            ExprKind::Constant(bits) if bits >= N as u64 => Err(format!(
                "the index {} is outside an array of {N}",
                bits as i64
            )),
            _ => Ok(()),
        });
        Expr::place(self.as_pointer().offset(index).any, self.is_writable())
    }
}
