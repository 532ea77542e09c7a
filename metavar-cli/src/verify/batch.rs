//! Verifies some variants of one generator: searches for inputs, compares, and explains a failure.

use std::collections::BTreeSet;

use fastrand::Rng;
use metavar_runtime::Library;
use metavar_spec::{Generator, Plan, Variant};

use super::{
    bench::{Bench, ELSEWHERE, HOME, Trial},
    judge::{Judge, is_in_image},
    reference::References,
    repeat::{self, Keeper},
    report::{Difference, Inputs, MOST_DIFFERENCES_SHOWN, Mismatch, Unverified},
    search::Search,
    subject::{Input, Subject},
    trial::Status,
};
use crate::{
    Error,
    run::{Regions, executor::Executor},
};

/// What all batches share.
pub(super) struct Context<'a> {
    pub plan: &'a Plan,
    pub library: &'a Library<'a>,
    pub references: References<'a>,
    pub regions: Regions<'a>,
    pub keeper: Keeper<'a>,
    /// What the user's shared libraries define.
    pub offered: BTreeSet<String>,
    pub seed: u64,
    pub inputs: usize,
}

/// What became of a variant.
pub(super) enum Verdict {
    Verified,
    Mismatch(Mismatch),
    Unverified(Unverified),
}

/// An input on which the stencil is wrong.
struct Failure {
    input: Input,
    status: Status,
    /// The reference's registers, afterwards.
    results: Vec<u64>,
    has_crashed: bool,
    differences: Vec<Difference>,
}

impl Failure {
    /// What the reference gave, but for addresses of its own.
    fn expected(&self) -> (Vec<&u64>, Vec<&String>) {
        let slots = self.results.iter().filter(|&&bits| !is_in_image(bits));
        let differences = self
            .differences
            .iter()
            .map(|difference| &difference.expected);
        (slots.collect(), differences.collect())
    }
}

pub(super) fn verify(
    context: &Context<'_>,
    executor: &mut Executor,
    generator: &Generator,
    variants: &[Variant],
) -> Result<Vec<(Verdict, Inputs)>, Error> {
    let object = context.references.object(generator, variants)?;
    let objects = [&object[..], &context.references.harness];
    let mut batch = Batch {
        context,
        variants,
        bench: Bench::new(
            context.library,
            context.plan,
            executor,
            &context.offered,
            objects,
        )?,
        float_arithmetic: None,
        fuel: 0,
    };
    let stored = context.library.find(&generator.name);
    let stored = stored
        .ok_or_else(|| Error::new(format!("the library lacks stencil `{}`", generator.name)))?;
    let verdicts = variants.iter().enumerate().map(|(position, &variant)| {
        let stencil = stored.select(variant.key())?;
        batch.variant(&Subject {
            plan: context.plan,
            generator,
            variant,
            stencil,
            position,
        })
    });
    verdicts.collect()
}

struct Batch<'a> {
    context: &'a Context<'a>,
    variants: &'a [Variant],
    bench: Bench<'a>,
    /// For each variant. It costs a second compile, so it waits until two NaNs differ.
    float_arithmetic: Option<Vec<bool>>,
    fuel: u64,
}

