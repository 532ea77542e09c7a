//! What varies with the variant besides the code: holes' values, live registers and exemptions.

use crate::expression::{Codes, Formula, REG_SLOT};
use crate::limits::OFFSET_LIMIT;
use crate::{Error, Hole, HoleKind, HoleRange, Live, Scalar};

#[derive(Clone, Debug)]
pub(crate) struct HoleRule {
    /// The first and the last value.
    pub range: Option<[Formula; 2]>,
    pub multiple_of: Option<Formula>,
}

impl HoleRule {
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.range.iter().flatten().chain(&self.multiple_of)
    }

    pub fn range(&self, hole: &Hole, codes: &Codes) -> Result<HoleRange, Error> {
        let scalar = match hole.kind {
            HoleKind::Scalar(scalar) => scalar,
            HoleKind::Metavar(index) => Scalar::ALL[codes[index] as usize],
            _ => Scalar::U64,
        };
        let (type_name, (mut min, mut max)) = match hole.kind {
            HoleKind::Offset => ("offset", (0, i128::from(OFFSET_LIMIT) - 1)),
            _ => (scalar.name(), scalar.bounds()),
        };
        let Some(narrowing) = self.formulas().next() else {
            return Ok(HoleRange {
                scalar,
                min,
                max,
                multiple_of: 1,
            });
        };
        let refuse = |cause: String| {
            Error::new(format!("hole `{}` {cause}", hole.name)).at(&narrowing.location)
        };
        if scalar.is_float() {
            return Err(refuse(format!(
                "is an `{scalar}`, and only integers take `range` or `multiple_of`"
            )));
        }
        if let Some([first, last]) = &self.range {
            let (first, last) = (first.evaluate(codes)?, last.evaluate(codes)?);
            if first > last {
                return Err(refuse(format!("has the empty range {first}..={last}")));
            }
            if first < min || last > max {
                return Err(refuse(format!(
                    "has the range {first}..={last}, but `{type_name}` holds {min}..={max}"
                )));
            }
            (min, max) = (first, last);
        }
        let mut multiple_of = 1;
        if let Some(formula) = &self.multiple_of {
            let value = formula.evaluate(codes)?;
            multiple_of = u64::try_from(value)
                .ok()
                .filter(|value| value.is_power_of_two())
                .ok_or_else(|| {
                    refuse(format!(
                        "has `multiple_of` {value}, which is not a power of two below 2^64"
                    ))
                    .at(&formula.location)
                })?;
            let (first, last) = ((min + value - 1) & -value, max & -value);
            if first > last {
                return Err(refuse(format!(
                    "has no multiple of {value} in its range {min}..={max}"
                )));
            }
            (min, max) = (first, last);
        }
        Ok(HoleRange {
            scalar,
            min,
            max,
            multiple_of,
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ExemptionRule {
    pub reason: String,
    pub when: Option<Formula>,
}

impl ExemptionRule {
    /// A variant for which the condition cannot be evaluated is verified.
    pub fn covers(&self, codes: &Codes) -> bool {
        self.when
            .as_ref()
            .is_none_or(|when| when.holds(codes) == Some(true))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct LiveRule {
    pub int: BankRule,
    pub float: BankRule,
}

impl LiveRule {
    pub fn live(&self, codes: &mut Codes) -> Result<Live, Error> {
        Ok(Live {
            int: self.int.mask(codes)?,
            float: self.float.mask(codes)?,
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct BankRule {
    /// `int` or `float`.
    pub bank: &'static str,
    /// The protocol's number of registers in the bank.
    pub size: u32,
    pub survivors: Survivors<Formula>,
}

/// Which registers of a bank are live, in expressions of type `E`.
#[derive(Clone, Debug)]
pub(crate) enum Survivors<E> {
    All,
    Count(E),
    List(Vec<E>),
    Where(E),
}

impl BankRule {
    pub fn formulas(&self) -> &[Formula] {
        match &self.survivors {
            Survivors::All => &[],
            Survivors::Count(formula) | Survivors::Where(formula) => std::slice::from_ref(formula),
            Survivors::List(formulas) => formulas,
        }
    }

    /// The most steps that [`mask`](Self::mask) takes.
    pub fn cost(&self) -> u64 {
        let repeats = if let Survivors::Where(_) = self.survivors {
            self.size
        } else {
            1
        };
        self.formulas()
            .iter()
            .map(|formula| formula.cost * u64::from(repeats))
            .sum()
    }

    pub fn mask(&self, codes: &mut Codes) -> Result<u64, Error> {
        let Self { bank, size, .. } = *self;
        let refuse = |formula: &Formula, claim: String| {
            Error::new(format!(
                "`live` {claim}, but the protocol has {bank} = {size}"
            ))
            .at(&formula.location)
        };
        match &self.survivors {
            Survivors::All => Ok((1 << size) - 1),
            Survivors::Count(formula) => match formula.evaluate(codes)? {
                count if (0..=size.into()).contains(&count) => Ok((1 << count) - 1),
                count => Err(refuse(formula, format!("counts {count} {bank} registers"))),
            },
            Survivors::List(formulas) => formulas.iter().try_fold(0, |mask, formula| match formula
                .evaluate(
                codes,
            )? {
                register if (0..size.into()).contains(&register) => Ok(mask | 1 << register),
                register => Err(refuse(formula, format!("names {bank} register {register}"))),
            }),
            Survivors::Where(formula) => (0..size).try_fold(0, |mask, register| {
                codes[REG_SLOT] = register.into();
                Ok(mask | u64::from(formula.evaluate(codes)? != 0) << register)
            }),
        }
    }
}
