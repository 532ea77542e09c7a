//! What a run found, for people and as JSON.

use std::fmt;

use metavar_runtime::Scalar;
use serde::{Serialize, Serializer};

use super::value::show;

/// The state in which a run ended. It displays as a table, and serializes as `run --json` prints.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    pub(super) exit: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) step: Option<usize>,
    #[serde(serialize_with = "as_map")]
    pub(super) registers: Vec<(String, Bits)>,
    #[serde(serialize_with = "as_map", skip_serializing_if = "Vec::is_empty")]
    pub(super) memory: Vec<(String, Vec<Bits>)>,
}

/// Raw bits, and how a person would read them.
#[derive(Clone, Debug)]
pub(super) struct Bits {
    raw: u64,
    reading: String,
}

impl Bits {
    pub(super) fn new(raw: u64, reading: String) -> Self {
        Self { raw, reading }
    }

    pub(super) fn of(raw: u64, scalar: Scalar) -> Self {
        Self::new(raw, show(raw, scalar))
    }

    /// A float register does not know its type, and the bits above an `f32` are unspecified.
    pub(super) fn of_float_register(raw: u64) -> Self {
        let (double, single) = (show(raw, Scalar::F64), show(raw, Scalar::F32));
        match raw as u32 {
            0 => Self::new(raw, double),
            _ => Self::new(raw, format!("{double} (as f32, {single})")),
        }
    }
}

impl Report {
    /// The name of the exit that ended the run.
    pub fn exit(&self) -> &str {
        &self.exit
    }

    /// The step that ended the run, from 1. Unknown if several steps could have returned.
    pub fn step(&self) -> Option<usize> {
        self.step
    }

    /// The raw bits of `r0`, `f0` and so on, or of a pinned register.
    pub fn register(&self, name: &str) -> Option<u64> {
        let (_, bits) = self.registers.iter().find(|(known, _)| known == name)?;
        Some(bits.raw)
    }

    /// The raw bits of each value at a place that was given to [`Run::show`](super::Run::show).
    pub fn memory(&self, place: &str) -> Option<Vec<u64>> {
        let (_, values) = self.memory.iter().find(|(known, _)| known == place)?;
        Some(values.iter().map(|bits| bits.raw).collect())
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "exit `{}`", self.exit)?;
        if let Some(step) = self.step {
            write!(f, " of step {step}")?;
        }
        writeln!(f)?;
        let width = self
            .registers
            .iter()
            .map(|(name, _)| name.len())
            .max()
            .unwrap_or(0);
        for (name, Bits { raw, reading }) in &self.registers {
            writeln!(f, "{name:width$} = {raw:#018x}  {reading}")?;
        }
        for (place, values) in &self.memory {
            let readings: Vec<_> = values.iter().map(|bits| bits.reading.as_str()).collect();
            writeln!(f, "{place} = {}", readings.join(", "))?;
        }
        Ok(())
    }
}

impl Serialize for Bits {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{:#x}", self.raw))
    }
}

fn as_map<S: Serializer>(
    pairs: &[(String, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}
