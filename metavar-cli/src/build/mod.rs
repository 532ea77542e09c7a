//! Builds a library: resolves the spec, compiles its batches in parallel, and packs them.

mod batches;
mod progress;
mod report;

use std::{collections::BTreeSet, path::PathBuf};

use metavar_spec::{Plan, Spec};

pub(crate) use self::progress::Progress;
use self::report::Report;
use crate::{
    Error, Pass, cache::Cache, clang::Clang, compile::Compiler, isa, pack::Packer, stale,
    target::Target,
};

/// How often a build starts before it gives up on headers that keep changing.
const ATTEMPTS: usize = 3;

/// Builds stencil libraries, as `metavar build` does.
#[derive(Clone, Debug)]
pub struct Builder {
    target: Option<String>,
    clang: Option<String>,
    jobs: Option<usize>,
    passes: Vec<Pass>,
    debug_info: bool,
    progress: bool,
    cache: Option<Cache>,
    cache_size: u64,
}

/// A library, and what went into it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Built {
    /// The contents of the `.stencils` file.
    pub bytes: Vec<u8>,
    /// The spec, resolved for the target.
    pub plan: Plan,
    /// The files besides the spec that the library depends on, but for system headers.
    pub files_read: Vec<PathBuf>,
    /// What clang warned of in the generators that it compiled, and any trouble with the cache.
    pub warnings: Vec<metavar_spec::Error>,
    /// How many variants came from the cache.
    pub reused: u64,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            target: None,
            clang: None,
            jobs: None,
            passes: Pass::ALL.to_vec(),
            debug_info: false,
            progress: false,
            cache: Cache::from_environment(),
            cache_size: Cache::DEFAULT_LIMIT,
        }
    }
}

impl Builder {
    /// Builds for this machine, with the first clang that serves, on every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Builds for another target.
    #[must_use]
    pub fn target(mut self, triple: &str) -> Self {
        self.target = Some(triple.to_owned());
        self
    }

    /// Uses this clang. The command may begin with a launcher, as in `distcc clang-22`.
    #[must_use]
    pub fn clang(mut self, command: &str) -> Self {
        self.clang = Some(command.to_owned());
        self
    }

