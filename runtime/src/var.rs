//! Metavars and their domains.

use core::fmt;

use crate::Scalar;
use crate::format::cursor::{Cursor, List};

/// A value of a metavar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VarValue<'a> {
    /// A boolean.
    Bool(bool),
    /// An integer.
    Integer(i64),
    /// The name of an enum's value.
    Enum(&'a str),
    /// A built-in type.
    Type(Scalar),
}

impl fmt::Display for VarValue<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Enum(name) => name.fmt(f),
            Self::Type(scalar) => scalar.fmt(f),
        }
    }
}

/// A metavar of a generator.
#[derive(Clone, Copy)]
pub struct Var<'a> {
    name: &'a str,
    domain_name: &'a str,
    len: u64,
    domain: Domain<'a>,
}

#[derive(Clone, Copy)]
enum Domain<'a> {
    Bool,
    Range(i64),
    Integers(&'a [[u8; 8]]),
    Enum(List<'a>),
    Types(&'a [[u8; 4]]),
    Unknown,
}

#[allow(clippy::len_without_is_empty, reason = "no domain is empty")]
impl<'a> Var<'a> {
    pub(crate) fn read(item: &mut Cursor<'a>) -> Self {
        let (name, domain_name, len) = (item.str(), item.str(), item.u64());
        let domain = match item.u32() {
            0 => Domain::Bool,
            1 => Domain::Range(item.u64() as i64),
            2 => Domain::Integers(item.table()),
            3 => Domain::Enum(item.list()),
            4 => Domain::Types(item.table()),
            _ => Domain::Unknown,
        };
        Self {
            name,
            domain_name,
            len,
            domain,
        }
    }

    pub(crate) fn is_valid(&self) -> bool {
        let present = |position| self.value(position).is_some();
        let is_range = matches!(self.domain, Domain::Range(_));
        self.len > 0 && present(self.len - 1) && (is_range || (0..self.len).all(present))
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The name of its domain under `[metavars]`, if it has one.
    pub fn domain_name(&self) -> Option<&'a str> {
        Some(self.domain_name).filter(|name| !name.is_empty())
    }

    /// The number of values in its domain.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// The value at a position in its domain.
    pub fn value(&self, position: u64) -> Option<VarValue<'a>> {
        let index = || usize::try_from(position).ok();
        Some(match self.domain {
            _ if position >= self.len => return None,
            Domain::Bool => VarValue::Bool(*[false, true].get(index()?)?),
            Domain::Range(start) => VarValue::Integer(start.checked_add_unsigned(position)?),
            Domain::Integers(all) => VarValue::Integer(i64::from_le_bytes(*all.get(index()?)?)),
            Domain::Enum(names) => {
                let mut item = names.get(index()?);
                let name = item.str();
                VarValue::Enum(item.whole(name)?)
            }
            Domain::Types(all) => {
                VarValue::Type(Scalar::from_code(u32::from_le_bytes(*all.get(index()?)?))?)
            }
            Domain::Unknown => return None,
        })
    }

    /// The values of its domain, in order.
    pub fn values(&self) -> impl Iterator<Item = VarValue<'a>> + Clone + use<'a> {
        let var = *self;
        (0..self.len).map_while(move |position| var.value(position))
    }

    /// The position of a value in its domain, which is its digit in a key.
    pub fn position(&self, value: VarValue) -> Option<u64> {
        match (self.domain, value) {
            (Domain::Range(start), VarValue::Integer(value)) => {
                Some(value.abs_diff(start)).filter(|&at| value >= start && at < self.len)
            }
            (Domain::Range(_), _) => None,
            _ => Some(self.values().position(|known| known == value)? as u64),
        }
    }
}

impl fmt::Debug for Var<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Var").field(&self.name).finish()
    }
}
