//! Cuts generators into batches and compiles them in parallel.

use std::{
    collections::BTreeSet,
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering},
};

use metavar_spec::{Generator, Variant};
use rayon::iter::{ParallelBridge, ParallelIterator};

use super::{progress::Progress, report::Report};
use crate::{
    Error,
    compile::{Compiler, Failure},
    extract::Unit,
};

/// A generator's stencils.
#[derive(Debug, Default)]
pub(super) struct Output {
    pub units: Vec<Unit>,
    pub headers: BTreeSet<PathBuf>,
}

struct Batch {
    generator: usize,
    number: usize,
    variants: Vec<Variant>,
}

/// Returns an output for each of `generators`, and clang's warnings.
pub(super) fn compile(
    compiler: &Compiler<'_>,
    generators: &[&Generator],
    shows_progress: bool,
) -> Result<(Vec<Output>, Vec<metavar_spec::Error>), Error> {
    let total = generators.iter().map(|generator| generator.variant_count());
    let progress = Progress::new(total.sum(), shows_progress);
    // Once a batch has failed, the later ones of its generator would only repeat the news.
    let first_failed: Vec<_> = generators
        .iter()
        .map(|_| AtomicUsize::new(usize::MAX))
        .collect();
    let is_wanted =
        |batch: &Batch| batch.number <= first_failed[batch.generator].load(Ordering::Relaxed);
    let batches = generators
        .iter()
        .enumerate()
        .flat_map(|(index, generator)| cut(index, generator, compiler.most_in_a_batch(generator)));
    let run =
        |batch: Batch| {
            let generator = generators[batch.generator];
            let result = compiler.batch(generator, &batch.variants);
            match result {
                Ok(_) => progress.advance(&generator.name, batch.variants.len()),
                Err(Failure::Faults(_)) => {
                    first_failed[batch.generator].fetch_min(batch.number, Ordering::Relaxed);
                }
                Err(Failure::Other(_)) => first_failed[batch.generator..]
                    .iter()
                    .enumerate()
                    .for_each(|(later, first)| {
                        first.fetch_min(
                            if later == 0 { batch.number } else { 0 },
                            Ordering::Relaxed,
                        );
                    }),
            }
            (batch, result)
        };
    let mut results: Vec<_> = batches.filter(is_wanted).par_bridge().map(run).collect();
    results.retain(|(batch, _)| is_wanted(batch));
    results.sort_by_key(|(batch, _)| (batch.generator, batch.number));

    let mut outputs: Vec<_> = generators.iter().map(|_| Output::default()).collect();
    let (mut errors, mut warnings) = (Report::new(compiler.plan), Report::new(compiler.plan));
    for (batch, result) in results {
        let origin = Some((generators[batch.generator], &batch.variants[..]));
        match result {
            Ok(compiled) => {
                warnings.add(origin, compiled.warnings);
                outputs[batch.generator].units.extend(compiled.units);
                outputs[batch.generator].headers.extend(compiled.headers);
            }
            Err(Failure::Faults(faults)) => errors.add(origin, faults),
            Err(Failure::Other(error)) => return Err(error),
        }
    }
    match errors.into_diagnostics() {
        errors if errors.is_empty() => Ok((outputs, warnings.into_diagnostics())),
        errors => Err(errors.into_iter().collect()),
    }
}

fn cut(index: usize, generator: &Generator, most: u64) -> impl Iterator<Item = Batch> + Send {
    let count = generator.variant_count().div_ceil(most).max(1);
    let size = generator.variant_count().div_ceil(count) as usize;
    let mut variants = generator.variants();
    (0..count as usize).map(move |number| Batch {
        generator: index,
        number,
        variants: variants.by_ref().take(size).collect(),
    })
}
