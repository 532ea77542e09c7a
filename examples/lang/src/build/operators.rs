//! Rust's operators on expressions, and the comparisons, which Rust does not let us overload.

use std::ops;

use super::{AnyExpr, Expr, IntoAny, IntoExpr};
use crate::{BinaryOp, Bits, Comparison, Integer, Number, Scalar, UnaryOp};

macro_rules! binary {
    ($op:ident, $bound:ident, $Trait:ident::$method:ident, $Assign:ident::$assign:ident, $($constant:ty)*) => {
        impl<'b, R: IntoAny<'b>> ops::$Trait<R> for AnyExpr<'b> {
            type Output = Self;
            #[track_caller]
            fn $method(self, other: R) -> Self {
                self.binary(BinaryOp::$op, other)
            }
        }

        impl<'b, T: $bound, R: IntoExpr<'b, T>> ops::$Trait<R> for Expr<'b, T> {
            type Output = Self;
            #[track_caller]
            fn $method(self, other: R) -> Self {
                Self::value(self.erase().binary(BinaryOp::$op, other.into_expr(self.builder())))
            }
        }

        /// Adds a statement, as `set` does. The place is evaluated twice.
        impl<'b, R: IntoAny<'b>> ops::$Assign<R> for AnyExpr<'b> {
            #[track_caller]
            fn $assign(&mut self, other: R) {
                self.set(ops::$Trait::$method(*self, other));
            }
        }

        /// Adds a statement, as `set` does. The place is evaluated twice.
        impl<'b, T: $bound, R: IntoExpr<'b, T>> ops::$Assign<R> for Expr<'b, T> {
            #[track_caller]
            fn $assign(&mut self, other: R) {
                self.set(ops::$Trait::$method(*self, other));
            }
        }

        $(impl<'b> ops::$Trait<Expr<'b, $constant>> for $constant {
            type Output = Expr<'b, $constant>;
            #[track_caller]
            fn $method(self, other: Self::Output) -> Self::Output {
                ops::$Trait::$method(self.into_expr(other.builder()), other)
            }
        })*
    };
}

macro_rules! binaries {
    ($($op:ident, $bound:ident, $Trait:ident::$method:ident, $Assign:ident::$assign:ident, $($constant:ty)*;)*) => {$(
        binary!($op, $bound, $Trait::$method, $Assign::$assign,
            i8 i16 i32 i64 isize u8 u16 u32 u64 usize $($constant)*);
    )*};
}

binaries! {
    Add, Number, Add::add, AddAssign::add_assign, f32 f64;
    Sub, Number, Sub::sub, SubAssign::sub_assign, f32 f64;
    Mul, Number, Mul::mul, MulAssign::mul_assign, f32 f64;
    Div, Number, Div::div, DivAssign::div_assign, f32 f64;
    Rem, Integer, Rem::rem, RemAssign::rem_assign,;
    And, Bits, BitAnd::bitand, BitAndAssign::bitand_assign, bool;
    Or, Bits, BitOr::bitor, BitOrAssign::bitor_assign, bool;
    Xor, Bits, BitXor::bitxor, BitXorAssign::bitxor_assign, bool;
    Shl, Integer, Shl::shl, ShlAssign::shl_assign,;
    Shr, Integer, Shr::shr, ShrAssign::shr_assign,;
}

macro_rules! unary {
    ($op:ident, $bound:ident, $method:ident) => {
        impl ops::$op for AnyExpr<'_> {
            type Output = Self;
            #[track_caller]
            fn $method(self) -> Self {
                self.unary(UnaryOp::$op)
            }
        }

        impl<T: $bound> ops::$op for Expr<'_, T> {
            type Output = Self;
            #[track_caller]
            fn $method(self) -> Self {
                Self::value(self.erase().unary(UnaryOp::$op))
            }
        }
    };
}

unary!(Neg, Number, neg);
unary!(Not, Bits, not);

macro_rules! comparisons {
    ($($method:ident $comparison:ident $symbol:literal),*) => {
        impl<'b> AnyExpr<'b> {$(
            #[doc = concat!("`self ", $symbol, " other`")]
            #[track_caller]
            pub fn $method(self, other: impl IntoAny<'b>) -> Expr<'b, bool> {
                self.compare(Comparison::$comparison, other)
            }
        )*}

        impl<'b, T: Scalar> Expr<'b, T> {$(
            #[doc = concat!("`self ", $symbol, " other`")]
            #[track_caller]
            pub fn $method(self, other: impl IntoExpr<'b, T>) -> Expr<'b, bool> {
                self.erase().$method(other.into_expr(self.builder()))
            }
        )*}
    };
}

comparisons!(eq Eq "==", ne Ne "!=", lt Lt "<", le Le "<=", gt Gt ">", ge Ge ">=");
