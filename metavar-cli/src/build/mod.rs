//! Builds a library: resolves the spec, compiles its batches in parallel, and packs them.

mod batches;
mod report;

use std::{collections::BTreeSet, path::PathBuf};

use metavar_spec::{Plan, Spec};

use self::report::Report;
use crate::{
    Error, Pass, clang::Clang, compile::Compiler, isa, pack::Packer, stale, target::Target,
};

/// Builds stencil libraries, as `metavar build` does.
#[derive(Clone, Debug)]
pub struct Builder {
    target: Option<String>,
    clang: Option<String>,
    jobs: Option<usize>,
    passes: Vec<Pass>,
    progress: bool,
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
    /// What clang warned of in the generators that it compiled.
    pub warnings: Vec<metavar_spec::Error>,
}

impl Default for Builder {
    fn default() -> Self {
        Self {
            target: None,
            clang: None,
            jobs: None,
            passes: Pass::ALL.to_vec(),
            progress: false,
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

    /// Switches off one of the optimizer's passes.
    #[must_use]
    pub fn without_pass(mut self, pass: Pass) -> Self {
        self.passes.retain(|&other| other != pass);
        self
    }

    /// Whether to draw a progress bar, when standard error is a terminal.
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
        let compiler = Compiler::new(&plan, target, &clang, &self.passes)?;
        let built_ins = compiler
            .built_ins()
            .map_err(|failure| Report::only(&plan, failure))?;
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs.unwrap_or(0))
            .build();
        let threads =
            threads.map_err(|cause| Error::new(format!("cannot start threads: {cause}")))?;
        let generators: Vec<_> = plan.generators.iter().collect();
        let (outputs, warnings) =
            threads.install(|| batches::compile(&compiler, &generators, self.progress))?;

        let mut headers: BTreeSet<_> = built_ins.headers.iter().cloned().collect();
        let mut packer = Packer::new(&plan, target, built_ins)?;
        for (generator, output) in generators.into_iter().zip(outputs) {
            headers.extend(output.headers);
            packer.add_generator(generator, output.units)?;
        }
        let bytes = packer.finish(stale::digests(&plan, &headers))?;
        let files = plan.files.iter().map(|file| PathBuf::from(&file.path));
        let files_read = files
            .chain(headers)
            .map(|file| plan.directory.join(file))
            .collect();
        Ok(Built {
            bytes,
            plan,
            files_read,
            warnings,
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
