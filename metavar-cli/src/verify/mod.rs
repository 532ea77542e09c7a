//! Tests each variant of a library against its own source.
//!
//! A variant's *reference* is its body compiled as an ordinary function, whose holes are run-time
//! values. No pass, extractor or patcher has a hand in it. A search finds inputs on which the
//! reference is defined; the stencil is then patched by the real runtime and run on the same ones.
//!
//! ```no_run
//! use metavar_cli::verify::Verifier;
//!
//! let spec = metavar_spec::Spec::from_path("calc.toml")?;
//! let library = std::fs::read("calc.stencils")?;
//! let report = Verifier::new().sample(200).seed(7).verify(&spec, &library)?;
//! assert!(report.passed(), "{report}");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod batch;
mod bench;
mod draw;
mod imports;
mod judge;
mod reference;
mod repeat;
mod report;
mod sample;
mod search;
mod stitch;
mod subject;
mod trial;
mod values;

use std::{
    collections::BTreeSet,
    fs,
    path::PathBuf,
    sync::{Mutex, PoisonError},
};

use metavar_runtime::Library;
use metavar_spec::{Generator, Plan, Spec, Variant};
use object::{Object, ObjectSymbol};
use rayon::iter::{IndexedParallelIterator, IntoParallelRefIterator, ParallelIterator};

pub use self::report::{Difference, Exemption, Inputs, Mismatch, Report, Unverified};
use self::{
    batch::{Context, Verdict},
    reference::References,
    repeat::Keeper,
};
use crate::{
    Builder, Error,
    build::Progress,
    clang::Clang,
    run::{Regions, executor::Executor},
    stale,
    target::Target,
};

/// Enough to make starting clang cheap, and few enough to keep every core busy.
const MOST_IN_A_BATCH: usize = 128;

/// Verifies libraries, as `metavar verify` does.
#[derive(Clone, Debug)]
#[must_use]
pub struct Verifier {
    clang: Option<String>,
    jobs: usize,
    seed: u64,
    sample: Option<usize>,
    inputs: usize,
    only: Vec<String>,
    keep: Option<PathBuf>,
    shared_libraries: Vec<PathBuf>,
    progress: bool,
}

impl Default for Verifier {
    fn default() -> Self {
        Self {
            clang: None,
            jobs: 0,
            seed: 0,
            sample: None,
            inputs: Self::DEFAULT_INPUTS,
            only: Vec::new(),
            keep: None,
            shared_libraries: Vec::new(),
            progress: false,
        }
    }
}

impl Verifier {
    /// The random inputs for each variant, unless [`inputs`](Self::inputs) says otherwise.
    pub const DEFAULT_INPUTS: usize = 96;

    /// Verifies every variant, with the seed 0, the first clang that serves, and every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compiles the references with this clang, which need not be the one that built the library.
    pub fn clang(mut self, command: &str) -> Self {
        self.clang = Some(command.to_owned());
        self
    }

