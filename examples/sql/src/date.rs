//! The proleptic Gregorian calendar, from the year 1 to 9999.

use std::fmt;

use crate::error::{Error, Result};

/// A day. It prints as `1998-12-01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Date {
    pub(crate) year: i64,
    pub(crate) month: i64,
    pub(crate) day: i64,
}

/// The days from 0001-01-01 to 1970-01-01.
const EPOCH: i64 = days_before_year(1970);

const fn days_before_year(year: i64) -> i64 {
    let past = year - 1;
    past * 365 + past / 4 - past / 100 + past / 400
}

/// `month` may be 13.
fn days_before_month(year: i64, month: i64) -> i64 {
    const IN_A_COMMON_YEAR: [i64; 13] =
        [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    IN_A_COMMON_YEAR[month as usize - 1] + i64::from(leap && month > 2)
}

fn days_in_month(year: i64, month: i64) -> i64 {
    days_before_month(year, month + 1) - days_before_month(year, month)
}

fn out_of_range() -> Error {
    Error::new("overflow: a date is outside the years 1 to 9999")
}

impl Date {
    /// Reads `YYYY-MM-DD`, where the month and day may have one digit.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split('-');
        let mut part = |digits: std::ops::RangeInclusive<usize>| {
            let part = parts.next().filter(|part| digits.contains(&part.len()))?;
            part.parse::<i64>().ok().filter(|_| !part.starts_with('+'))
        };
        let (year, month, day) = (part(4..=4)?, part(1..=2)?, part(1..=2)?);
        let exists = year >= 1
            && (1..=12).contains(&month)
            && (1..=days_in_month(year, month)).contains(&day);
        (exists && parts.next().is_none()).then_some(Self { year, month, day })
    }

    /// The date that is so many days after 1970-01-01.
    pub(crate) fn from_days(days: i64) -> Result<Self> {
        if !(-EPOCH..days_before_year(10_000) - EPOCH).contains(&days) {
            return Err(out_of_range());
        }
        let days = days + EPOCH;
        // Each guess is right, or one too small.
        let mut year = days * 400 / days_before_year(401) + 1;
        year += i64::from(days >= days_before_year(year + 1));
        let days = days - days_before_year(year);
        let mut month = days / 31 + 1;
        month += i64::from(days >= days_before_month(year, month + 1));
        let day = days - days_before_month(year, month) + 1;
        Ok(Self { year, month, day })
    }

    /// The days since 1970-01-01.
    pub fn days(self) -> i64 {
        days_before_year(self.year) + days_before_month(self.year, self.month) + self.day
            - 1
            - EPOCH
    }
}

/// The same day of another month, or the last day of a month that is too short.
pub(crate) fn add_months(days: i64, months: i64) -> Result<i64> {
    let date = Date::from_days(days)?;
    let months = months.saturating_add(date.year * 12 + date.month - 1);
    let (year, month) = (months / 12, months % 12 + 1);
    if !(1..=9999).contains(&year) {
        return Err(out_of_range());
    }
    let day = date.day.min(days_in_month(year, month));
    Ok(Date { year, month, day }.days())
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}-{:02}", self.year, self.month, self.day)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_day_follows_the_one_before() {
        let mut days = Date::parse("0001-01-01").unwrap().days();
        assert_eq!(days, -719_162);
        assert!(Date::from_days(days - 1).is_err());
        for year in 1..=9999 {
            for month in 1..=12 {
                for day in 1..=days_in_month(year, month) {
                    assert_eq!(Date::from_days(days).unwrap(), Date { year, month, day });
                    days += 1;
                }
            }
        }
        assert_eq!(days, 2_932_897);
        assert!(Date::from_days(days).is_err());
    }
}
