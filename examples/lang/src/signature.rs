//! Parameter lists as tuples, so that rustc checks calls in both directions.

use std::marker::PhantomData;

use crate::build::{AnyExpr, Builder, Expr, IntoExpr};
use crate::{Returnable, Scalar, Type};

mod sealed {
    pub trait Sealed {}
}
use sealed::Sealed;

/// A tuple of up to eight [`Scalar`]s.
pub trait Parameters: Sealed + Copy + 'static {
    /// The same types, as the checker sees them.
    const TYPES: &'static [Type];
    /// A tuple of one [`Expr`] for each.
    type Exprs<'b>;
    #[doc(hidden)]
    fn exprs<'b>(parameters: &[AnyExpr<'b>]) -> Self::Exprs<'b>;
    #[doc(hidden)]
    fn encode(self) -> impl AsRef<[u64]>;
    /// # Safety
    ///
    /// `bits` must point to a value for each parameter.
    #[doc(hidden)]
    unsafe fn read(bits: *const u64) -> Self;
}

/// A function pointer type, such as `fn(i32, *mut u8) -> bool`, that spells a signature.
pub trait Signature: Sealed {
    /// The parameters.
    type Parameters: Parameters;
    /// The result.
    type Output: Returnable;
}

/// What can be passed as a `T`: an expression or a constant, or a `*mut` for a `*const`.
///
/// Only this crate implements it.
pub trait Argument<'b, T> {
    #[doc(hidden)]
    #[track_caller]
    fn into_argument(self, builder: &'b Builder) -> AnyExpr<'b>;
}

impl<'b, T: Scalar, E: IntoExpr<'b, T>> Argument<'b, T> for E {
    fn into_argument(self, builder: &'b Builder) -> AnyExpr<'b> {
        self.into_expr(builder).erase()
    }
}

impl<'b, T: 'static> Argument<'b, *const T> for Expr<'b, *mut T> {
    fn into_argument(self, _: &'b Builder) -> AnyExpr<'b> {
        self.erase()
    }
}

/// A tuple of one [`Argument`] for each of the parameters `P`.
///
/// Only this crate implements it.
pub trait Arguments<'b, P> {
    #[doc(hidden)]
    #[track_caller]
    fn into_arguments(self, builder: &'b Builder) -> impl AsRef<[AnyExpr<'b>]>;
}

/// A Rust function, closure or method that programs can call.
///
/// Its parameters are [`Scalar`]s, but the first may be a `&T` or `&mut T`, for which a program
/// passes a pointer. rustc infers `Form`, which tells these cases apart.
///
/// Only this crate implements it.
pub trait HostFn<Form>: Send + Sync + 'static {
    /// The parameters, as a program sees them.
    type Parameters: Parameters;
    /// What the Rust code returns.
    type Output;
    /// # Safety
    ///
    /// A pointer that stands for a reference must be valid as one during the call.
    #[doc(hidden)]
    unsafe fn invoke(&self, arguments: Self::Parameters) -> Self::Output;
}

#[doc(hidden)]
pub struct Shared<T>(PhantomData<T>);
#[doc(hidden)]
pub struct Unique<T>(PhantomData<T>);

macro_rules! tuple {
    ($($T:ident $E:ident $i:tt),*) => {
        impl<$($T: Scalar),*> Sealed for ($($T,)*) {}

        #[allow(unused_variables, clippy::unused_unit)]
        impl<$($T: Scalar),*> Parameters for ($($T,)*) {
            const TYPES: &'static [Type] = &[$($T::TYPE),*];
            type Exprs<'b> = ($(Expr<'b, $T>,)*);
            fn exprs<'b>(parameters: &[AnyExpr<'b>]) -> Self::Exprs<'b> {
                ($(parameters[$i].typed::<$T>(),)*)
            }
            fn encode(self) -> impl AsRef<[u64]> {
                [$(self.$i.encode()),*]
            }
            #[inline]
            unsafe fn read(bits: *const u64) -> Self {
                // SAFETY: the caller's promise.
                ($($T::decode(unsafe { bits.add($i).read() }),)*)
            }
        }

        impl<R: Returnable, $($T: Scalar),*> Sealed for fn($($T),*) -> R {}

        impl<R: Returnable, $($T: Scalar),*> Signature for fn($($T),*) -> R {
            type Parameters = ($($T,)*);
            type Output = R;
        }

        #[allow(unused_variables)]
        impl<'b, $($T, $E: Argument<'b, $T>),*> Arguments<'b, ($($T,)*)> for ($($E,)*) {
            fn into_arguments(self, builder: &'b Builder) -> impl AsRef<[AnyExpr<'b>]> {
                [$(self.$i.into_argument(builder)),*]
            }
        }

        #[allow(unused_variables)]
        impl<F, R, $($T: Scalar),*> HostFn<($($T,)*)> for F
        where
            F: Fn($($T),*) -> R + Send + Sync + 'static,
        {
            type Parameters = ($($T,)*);
            type Output = R;
            unsafe fn invoke(&self, arguments: Self::Parameters) -> R {
                self($(arguments.$i),*)
            }
        }
    };
}

macro_rules! method {
    ($form:ident, $pointer:ty, [$($borrow:tt)*], $($T:ident $i:tt),*) => {
        impl<F, R, S: 'static, $($T: Scalar),*> HostFn<$form<(S, $($T,)*)>> for F
        where
            F: Fn($($borrow)* S, $($T),*) -> R + Send + Sync + 'static,
        {
            type Parameters = ($pointer, $($T,)*);
            type Output = R;
            unsafe fn invoke(&self, arguments: Self::Parameters) -> R {
                // SAFETY: the caller's promise.
                self(unsafe { $($borrow)* *arguments.0 }, $(arguments.$i),*)
            }
        }
    };
}

macro_rules! arity {
    ($($T:ident $E:ident $i:tt),*) => {
        tuple!(T0 E0 0 $(, $T $E $i)*);
        method!(Shared, *const S, [&], $($T $i),*);
        method!(Unique, *mut S, [&mut], $($T $i),*);
    };
}

tuple!();
arity!();
arity!(T1 E1 1);
arity!(T1 E1 1, T2 E2 2);
arity!(T1 E1 1, T2 E2 2, T3 E3 3);
arity!(T1 E1 1, T2 E2 2, T3 E3 3, T4 E4 4);
arity!(T1 E1 1, T2 E2 2, T3 E3 3, T4 E4 4, T5 E5 5);
arity!(T1 E1 1, T2 E2 2, T3 E3 3, T4 E4 4, T5 E5 5, T6 E6 6);
arity!(T1 E1 1, T2 E2 2, T3 E3 3, T4 E4 4, T5 E5 5, T6 E6 6, T7 E7 7);
