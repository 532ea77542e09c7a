//! The values that a metavar ranges over.

use std::fmt;

use crate::Scalar;

/// The values of a metavar, in declaration order. In a [`Plan`](crate::Plan), a domain has at
/// least one value and none twice.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// `false`, then `true`.
    Bool,
    /// Consecutive integers.
    Range {
        /// The least.
        first: i64,
        /// The greatest.
        last: i64,
    },
    /// Listed integers.
    List(Vec<i64>),
    /// Built-in types.
    Types(Vec<Scalar>),
    /// An enum, declared under `[metavars]`.
    Enum {
        /// The name of the enum.
        name: String,
        /// The names of its values.
        values: Vec<String>,
    },
}

/// One value of a [`Domain`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value<'a> {
    /// A boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A built-in type.
    Type(Scalar),
    /// An enum's value, by its unqualified name.
    Enum(&'a str),
}

impl Domain {
    /// The number of values.
    pub fn len(&self) -> u64 {
        match self {
            Self::Bool => 2,
            Self::Range { first, last } if first > last => 0,
            Self::Range { first, last } => last.abs_diff(*first).saturating_add(1),
            Self::List(values) => values.len() as u64,
            Self::Types(types) => types.len() as u64,
            Self::Enum { values, .. } => values.len() as u64,
        }
    }

    /// Whether there is no value.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The value at `position`.
    ///
    /// # Panics
    ///
    /// If `position` is not below [`len`](Self::len).
    pub fn value(&self, position: u64) -> Value<'_> {
        assert!(
            position < self.len(),
            "position {position} is outside the domain"
        );
        self.decode(self.code(position))
    }

    /// Every value, in order.
    pub fn values(&self) -> impl Iterator<Item = Value<'_>> {
        (0..self.len()).map(|position| self.value(position))
    }

    /// The integer that stands for the value at `position` in expressions.
    pub(crate) fn code(&self, position: u64) -> i64 {
        match self {
            Self::Bool | Self::Enum { .. } => position as i64,
            Self::Range { first, .. } => first.wrapping_add_unsigned(position),
            Self::List(values) => values[position as usize],
            Self::Types(types) => types[position as usize] as i64,
        }
    }

    pub(crate) fn decode(&self, code: i64) -> Value<'_> {
        match self {
            Self::Bool => Value::Bool(code != 0),
            Self::Range { .. } | Self::List(_) => Value::Int(code),
            Self::Types(_) => Value::Type(Scalar::ALL[code as usize]),
            Self::Enum { values, .. } => Value::Enum(&values[code as usize]),
        }
    }
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Type(scalar) => scalar.fmt(f),
            Self::Enum(name) => name.fmt(f),
        }
    }
}
