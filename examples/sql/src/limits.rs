//! The limits on queries and data. Going beyond one is an error that names it.

use std::ops::RangeInclusive;

/// The words, numbers and symbols of a query.
pub const TOKENS: usize = 100_000;

/// Parentheses, `CASE`s and the like, one within another.
pub const NESTING: usize = 250;

/// The depth of an expression. A chain of `AND`s or of `OR`s counts once.
pub const DEPTH: u32 = 1000;

/// The nodes of an expression, once its aliases, `BETWEEN`s and `IN`s are written out.
pub const NODES: u32 = 1_000_000;

/// The tables of a `FROM` clause, so that a set of them is a word.
pub const RELATIONS: usize = 64;

/// The digits after a decimal's point.
pub const SCALE: u8 = 38;

/// The bytes of the rows that one join, grouping or result holds.
pub const BUFFER_BYTES: usize = 8 << 30;

/// Below this range there is no supplier.
pub const SCALE_FACTORS: RangeInclusive<f64> = 0.0001..=1000.0;
