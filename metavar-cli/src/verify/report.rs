//! What verification found, for people and as JSON.

use std::{fmt, ops::AddAssign};

use serde::Serialize;

use super::trial::Status;

/// More failures than this, of one generator, are counted and not shown.
const MOST_SHOWN: usize = 3;
/// Nor are more differences than this, of one failure.
pub(super) const MOST_DIFFERENCES_SHOWN: usize = 6;

/// The result of verifying a library. It displays and serializes as `metavar verify` prints.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The library's name.
    pub name: String,
    /// Its target.
    pub target: String,
    /// The seed of the inputs and of the sample.
    pub seed: u64,
    /// The variants in the library.
    pub variants: u64,
    /// Those that agreed with their references on at least one input, and differed on none.
    pub verified: u64,
    /// Those that the sample left out.
    pub not_sampled: u64,
    /// What became of all the inputs.
    pub inputs: Inputs,
    /// The variants that differed from their references.
    pub mismatches: Vec<Mismatch>,
    /// Those for which no input could be compared.
    pub unverified: Vec<Unverified>,
    /// Those that the spec exempts, which were not run.
    pub exemptions: Vec<Exemption>,
}

/// Counts of inputs. All but `compared` say what the reference did instead of taking an exit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Inputs {
    /// The stencil was compared with the reference.
    pub compared: u64,
    /// It found an assumption false.
    pub rejected: u64,
    /// It used a bad address.
    pub faulted: u64,
    /// It had undefined behaviour.
    pub undefined: u64,
    /// It trapped on purpose.
    pub trapped: u64,
    /// It ran too long.
    pub endless: u64,
    /// It called a function that is not available.
    pub called: u64,
}

/// A variant that differs from its reference.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Mismatch {
    /// The generator's name.
    pub generator: String,
    /// The variant, as in `T=i32, n=0`.
    pub variant: String,
    /// What was wrong, on one input.
    pub differences: Vec<Difference>,
    /// A `metavar run` command, quoted for a shell, that runs the stencil on that input.
    pub repeat: String,
}

/// One thing on which a stencil and its reference differ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// `exit`, a register, or a word of memory such as `frame+16`.
    pub place: String,
    /// What the reference gave: raw bits, or for `exit` a name.
    pub expected: String,
    /// What the stencil gave, or how it crashed.
    pub actual: String,
}

/// A variant with no compared input.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Unverified {
    /// The generator's name.
    pub generator: String,
    /// The variant, as in `T=i32, n=0`.
    pub variant: String,
    /// What became of its inputs.
    pub inputs: Inputs,
    /// Its imports that were not available.
    pub missing_imports: Vec<String>,
}

/// Variants of one generator that the spec exempts for one reason.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Exemption {
    /// The generator's name.
    pub generator: String,
    /// How many of its variants.
    pub variants: u64,
    /// The spec's reason.
    pub reason: String,
}

impl Report {
    /// Whether every variant that was tried is verified. Exempt ones are not tried.
    pub fn passed(&self) -> bool {
        self.mismatches.is_empty() && self.unverified.is_empty()
    }
}

impl Difference {
    pub(super) fn of_bits(place: String, expected: u64, actual: u64) -> Self {
        Self {
            place,
            expected: format!("{expected:#x}"),
            actual: format!("{actual:#x}"),
        }
    }
}

impl Inputs {
    pub(super) fn add_unusable(&mut self, status: Status) {
        *match status {
            Status::Rejected => &mut self.rejected,
            Status::Faulted => &mut self.faulted,
            // An input that takes an exit only some of the time has no defined result either.
            Status::Undefined | Status::Left => &mut self.undefined,
            Status::Trapped => &mut self.trapped,
            Status::Endless => &mut self.endless,
            Status::Called => &mut self.called,
        } += 1;
    }

    /// The inputs that were not compared, in words.
    fn unusable(&self) -> String {
        let kinds = [
            (self.rejected, "broke an assumption"),
            (self.faulted, "faulted"),
            (self.undefined, "had undefined behaviour"),
            (self.trapped, "trapped"),
            (self.endless, "ran too long"),
            (self.called, "called a missing function"),
        ];
        let kinds = kinds.iter().filter(|kind| kind.0 > 0);
        kinds
            .map(|(count, what)| format!("{count} {what}"))
            .collect::<Vec<_>>()
            .join(", ")
    }
}

impl AddAssign for Inputs {
    fn add_assign(&mut self, other: Self) {
        self.compared += other.compared;
        self.rejected += other.rejected;
        self.faulted += other.faulted;
        self.undefined += other.undefined;
        self.trapped += other.trapped;
        self.endless += other.endless;
        self.called += other.called;
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_some(f, &self.mismatches, |mismatch| &mismatch.generator)?;
        write_some(f, &self.unverified, |unverified| &unverified.generator)?;
        for Exemption {
            generator,
            variants,
            reason,
        } in &self.exemptions
        {
            let plural = if *variants == 1 { "" } else { "s" };
            writeln!(
                f,
                "exempt: stencil `{generator}` ({variants} variant{plural}): {reason}"
            )?;
        }
        write!(
            f,
            "{} for {}: {} of {} variants verified",
            self.name, self.target, self.verified, self.variants
        )?;
        let others = [
            (self.mismatches.len() as u64, "wrong"),
            (self.unverified.len() as u64, "with no compared input"),
            (
                self.exemptions
                    .iter()
                    .map(|exemption| exemption.variants)
                    .sum(),
                "exempt",
            ),
            (self.not_sampled, "not in the sample"),
        ];
        for (count, what) in others.iter().filter(|other| other.0 > 0) {
            write!(f, ", {count} {what}")?;
        }
        write!(
            f,
            "\n{} inputs compared (seed {})",
            self.inputs.compared, self.seed
        )?;
        match self.inputs.unusable().as_str() {
            "" => writeln!(f),
            unusable => writeln!(f, "; in the reference, {unusable}"),
        }
    }
}

fn write_some<T: fmt::Display>(
    f: &mut fmt::Formatter<'_>,
    failures: &[T],
    generator: impl Fn(&T) -> &String,
) -> fmt::Result {
    for alike in failures.chunk_by(|first, second| generator(first) == generator(second)) {
        for failure in alike.iter().take(MOST_SHOWN) {
            writeln!(f, "{failure}")?;
        }
        if let Some(more @ 1..) = alike.len().checked_sub(MOST_SHOWN) {
            writeln!(
                f,
                "and {more} more of `{}`, which `--json` lists\n",
                generator(&alike[0])
            )?;
        }
    }
    Ok(())
}

fn named(generator: &str, variant: &str) -> String {
    match variant {
        "" => format!("stencil `{generator}`"),
        _ => format!("stencil `{generator}` ({variant})"),
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "mismatch: {}", named(&self.generator, &self.variant))?;
        for Difference {
            place,
            expected,
            actual,
        } in &self.differences
        {
            writeln!(
                f,
                "  {place}: the stencil gives {actual}, but its source gives {expected}"
            )?;
        }
        writeln!(f, "  {}", self.repeat)
    }
}

impl fmt::Display for Unverified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "no compared input: {}",
            named(&self.generator, &self.variant)
        )?;
        writeln!(f, "  in the reference, {}", self.inputs.unusable())?;
        if !self.missing_imports.is_empty() {
            writeln!(
                f,
                "  it imports `{}`, which `--import-from` could supply",
                self.missing_imports.join("`, `")
            )?;
        }
        writeln!(
            f,
            "  help: guide the search with `verify.assume`, or give a reason in `verify.exempt`"
        )
    }
}
