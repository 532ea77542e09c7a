//! The types of the values that fill holes.

use core::fmt;

/// A built-in type of the spec language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
#[allow(missing_docs, reason = "each is the Rust type of the same name")]
#[non_exhaustive]
pub enum Scalar {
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
}

impl Scalar {
    /// Every scalar, in the order of its code in a library file.
    #[doc(hidden)]
    pub const ALL: [Self; 10] = {
        use Scalar::*;
        [I8, I16, I32, I64, U8, U16, U32, U64, F32, F64]
    };

    /// The name that specs and Rust give the type.
    pub const fn name(self) -> &'static str {
        [
            "i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64", "f32", "f64",
        ][self as usize]
    }

    /// The width in bits.
    pub const fn bits(self) -> u32 {
        [8, 16, 32, 64, 8, 16, 32, 64, 32, 64][self as usize]
    }

    /// Whether this is a signed integer type.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// Whether this is a floating-point type.
    pub const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) fn from_code(code: u32) -> Option<Self> {
        Self::ALL.get(code as usize).copied()
    }

    /// Shows canonical bits as a number of this type, or in hexadecimal for a float.
    pub(crate) fn show(self, bits: u64) -> impl fmt::Display {
        fmt::from_fn(move |f| match self {
            _ if self.is_float() => write!(f, "{bits:#x}"),
            _ if self.is_signed() => write!(f, "{}", bits as i64),
            _ => write!(f, "{bits}"),
        })
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The values that one hole of one stencil accepts.
///
/// Values are *canonical bits*: a signed integer is sign-extended to 64 bits, an unsigned one is
/// zero-extended, and a float is its raw bits, zero-extended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "write", derive(bincode::Encode, bincode::Decode))]
pub struct ValueType {
    /// The hole's type. Pointers, functions and offsets are `u64`.
    pub scalar: Scalar,
    /// The least value.
    pub min: u64,
    /// The greatest value, inclusive.
    pub max: u64,
    /// A power of two that divides every value.
    pub multiple_of: u64,
}

impl ValueType {
    /// Accepts every value of `scalar`.
    pub const fn full(scalar: Scalar) -> Self {
        let ones = u64::MAX >> (64 - scalar.bits());
        let (min, max) = if scalar.is_signed() {
            (!(ones >> 1), ones >> 1)
        } else {
            (0, ones)
        };
        Self {
            scalar,
            min,
            max,
            multiple_of: 1,
        }
    }

    /// Whether the hole accepts `value`.
    #[inline]
    pub const fn accepts(&self, value: u64) -> bool {
        value.wrapping_sub(self.min) <= self.max.wrapping_sub(self.min)
            && value & self.multiple_of.wrapping_sub(1) == 0
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scalar = self.scalar;
        write!(
            f,
            "{scalar} in {}..={}",
            scalar.show(self.min),
            scalar.show(self.max)
        )?;
        if self.multiple_of > 1 {
            write!(f, ", a multiple of {}", self.multiple_of)?;
        }
        Ok(())
    }
}