impl Batch<'_> {
    fn variant(&mut self, subject: &Subject<'_>) -> Result<(Verdict, Inputs), Error> {
        let found = Search::new(subject, &mut self.bench, rng(self.context.seed, subject))
            .run(self.context.inputs)?;
        self.fuel = found.fuel;
        let mut counts = found.counts;
        let inputs: Vec<_> = found.inputs.iter().collect();
        let mut failures = self.compare(subject, &inputs, Status::Left, &mut counts)?;
        let mut traps = Inputs::default();
        for input in &found.traps {
            failures.extend(self.compare(subject, &[input], Status::Trapped, &mut traps)?);
        }
        // A trap is all that can be asked of a stencil with no exit.
        if subject.generator.exits.is_empty() {
            counts.trapped -= traps.compared;
            counts.compared += traps.compared;
        }
        self.drop_those_that_depend_on_addresses(subject, &mut failures, &mut counts)?;

        let (generator, variant) = (
            subject.generator.name.clone(),
            subject.generator.describe(subject.variant),
        );
        let verdict = if let Some(failure) = failures.into_iter().next() {
            let Failure {
                input,
                mut differences,
                ..
            } = self.simplify(subject, failure)?;
            differences.truncate(MOST_DIFFERENCES_SHOWN);
            let Context {
                keeper, regions, ..
            } = self.context;
            let repeat = keeper.command(subject, &self.bench, regions, &input, &differences)?;
            Verdict::Mismatch(Mismatch {
                generator,
                variant,
                differences,
                repeat,
            })
        } else if counts.compared == 0 {
            let mut imports = repeat::imports(subject);
            imports.retain(|name| self.bench.import(name).is_none());
            let missing_imports = imports.into_iter().map(str::to_owned).collect();
            Verdict::Unverified(Unverified {
                generator,
                variant,
                inputs: counts,
                missing_imports,
            })
        } else {
            Verdict::Verified
        };
        Ok((verdict, counts))
    }

    fn compare(
        &mut self,
        subject: &Subject<'_>,
        inputs: &[&Input],
        status: Status,
        counts: &mut Inputs,
    ) -> Result<Vec<Failure>, Error> {
        let trials = self.bench.perform(subject, inputs, self.fuel, status)?;
        let mut failures = Vec::new();
        for (&input, trial) in inputs.iter().zip(trials) {
            let Some(trial) = trial else {
                counts.faulted += 1;
                continue;
            };
            match &trial.stencil {
                None => counts.add_unusable(trial.seen.status),
                Some(Ok(performance)) if performance.was_abandoned => {
                    counts.add_unusable(Status::Called)
                }
                Some(_) => counts.compared += 1,
            }
            let differences = self.differences(subject, input, &trial)?;
            if !differences.is_empty() {
                failures.push(Failure {
                    input: input.clone(),
                    status,
                    results: trial.seen.slots[..subject.holes().start].to_vec(),
                    has_crashed: matches!(trial.stencil, Some(Err(_))),
                    differences,
                });
            }
        }
        Ok(failures)
    }

    fn differences(
        &mut self,
        subject: &Subject<'_>,
        input: &Input,
        trial: &Trial,
    ) -> Result<Vec<Difference>, Error> {
        let (regions, stack) = (&self.context.regions, &self.bench.stack);
        let judge = |makes_nans| {
            Judge {
                subject,
                regions,
                stack: stack.clone(),
                makes_nans,
            }
            .differences(input.layout, trial)
        };
        let strict = judge(false);
        if strict.is_empty() {
            return Ok(strict);
        }
        let lenient = judge(true);
        if lenient == strict {
            return Ok(strict);
        }
        let arithmetic = match &self.float_arithmetic {
            Some(known) => known,
            None => self.float_arithmetic.insert(
                self.context
                    .references
                    .float_arithmetic(subject.generator, self.variants)?,
            ),
        };
        Ok(if arithmetic[subject.position] {
            lenient
        } else {
            strict
        })
    }

    /// A reference whose result changes when it is loaded elsewhere has no one right answer: it
    /// reads past its own table, say, or computes with a constant's address.
    fn drop_those_that_depend_on_addresses(
        &mut self,
        subject: &Subject<'_>,
        failures: &mut Vec<Failure>,
        counts: &mut Inputs,
    ) -> Result<(), Error> {
        let is_worth_asking = |failure: &Failure| failure.status == Status::Left;
        // The stand-ins would move too, and a label would be linked at another address.
        let is_movable = subject.functions().next().is_none() && !subject.has_labels();
        if !is_movable || !failures.iter().any(is_worth_asking) {
            return Ok(());
        }
        self.bench.load_at(ELSEWHERE)?;
        while let Some(first) = failures.first().filter(|failure| is_worth_asking(failure)) {
            let mut there = Inputs::default();
            let again = self.compare(subject, &[&first.input], Status::Left, &mut there)?;
            // If it now passes, the doubt falls on the stencil, whose neighbours have changed too.
            let is_same = again
                .first()
                .is_none_or(|again| again.expected() == first.expected());
            if there.compared == 1 && is_same {
                break;
            }
            failures.remove(0);
            counts.compared -= 1;
            counts.undefined += 1;
        }
        self.bench.load_at(HOME)
    }

    /// Clears what it can of the registers and memory, for the sake of whoever reads the line.
    fn simplify(&mut self, subject: &Subject<'_>, mut failure: Failure) -> Result<Failure, Error> {
        // Each try would cost a process, or a wait for an endless loop.
        if failure.has_crashed {
            return Ok(failure);
        }
        let registers = subject.holes().start;
        for change in 0..registers + 2 {
            let mut simpler = failure.input.clone();
            match change.checked_sub(registers) {
                None => simpler.slots[change] = repeat::initial_value(subject, change),
                Some(0) => simpler.memory = Some(Vec::new()),
                Some(_) => simpler.layout.goes_elsewhere = false,
            }
            let again =
                self.compare(subject, &[&simpler], failure.status, &mut Inputs::default())?;
            let is_alike = |again: &Failure| {
                !again.has_crashed && again.differences[0].place == failure.differences[0].place
            };
            if let Some(again) = again.into_iter().find(is_alike) {
                failure = again;
            }
        }
        Ok(failure)
    }
}

/// A variant's inputs depend on nothing but the seed and itself.
fn rng(seed: u64, subject: &Subject<'_>) -> Rng {
    let mut hasher = blake3::Hasher::new();
    hasher
        .update(&seed.to_le_bytes())
        .update(&subject.variant.key().to_le_bytes());
    let hash = hasher.update(subject.generator.name.as_bytes()).finalize();
    Rng::with_seed(u64::from_le_bytes(hash.as_bytes().as_chunks().0[0]))
}