    /// Verifies at most this many batches at once. Zero means one for each core.
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs;
        self
    }

    /// Sets the seed of the random inputs and of the sample.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Verifies only this many variants, shared evenly among the generators.
    pub fn sample(mut self, variants: usize) -> Self {
        self.sample = Some(variants);
        self
    }

    /// Sets how many random inputs each variant gets. Edge values come on top of them.
    pub fn inputs(mut self, count: usize) -> Self {
        self.inputs = count;
        self
    }

    /// Verifies this generator, and any others so named, and not the rest.
    pub fn only(mut self, generator: &str) -> Self {
        self.only.push(generator.to_owned());
        self
    }

    /// After a mismatch, keeps the library in this folder, and not in a new temporary one.
    pub fn keep_in(mut self, folder: impl Into<PathBuf>) -> Self {
        self.keep = Some(folder.into());
        self
    }

    /// Takes imports from a shared library. Its functions will be called with made-up arguments.
    ///
    /// # Safety
    ///
    /// It is loaded into this process, so its initialisers must be sound.
    pub unsafe fn import_from(mut self, shared_library: impl Into<PathBuf>) -> Self {
        self.shared_libraries.push(shared_library.into());
        self
    }

    /// Whether to draw a progress bar, when standard error is a terminal.
    pub fn progress(mut self, progress: bool) -> Self {
        self.progress = progress;
        self
    }

    /// Verifies `library`, the contents of a `.stencils` file, against the `spec` it was built from.
    ///
    /// A wrong stencil is in the report. An error means that verification could not be done, as
    /// for a stale library. The code runs in child processes, with all the rights of this one.
    pub fn verify(&self, spec: &Spec, library: &[u8]) -> Result<Report, Error> {
        let library = &Library::open(library)
            .map_err(|cause| Error::new(format!("cannot open the library: {cause}")))?;
        let target = Target::parse(library.target())?;
        let plan = &Builder::new().target(target.triple()).plan(spec)?;
        stale::check(plan, library)?;
        let mut report = Report {
            name: plan.name.clone(),
            target: target.to_string(),
            seed: self.seed,
            variants: plan.variant_count(),
            ..Report::default()
        };
        let chosen = self.choose(plan, library, &mut report)?;

        let clang = Clang::find(self.clang.as_deref(), target.on_linux().clang_triple())?;
        let pointers = plan
            .registers
            .pinned
            .iter()
            .filter(|pinned| pinned.is_pointer);
        let context = Context {
            plan,
            library,
            references: References::new(plan, target, &clang)?,
            regions: Regions::new(pointers.map(|pinned| pinned.name.as_str())),
            keeper: Keeper::new(library, self.keep.as_deref(), &self.shared_libraries),
            offered: self.offered()?,
            seed: self.seed,
            inputs: self.inputs,
        };
        let batches = plan
            .generators
            .iter()
            .zip(&chosen)
            .flat_map(|(generator, variants)| {
                variants
                    .chunks(MOST_IN_A_BATCH)
                    .map(move |batch| (generator, batch))
            });
        for (verdict, inputs) in self.run(&context, &clang, &batches.collect::<Vec<_>>())? {
            report.inputs += inputs;
            match verdict {
                Verdict::Verified => report.verified += 1,
                Verdict::Mismatch(mismatch) => report.mismatches.push(mismatch),
                Verdict::Unverified(unverified) => report.unverified.push(unverified),
            }
        }
        Ok(report)
    }

    /// The variants to verify, for each generator. The others are accounted for in `report`.
    fn choose(
        &self,
        plan: &Plan,
        library: &Library<'_>,
        report: &mut Report,
    ) -> Result<Vec<Vec<Variant>>, Error> {
        for name in &self.only {
            crate::names::generator(library, name).map_err(Error::new)?;
        }
        let mut chosen = Vec::new();
        for generator in &plan.generators {
            let is_wanted = self.only.is_empty() || self.only.contains(&generator.name);
            let mut variants: Vec<_> = generator.variants().filter(|_| is_wanted).collect();
            let exemptions = &mut report.exemptions;
            let first = exemptions.len();
            variants.retain(|&variant| {
                let Some(reason) = generator.exemption(variant) else {
                    return true;
                };
                match exemptions[first..]
                    .iter_mut()
                    .find(|known| known.reason == reason)
                {
                    Some(known) => known.variants += 1,
                    None => exemptions.push(Exemption {
                        generator: generator.name.clone(),
                        variants: 1,
                        reason: reason.to_owned(),
                    }),
                }
                false
            });
            chosen.push(variants);
        }
        if let Some(size) = self.sample {
            sample::keep(&mut chosen, size, &mut fastrand::Rng::with_seed(self.seed));
        }
        let exempt: u64 = report
            .exemptions
            .iter()
            .map(|exemption| exemption.variants)
            .sum();
        report.not_sampled =
            report.variants - exempt - chosen.iter().map(Vec::len).sum::<usize>() as u64;
        Ok(chosen)
    }

    fn run(
        &self,
        context: &Context<'_>,
        clang: &Clang,
        batches: &[(&Generator, &[Variant])],
    ) -> Result<Vec<(Verdict, Inputs)>, Error> {
        let total = batches.iter().map(|batch| batch.1.len() as u64).sum();
        let progress = Progress::new(total, self.progress);
        // Making an executor may mean compiling its worker, so each serves many batches.
        let idle = Mutex::new(Vec::new());
        let idle = || idle.lock().unwrap_or_else(PoisonError::into_inner);
        let verify = |&(generator, variants): &(&Generator, &[Variant])| {
            let reused = idle().pop();
            let mut executor = match reused {
                Some(executor) => executor,
                // SAFETY: whoever named each shared library has vouched for it.
                None => unsafe {
                    Executor::for_library(context.library, &self.shared_libraries, Some(clang))
                }?,
            };
            let verdicts = batch::verify(context, &mut executor, generator, variants);
            idle().push(executor);
            progress.advance(&generator.name, variants.len());
            verdicts
        };
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs)
            .build();
        let threads =
            threads.map_err(|cause| Error::new(format!("cannot start threads: {cause}")))?;
        let verdicts: Result<Vec<_>, Error> =
            threads.install(|| batches.par_iter().with_max_len(1).map(verify).collect());
        Ok(verdicts?.into_iter().flatten().collect())
    }

    /// The names that the user's shared libraries define.
    fn offered(&self) -> Result<BTreeSet<String>, Error> {
        let mut names = BTreeSet::new();
        for path in &self.shared_libraries {
            let bytes = fs::read(path).map_err(|cause| Error::io("read", path, cause))?;
            let exports = object::File::parse(&bytes[..]).and_then(|file| {
                // Mach-O puts an underscore before each C name.
                let prefix = usize::from(file.format() == object::BinaryFormat::MachO);
                let symbols = file.dynamic_symbols().chain(file.symbols());
                let defined = symbols.filter(|symbol| symbol.is_global() && !symbol.is_undefined());
                defined
                    .map(|symbol| Ok(symbol.name()?.get(prefix..).unwrap_or_default().to_owned()))
                    .collect::<Result<Vec<_>, _>>()
            });
            names.extend(exports.map_err(|cause| {
                Error::new(format!("cannot read `{}`: {cause}", path.display()))
            })?);
        }
        Ok(names)
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../../docs/verify.md")]
struct Manual;
