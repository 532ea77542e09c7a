//! Domains, holes, exits and live sets, as declared.

use std::ops::{Range, RangeInclusive};

use super::texts_from_caller;
use crate::rules::Survivors;
use crate::source::Text;
use crate::{ExitKind, Location, Scalar};

/// Declares a domain. It converts from text (`"Num"`, `"bool"`, `"0..int"`) and from a range.
#[derive(Clone, Debug)]
pub struct DomainSpec(pub(crate) DomainForm);

#[derive(Clone, Debug)]
pub(crate) enum DomainForm {
    /// `bool`, a range or a domain's name.
    Text(Text),
    Integers(Vec<i64>),
    Types(Vec<Scalar>),
    Enum(Vec<Text>),
}

impl DomainSpec {
    /// These integers, in this order.
    pub fn integers(values: impl IntoIterator<Item = i64>) -> Self {
        Self(DomainForm::Integers(values.into_iter().collect()))
    }

    /// These built-in types, in this order.
    pub fn types(types: impl IntoIterator<Item = Scalar>) -> Self {
        Self(DomainForm::Types(types.into_iter().collect()))
    }

    /// An enum with these values, for [`SpecBuilder::domain`](crate::SpecBuilder::domain).
    #[track_caller]
    pub fn enumeration(values: impl IntoIterator<Item: Into<String>>) -> Self {
        Self(DomainForm::Enum(texts_from_caller(
            values.into_iter().map(Into::into),
        )))
    }
}

impl From<&str> for DomainSpec {
    #[track_caller]
    fn from(text: &str) -> Self {
        Self(DomainForm::Text(Text::from_caller(text)))
    }
}

impl From<Range<i64>> for DomainSpec {
    #[track_caller]
    fn from(range: Range<i64>) -> Self {
        Self::from(format!("{range:?}").as_str())
    }
}

impl From<RangeInclusive<i64>> for DomainSpec {
    #[track_caller]
    fn from(range: RangeInclusive<i64>) -> Self {
        Self::from(format!("{}..={}", range.start(), range.end()).as_str())
    }
}

/// Declares a hole. It converts from the text of its type.
#[derive(Clone, Debug)]
#[must_use]
pub struct HoleSpec {
    pub(crate) ty: Text,
    pub(crate) range: Option<Text>,
    pub(crate) multiple_of: Option<Text>,
}

impl HoleSpec {
    /// A hole that takes every value of a type, such as `"i32"`, `"T"`, `"offset"` or `"u8*"`.
    #[track_caller]
    pub fn new(ty: impl Into<String>) -> Self {
        Self::of_type(Text::from_caller(ty))
    }

    pub(crate) fn of_type(ty: Text) -> Self {
        Self {
            ty,
            range: None,
            multiple_of: None,
        }
    }

    /// Narrows it to a range whose bounds are expressions: `"0..(near ? 128 : 1 << 30)"`.
    #[track_caller]
    pub fn range(mut self, range: impl Into<String>) -> Self {
        self.range = Some(Text::from_caller(range));
        self
    }

    /// Narrows it to the multiples of a power of two, given as a number or an expression.
    #[track_caller]
    pub fn multiple_of(mut self, factor: impl ToString) -> Self {
        self.multiple_of = Some(Text::from_caller(factor.to_string()));
        self
    }
}

impl From<&str> for HoleSpec {
    #[track_caller]
    fn from(ty: &str) -> Self {
        Self::new(ty)
    }
}

/// Declares an exit. It converts from its name.
#[derive(Clone, Debug)]
#[must_use]
pub struct ExitSpec {
    pub(crate) name: Text,
    pub(crate) kind: ExitKind,
    pub(crate) unlikely: bool,
    pub(crate) live_int: Option<LiveSpec>,
    pub(crate) live_float: Option<LiveSpec>,
}

impl ExitSpec {
    /// A jump.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Self {
        Self::named(Text::from_caller(name))
    }

    pub(crate) fn named(name: Text) -> Self {
        Self {
            name,
            kind: ExitKind::Jump,
            unlikely: false,
            live_int: None,
            live_float: None,
        }
    }

    /// The exit of a generator that declares none.
    pub(crate) fn default_at(location: Location) -> Self {
        Self::named(Text::located("next", location))
    }

    /// Sets where it leads.
    pub fn kind(mut self, kind: ExitKind) -> Self {
        self.kind = kind;
        self
    }

    /// Keeps it off the straight path.
    pub fn unlikely(mut self) -> Self {
        self.unlikely = true;
        self
    }

    /// Sets the integer registers that survive it, in place of the generator's.
    pub fn live_int(mut self, live: LiveSpec) -> Self {
        self.live_int = Some(live);
        self
    }

    /// Sets the float registers that survive it, in place of the generator's.
    pub fn live_float(mut self, live: LiveSpec) -> Self {
        self.live_float = Some(live);
        self
    }
}

impl From<&str> for ExitSpec {
    #[track_caller]
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

/// Declares which registers of a bank survive an exit.
#[derive(Clone, Debug)]
pub struct LiveSpec(pub(crate) Survivors<Text>);

impl LiveSpec {
    /// This many registers from the first, given as a number or an expression.
    #[track_caller]
    pub fn count(count: impl ToString) -> Self {
        Self(Survivors::Count(Text::from_caller(count.to_string())))
    }

    /// These registers, each given as a number or an expression.
    #[track_caller]
    pub fn list(registers: impl IntoIterator<Item: ToString>) -> Self {
        Self(Survivors::List(texts_from_caller(
            registers.into_iter().map(|register| register.to_string()),
        )))
    }

    /// Each register `reg` that meets a condition, as `{ where = "reg != a" }` does.
    #[track_caller]
    pub fn matching(condition: impl Into<String>) -> Self {
        Self(Survivors::Where(Text::from_caller(condition)))
    }
}
