//! The settings that may differ between targets.

use super::texts_from_caller;
use crate::Location;
use crate::source::Text;

/// Overrides for some targets, as under `[target.X]`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TargetSpec {
    pub(crate) flags: Vec<Text>,
    pub(crate) features: Vec<Text>,
    pub(crate) constants: Vec<(Text, i64)>,
    pub(crate) pinned: Option<Vec<Text>>,
    pub(crate) int: Option<(i64, Location)>,
    pub(crate) float: Option<(i64, Location)>,
    /// Where any of the protocol is set.
    pub(crate) registers_location: Option<Location>,
}

impl TargetSpec {
    /// Overrides nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a flag for clang, after the spec's own.
    #[track_caller]
    pub fn flag(mut self, flag: impl Into<String>) -> Self {
        self.flags.push(Text::from_caller(flag));
        self
    }

    /// Adds a CPU feature that stencils may use.
    #[track_caller]
    pub fn feature(mut self, feature: impl Into<String>) -> Self {
        self.features.push(Text::from_caller(feature));
        self
    }

    /// Adds or replaces a named integer.
    #[track_caller]
    pub fn constant(mut self, name: impl Into<String>, value: i64) -> Self {
        self.constants.push((Text::from_caller(name), value));
        self
    }

    /// Replaces the pinned registers.
    #[track_caller]
    pub fn pinned(mut self, registers: impl IntoIterator<Item: Into<String>>) -> Self {
        self.pinned = Some(texts_from_caller(registers.into_iter().map(Into::into)));
        self.registers_location = Some(Location::caller());
        self
    }

    /// Replaces the number of integer registers.
    #[track_caller]
    pub fn int(mut self, count: u32) -> Self {
        self.int = Some((count.into(), Location::caller()));
        self.registers_location = Some(Location::caller());
        self
    }

    /// Replaces the number of float registers.
    #[track_caller]
    pub fn float(mut self, count: u32) -> Self {
        self.float = Some((count.into(), Location::caller()));
        self.registers_location = Some(Location::caller());
        self
    }
}
