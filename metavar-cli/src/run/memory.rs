//! Places in memory that a run fills beforehand or prints afterwards.

use std::ops::Range;

use metavar_runtime::Scalar;

use super::value::{Regions, integer};
use crate::names::choices;

/// Consecutive values of one type within a region.
pub(super) struct Span {
    region: usize,
    bytes: Range<usize>,
    pub scalar: Scalar,
}

impl Span {
    /// Reads `ADDRESS[:TYPE]` as the start of `count` values.
    fn parse(text: &str, count: usize, regions: &Regions, size: usize) -> Result<Self, String> {
        let (address, type_name) = text.split_once(':').unwrap_or((text, "u64"));
        let scalar = Scalar::ALL
            .into_iter()
            .find(|scalar| scalar.name() == type_name);
        let scalar = scalar
            .ok_or_else(|| format!("`{type_name}` is not a type; {}", choices(Scalar::ALL)))?;
        let (region, offset) = regions.locate(address).ok_or_else(|| {
            let names = choices(regions.names());
            format!("`{address}` is not NAME or NAME+OFFSET; for NAME, {names}")
        })?;
        let bytes = usize::try_from(offset).ok().and_then(|start| {
            let end = start.checked_add(count.checked_mul(width(scalar))?)?;
            (end <= size).then_some(start..end)
        });
        let name = regions.names()[region];
        Ok(Self {
            region,
            bytes: bytes.ok_or_else(|| format!("it lies outside the {size} bytes of `{name}`"))?,
            scalar,
        })
    }

    /// Reads `ADDRESS[:TYPE[[COUNT]]]`, for regions of `size` bytes.
    pub(super) fn to_show(text: &str, regions: &Regions, size: usize) -> Result<Self, String> {
        let counted = text.strip_suffix(']').and_then(|text| text.split_once('['));
        let (start, count) = counted.unwrap_or((text, "1"));
        let number = integer(count).and_then(|count| count.try_into().ok());
        let number = number.ok_or_else(|| format!("`{count}` is not a count"))?;
        Self::parse(start, number, regions, size)
    }

    /// The raw bits of each value.
    pub(super) fn read(&self, memory: &[Vec<u8>]) -> Vec<u64> {
        let little_endian = |bytes: &[u8]| {
            bytes
                .iter()
                .rfold(0, |bits, &byte| bits << 8 | u64::from(byte))
        };
        memory[self.region][self.bytes.clone()]
            .chunks(width(self.scalar))
            .map(little_endian)
            .collect()
    }
}

/// Obeys `ADDRESS[:TYPE]=VALUE,...`.
pub(super) fn set(text: &str, regions: &Regions, memory: &mut [Vec<u8>]) -> Result<(), String> {
    let (start, values) = text
        .split_once('=')
        .ok_or("expected ADDRESS[:TYPE]=VALUE,...")?;
    let values: Vec<_> = values.split(',').map(str::trim).collect();
    let span = Span::parse(start, values.len(), regions, memory[0].len())?;
    let places = memory[span.region][span.bytes].chunks_mut(width(span.scalar));
    for (place, value) in places.zip(values) {
        let bits = match span.scalar {
            Scalar::U64 => regions.integer_register(value)?,
            scalar => regions.scalar(value, scalar)?,
        };
        place.copy_from_slice(&bits.to_le_bytes()[..place.len()]);
    }
    Ok(())
}

fn width(scalar: Scalar) -> usize {
    scalar.bits() as usize / 8
}