    /// Runs at most this many clangs at once. Zero means one for each core.
    #[must_use]
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Keeps compiled stencils in this folder, not in that of [`Cache::from_environment`].
    #[must_use]
    pub fn cache_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.cache = Some(Cache::new(folder));
        self
    }

    /// Bounds the cache, by default to [`Cache::DEFAULT_LIMIT`]. What was used longest ago goes.
    #[must_use]
    pub fn cache_size(mut self, bytes: u64) -> Self {
        self.cache_size = bytes;
        self
    }

    /// Neither reads nor writes a cache.
    #[must_use]
    pub fn no_cache(mut self) -> Self {
        self.cache = None;
        self
    }

    /// Switches off one of the optimizer's passes.
    #[must_use]
    pub fn without_pass(mut self, pass: Pass) -> Self {
        self.passes.retain(|&other| other != pass);
        self
    }

    /// Whether to store call frames and source lines, which unwinding and debuggers need. It is
    /// for ELF targets.
    #[must_use]
    pub fn debug_info(mut self, debug_info: bool) -> Self {
        self.debug_info = debug_info;
        self
    }

    /// Whether to draw a progress bar, when standard error is a terminal. It needs the feature
    /// `cli`.
    #[must_use]
    pub fn progress(mut self, progress: bool) -> Self {
        self.progress = progress;
        self
    }

    /// Checks `spec` against the target and counts its variants. It needs no clang.
    pub fn plan(&self, spec: &Spec) -> Result<Plan, Error> {
        resolve(spec, self.chosen_target()?)
    }

    /// Builds the library.
    pub fn build(&self, spec: &Spec) -> Result<Built, Error> {
        let target = self.chosen_target()?;
        let plan = resolve(spec, target)?;
        let clang = Clang::find(self.clang.as_deref(), target.clang_triple())?;
        let mut attempts = 1;
        loop {
            let mut compiler =
                Compiler::new(&plan, target, &clang, &self.passes, self.cache.as_ref())?;
            if self.debug_info {
                compiler.keep_debug_info()?;
            }
            let built = self.attempt(&compiler);
            let changed = compiler.changed_header();
            if let Some(cache) = &self.cache {
                cache.trim(self.cache_size);
            }
            match changed {
                None => return built,
                Some(header) if attempts == ATTEMPTS => {
                    let header = plan.directory.join(header);
                    return Err(Error::new(format!(
                        "`{}` changed during the build, in each of {ATTEMPTS} attempts",
                        header.display()
                    )));
                }
                Some(_) => attempts += 1,
            }
        }
    }

    /// The result holds only if no header changes meanwhile.
    fn attempt(&self, compiler: &Compiler<'_>) -> Result<Built, Error> {
        let (plan, target) = (compiler.plan, compiler.target);
        let built_ins = compiler
            .built_ins()
            .map_err(|failure| Report::only(plan, failure))?;
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs.unwrap_or(0))
            .build();
        let threads =
            threads.map_err(|cause| Error::new(format!("cannot start threads: {cause}")))?;
        let generators: Vec<_> = plan.generators.iter().collect();
        let (outputs, mut warnings) =
            threads.install(|| batches::compile(compiler, &generators, self.progress))?;

        let mut headers: BTreeSet<_> = built_ins.headers.iter().cloned().collect();
        let mut packer = Packer::new(plan, target, built_ins)?;
        for (generator, output) in generators.into_iter().zip(outputs) {
            headers.extend(output.headers);
            packer.add_generator(generator, output.units)?;
        }
        let bytes = packer.finish(stale::digests(plan, &headers))?;
        let files = plan.files.iter().map(|file| PathBuf::from(&file.path));
        let files_read = files
            .chain(headers)
            .map(|file| plan.directory.join(file))
            .collect();
        warnings.extend(compiler.cache_warning());
        Ok(Built {
            bytes,
            plan: plan.clone(),
            files_read,
            warnings,
            reused: compiler.reused(),
        })
    }

    fn chosen_target(&self) -> Result<Target, Error> {
        self.target
            .as_deref()
            .map_or_else(Target::host, Target::parse)
    }
}

/// Resolves `spec`, and holds it to what only the toolchain knows.
fn resolve(spec: &Spec, target: Target) -> Result<Plan, Error> {
    let is_known = |key: &str| {
        Target::ALL
            .iter()
            .any(|target| target.triple().starts_with(key))
    };
    if let Some(key) = spec.target_keys().find(|key| !is_known(&key.text)) {
        let triples: Vec<_> = Target::ALL.iter().map(Target::triple).collect();
        let error =
            metavar_spec::Error::new(format!("no target's triple starts with `{}`", key.text));
        return Err(error
            .at(&key.location)
            .help(format!("the targets are {}", triples.join(", ")))
            .into());
    }
    let plan = spec.resolve(target.triple())?;
    let (registers, convention) = (&plan.registers, isa::machine(target)?.convention());
    let banks = [
        (
            "integer registers, counting pinned ones",
            registers.pinned.len() + registers.int as usize,
            convention.integer.len(),
        ),
        (
            "pinned registers",
            registers.pinned.len(),
            convention.parameter_count,
        ),
        (
            "float registers",
            registers.float as usize,
            convention.float_count as usize,
        ),
    ];
    if let Some((bank, asked, limit)) = banks.into_iter().find(|(_, asked, limit)| asked > limit) {
        let error = metavar_spec::Error::new(format!(
            "the protocol has {asked} {bank}, but `{target}` passes only {limit}"
        ));
        let help = "the rest would travel on the stack; lower the count, or set it for each target under `[target.NAME.registers]`";
        return Err(error.at(&registers.location).help(help).into());
    }
    Ok(plan)
}
