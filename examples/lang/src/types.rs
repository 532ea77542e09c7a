//! The language's types, as Rust types for rustc and as [`Type`] values for the checker.
//!
//! Every back end holds a value as 64 *canonical bits*: an integer extended according to its
//! sign, a `bool` as 0 or 1, a float as its IEEE bits.

use std::fmt;

/// The type of a value. Structs and arrays are not values: they are reached through pointers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)] // The variants are named after Rust's types.
pub enum Type {
    /// The result of a function that returns nothing.
    Unit,
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    /// A pointer to anything. Only [`Expr`](crate::Expr) knows the pointee.
    Pointer,
}

impl Type {
    /// The size in memory, in bytes.
    pub const fn size(self) -> usize {
        match self {
            Self::Unit => 0,
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 | Self::Pointer => 8,
        }
    }

    /// Whether this is a signed integer type.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is an integer type, signed or not.
    pub const fn is_integer(self) -> bool {
        self.is_signed() || matches!(self, Self::U8 | Self::U16 | Self::U32 | Self::U64)
    }

    /// Whether this is `f32` or `f64`.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unit => f.write_str("()"),
            other => f.write_str(&format!("{other:?}").to_lowercase()),
        }
    }
}

mod sealed {
    pub trait Sealed {}
}
use sealed::Sealed;

/// What a function can return: a [`Scalar`] or `()`.
pub trait Returnable: Sealed + Copy + 'static {
    /// The same type, as the checker sees it.
    const TYPE: Type;
    #[doc(hidden)]
    fn encode(self) -> u64;
    #[doc(hidden)]
    fn decode(bits: u64) -> Self;
}

/// What a variable can hold: a number, a `bool` or a raw pointer.
pub trait Scalar: Returnable {}
/// The integers and floats.
pub trait Number: Scalar {}
/// The integers. `isize` and `usize` are `i64` and `u64` to the checker.
pub trait Integer: Number + Bits {}
/// The types with `&`, `|`, `^` and `!`: the integers and `bool`.
pub trait Bits: Scalar {}

/// `*mut T` and `*const T`.
pub trait Pointer: Scalar {
    /// The type pointed to.
    type Target;
    /// Whether the target may be assigned to.
    const WRITABLE: bool;
}

macro_rules! returnable {
    ([$($generics:tt)*] $rust:ty, $ty:ident, $encode:expr, $decode:expr) => {
        impl<$($generics)*> Sealed for $rust {}
        impl<$($generics)*> Returnable for $rust {
            const TYPE: Type = Type::$ty;
            #[inline]
            fn encode(self) -> u64 {
                $encode(self)
            }
            #[inline]
            fn decode(bits: u64) -> Self {
                $decode(bits)
            }
        }
    };
}

macro_rules! integers {
    ($($rust:ty: $ty:ident),*) => {$(
        returnable!([] $rust, $ty, |value| value as u64, |bits| bits as $rust);
        impl Scalar for $rust {}
        impl Number for $rust {}
        impl Bits for $rust {}
        impl Integer for $rust {}
    )*};
}

macro_rules! pointers {
    ($($rust:ty: $writable:expr),*) => {$(
        returnable!([T: 'static] $rust, Pointer, |value| value as u64, |bits| bits as $rust);
        impl<T: 'static> Scalar for $rust {}
        impl<T: 'static> Pointer for $rust {
            type Target = T;
            const WRITABLE: bool = $writable;
        }
    )*};
}

integers!(i8: I8, i16: I16, i32: I32, i64: I64, isize: I64);
integers!(u8: U8, u16: U16, u32: U32, u64: U64, usize: U64);
pointers!(*mut T: true, *const T: false);
returnable!([](), Unit, |()| 0, |_| ());
returnable!([] bool, Bool, u64::from, |bits| bits as u8 != 0);
returnable!([] f32, F32, |x| f32::to_bits(x).into(), |bits| f32::from_bits(bits as u32));
returnable!([] f64, F64, f64::to_bits, f64::from_bits);
impl Scalar for bool {}
impl Scalar for f32 {}
impl Scalar for f64 {}
impl Bits for bool {}
impl Number for f32 {}
impl Number for f64 {}

/// Evaluates `$body` with `$T` naming the Rust type of the integer type `$ty`.
/// Any other type is taken as `u64`, which is right for canonical bits.
macro_rules! with_integer {
    ($ty:expr, $T:ident => $body:expr) => {
        $crate::types::with_type!($ty, $T => $body;
            I8: i8, I16: i16, I32: i32, I64: i64, U8: u8, U16: u16, U32: u32)
    };
}

/// Evaluates `$body` with `$T` naming the number type that holds a `$ty` in memory.
macro_rules! with_number {
    ($ty:expr, $T:ident => $body:expr) => {
        $crate::types::with_type!($ty, $T => $body;
            I8: i8, I16: i16, I32: i32, I64: i64, U8: u8, U16: u16, U32: u32,
            Bool: u8, F32: f32, F64: f64)
    };
}

macro_rules! with_type {
    ($ty:expr, $T:ident => $body:expr; $($variant:ident: $rust:ty),*) => {
        match $ty {
            $($crate::Type::$variant => {
                type $T = $rust;
                $body
            })*
            _ => {
                type $T = u64;
                $body
            }
        }
    };
}
pub(crate) use {with_integer, with_number, with_type};

/// A value whose type is known only at run time. Equality compares types and bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Value {
    ty: Type,
    bits: u64,
}

impl Value {
    /// The value of type `ty` that the low bits of `bits` spell.
    pub fn from_bits(ty: Type, bits: u64) -> Self {
        let bits = match ty {
            Type::Unit => 0,
            Type::Bool => bits & 1,
            _ => with_number!(ty, T => T::decode(bits).encode()),
        };
        Self { ty, bits }
    }

    /// The value's type.
    pub fn ty(self) -> Type {
        self.ty
    }

    /// The bits: an integer's extended according to its sign, a float's with zeroes.
    pub fn bits(self) -> u64 {
        self.bits
    }

    /// The value, if it is a `T`.
    pub fn get<T: Returnable>(self) -> Option<T> {
        (self.ty == T::TYPE).then(|| T::decode(self.bits))
    }
}

impl<T: Returnable> From<T> for Value {
    fn from(value: T) -> Self {
        Self {
            ty: T::TYPE,
            bits: value.encode(),
        }
    }
}

/// Spells a parameter list for a message.
pub(crate) fn list(types: &[Type]) -> String {
    let names: Vec<_> = types.iter().map(Type::to_string).collect();
    format!("({})", names.join(", "))
}
