//! Exact numbers.

use std::fmt;

use crate::limits;

/// The number `units / 10^scale`. An integer has a scale of 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// The digits, without the point.
    pub units: i64,
    /// How many of them follow the point.
    pub scale: u8,
}

impl Decimal {
    /// Reads digits with an optional sign and point, unless they do not fit.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
        let sign = if text.starts_with('-') { -1 } else { 1 };
        let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
        if whole.len() + fraction.len() == 0 || fraction.len() > limits::SCALE.into() {
            return None;
        }
        let mut digits = whole.chars().chain(fraction.chars());
        let units = digits.try_fold(0i64, |units, digit| {
            let digit = i64::from(digit.to_digit(10)?);
            units.checked_mul(10)?.checked_add(sign * digit)
        })?;
        let scale = fraction.len() as u8;
        Some(Self { units, scale })
    }

    /// The nearest units of another scale, below and above. They are equal if the number is exact
    /// there, and are beyond an `i64` if it does not fit.
    pub(crate) fn bounds_at(self, scale: u8) -> (i128, i128) {
        let units = i128::from(self.units);
        let factor = 10i128.pow(scale.abs_diff(self.scale).into());
        if scale >= self.scale {
            let exact = units.saturating_mul(factor);
            (exact, exact)
        } else {
            (units.div_euclid(factor), -(-units).div_euclid(factor))
        }
    }

    /// The units at another scale, if the number is exact there and fits.
    pub(crate) fn units_at(self, scale: u8) -> Option<i64> {
        let (below, above) = self.bounds_at(scale);
        i64::try_from(below).ok().filter(|_| below == above)
    }
}

/// The units in 1, as a double.
pub(crate) fn unit_count(scale: u8) -> f64 {
    10i128.pow(scale.into()) as f64
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.scale == 0 {
            return self.units.fmt(f);
        }
        let sign = if self.units < 0 { "-" } else { "" };
        let units = u128::from(self.units.unsigned_abs());
        let (one, places) = (10u128.pow(self.scale.into()), usize::from(self.scale));
        write!(f, "{sign}{}.{:0places$}", units / one, units % one)
    }
}
