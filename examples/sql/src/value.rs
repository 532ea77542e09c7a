//! SQL's types and values.
//!
//! In a running query every value is a 64-bit *word*: 0 or 1, a decimal's units, a double's bits,
//! the days since 1970, or a text's number in the dictionary.

use std::cmp::Ordering;
use std::fmt;

use crate::{Date, Decimal};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    /// The literal `NULL`, which takes the type of what it meets.
    Null,
    Boolean,
    /// With its scale.
    Decimal(u8),
    Double,
    Date,
    Text,
}

impl Type {
    pub const INTEGER: Self = Self::Decimal(0);

    pub fn is_number(self) -> bool {
        matches!(self, Self::Decimal(_) | Self::Double)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Null => "NULL",
            Self::Boolean => "a boolean",
            Self::Decimal(0) => "an integer",
            Self::Decimal(_) => "a decimal",
            Self::Double => "a double",
            Self::Date => "a date",
            Self::Text => "text",
        })
    }
}

/// A field of a result.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// SQL's `NULL`.
    Null,
    /// The result of a condition.
    Boolean(bool),
    /// An integer or a decimal.
    Decimal(Decimal),
    /// The result of `/` or `avg`, or of arithmetic on one.
    Double(f64),
    /// A day.
    Date(Date),
    /// A string.
    Text(&'a str),
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Boolean(value) => value.fmt(f),
            Self::Decimal(value) => value.fmt(f),
            Self::Double(value) if value.is_nan() => f.write_str("nan"),
            Self::Double(value) => write!(f, "{value:?}"),
            Self::Date(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
        }
    }
}

/// SQL's order, in which NaN equals itself and exceeds every number.
pub(crate) fn compare_doubles(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b)
        .unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()))
}

/// Bits that are the same just for doubles that are equal in SQL.
pub(crate) fn canonical_bits(value: f64) -> i64 {
    // Adding zero turns -0 into 0.
    let canonical = if value.is_nan() {
        f64::NAN
    } else {
        value + 0.0
    };
    canonical.to_bits() as i64
}
