//! Numbers and addresses as a user types them.

use metavar_runtime::{Scalar, ValueType};

use super::{
    executor::{BREAK_ADDRESS, REGISTERS_ADDRESS, RETURN_ADDRESS, region_address},
    step::{BREAK, RETURN},
};

/// The region that every run has, for libraries that pin no pointer.
const SCRATCH: &str = "scratch";

/// What an `escape` exit takes, and where an indirect exit may lead.
const PLACES: [(&str, u64); 3] = [
    ("registers", REGISTERS_ADDRESS),
    (BREAK, BREAK_ADDRESS),
    (RETURN, RETURN_ADDRESS),
];

/// The named regions of memory: one for each pinned pointer, then `scratch`.
pub(crate) struct Regions<'a> {
    names: Vec<&'a str>,
}

impl<'a> Regions<'a> {
    pub(crate) fn new(pinned_pointers: impl Iterator<Item = &'a str>) -> Self {
        Self {
            names: pinned_pointers.chain([SCRATCH]).collect(),
        }
    }

    pub(crate) fn names(&self) -> &[&'a str] {
        &self.names
    }

    /// Reads `NAME`, `NAME+N` or `NAME-N` as a region and an offset from its start.
    pub(super) fn locate(&self, text: &str) -> Option<(usize, i64)> {
        let (name, offset) = name_and_offset(text)?;
        let region = self.names.iter().position(|known| *known == name)?;
        Some((region, offset))
    }

    fn address(&self, text: &str) -> Option<u64> {
        let Some((region, offset)) = self.locate(text) else {
            return PLACES
                .iter()
                .find(|place| place.0 == text)
                .map(|place| place.1);
        };
        region_address(region).checked_add_signed(offset)
    }

    /// Writes `address` as `NAME+N` if it is near a region, or by its name if it has one.
    pub(crate) fn describe(&self, address: u64) -> Option<String> {
        if let Some((name, _)) = PLACES.iter().find(|place| place.1 == address) {
            return Some((*name).to_owned());
        }
        let near = -(1 << 20)..(1 << 30) + (1 << 20);
        self.names.iter().enumerate().find_map(|(region, name)| {
            let offset = address.wrapping_sub(region_address(region)).cast_signed();
            near.contains(&offset).then(|| format!("{name}{offset:+}"))
        })
    }

    /// The canonical bits of a `scalar`. Hexadecimal without a sign gives raw bits, and a 64-bit
    /// integer may be an address.
    pub(super) fn scalar(&self, text: &str, scalar: Scalar) -> Result<u64, String> {
        let unused_bits = 64 - scalar.bits();
        let outside = || format!("{text} does not fit {scalar}");
        if text.starts_with("0x") {
            let bits = integer(text).ok_or_else(|| format!("`{text}` is not a number"))?;
            if bits >> scalar.bits() != 0 {
                return Err(outside());
            }
            let extended = ((bits as i64) << unused_bits >> unused_bits).cast_unsigned();
            return Ok(if scalar.is_signed() {
                extended
            } else {
                bits as u64
            });
        }
        if scalar.is_float() {
            return float(text, scalar);
        }
        if let Some(address) = self.address(text).filter(|_| unused_bits == 0) {
            return Ok(address);
        }
        let value = integer(text).ok_or_else(|| format!("`{text}` is not an integer"))?;
        let full = ValueType::full(scalar);
        (i128::from(full.min.cast_signed())..=i128::from(full.max))
            .contains(&value)
            .then_some(value as u64)
            .ok_or_else(outside)
    }

    /// An integer register takes signed and unsigned values alike.
    pub(super) fn integer_register(&self, text: &str) -> Result<u64, String> {
        let negative = text.starts_with('-');
        self.scalar(text, if negative { Scalar::I64 } else { Scalar::U64 })
    }

    /// A float register takes an `f64`, or an `f32` with that suffix.
    pub(super) fn float_register(&self, text: &str) -> Result<u64, String> {
        match text.strip_suffix("f32") {
            Some(number) if !text.starts_with("0x") => float(number, Scalar::F32),
            _ => self.scalar(text, Scalar::F64),
        }
    }
}

fn name_and_offset(text: &str) -> Option<(&str, i64)> {
    let Some(sign) = text.find(['+', '-']) else {
        return Some((text, 0));
    };
    let (name, offset) = text.split_at(sign);
    Some((name, integer(offset)?.try_into().ok()?))
}

/// Reads a decimal, `0x`, `0o` or `0b` integer with any sign and underscores. One too large for
/// the result saturates, so that it is reported as out of range.
pub(super) fn integer(text: &str) -> Option<i128> {
    let magnitude = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (radix, digits) = [(16, "0x"), (8, "0o"), (2, "0b")]
        .into_iter()
        .find_map(|(radix, prefix)| Some((radix, magnitude.strip_prefix(prefix)?)))
        .unwrap_or((10, magnitude));
    if !digits.starts_with(|digit: char| digit.is_digit(radix)) {
        return None;
    }
    let value = digits
        .chars()
        .filter(|&c| c != '_')
        .try_fold(0i128, |value, digit| {
            let digit = digit.to_digit(radix)?;
            Some(
                value
                    .saturating_mul(radix.into())
                    .saturating_add(digit.into()),
            )
        })?;
    Some(if text.starts_with('-') { -value } else { value })
}

fn float(text: &str, scalar: Scalar) -> Result<u64, String> {
    let parsed = match scalar {
        Scalar::F32 => text
            .parse()
            .map(|x: f32| (x.to_bits().into(), x.is_infinite())),
        _ => text.parse().map(|x: f64| (x.to_bits(), x.is_infinite())),
    };
    match parsed {
        Ok((_, true)) if text.contains(|c: char| c.is_ascii_digit()) => {
            Err(format!("{text} does not fit {scalar}"))
        }
        Ok((bits, _)) => Ok(bits),
        Err(_) => Err(format!("`{text}` is not a number")),
    }
}

/// Shows the low bits of `bits` as a `scalar`.
pub(super) fn show(bits: u64, scalar: Scalar) -> String {
    let unused_bits = 64 - scalar.bits();
    match scalar {
        Scalar::F32 => format!("{:?}", f32::from_bits(bits as u32)),
        Scalar::F64 => format!("{:?}", f64::from_bits(bits)),
        _ if scalar.is_signed() => (bits.cast_signed() << unused_bits >> unused_bits).to_string(),
        _ => (bits << unused_bits >> unused_bits).to_string(),
    }
}
