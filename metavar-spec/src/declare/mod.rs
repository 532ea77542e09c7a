//! A spec as it is declared, before a target is chosen.
//!
//! The Rust builder and the TOML reader fill the same structures, so both are checked by the same
//! code and yield the same plan.

mod generator;
mod parts;
mod target;
mod templates;

use std::path::{Path, PathBuf};

pub use generator::GeneratorSpec;
pub(crate) use generator::{Body, Exemption, Filter};
pub(crate) use parts::DomainForm;
pub use parts::{DomainSpec, ExitSpec, HoleSpec, LiveSpec};
pub use target::TargetSpec;
pub(crate) use templates::overlay_by_name;

use crate::encoding::{normalise, read_text};
use crate::source::Text;
use crate::{Error, InputFile, Location, Plan, Source};

/// What a library is to contain, on any target.
#[derive(Clone, Debug)]
pub struct Spec {
    /// With templates merged into the generators, and files read.
    pub(crate) declared: SpecBuilder,
    pub(crate) files: Vec<InputFile>,
}

impl Spec {
    /// Reads a TOML spec, and the `source` and helper files that it names.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_toml(&read_text(path.as_ref())?, path)
    }

    /// Reads TOML `text` as if it were the file at `path`.
    pub fn from_toml(text: &str, path: impl AsRef<Path>) -> Result<Self, Error> {
        crate::reader::read(&normalise(text), path.as_ref())?.build()
    }

    /// Begins a spec in Rust.
    #[track_caller]
    pub fn builder(name: impl Into<String>) -> SpecBuilder {
        SpecBuilder::new(Text::from_caller(name))
    }

    /// The library's name.
    pub fn name(&self) -> &str {
        self.declared.name.as_str()
    }

    /// The `X` of each `[target.X]`, so that a tool which knows the targets can refuse one that
    /// matches none.
    #[doc(hidden)]
    pub fn target_keys(&self) -> impl Iterator<Item = &Source> {
        self.declared.targets.iter().map(|(key, _)| &key.source)
    }

    /// Applies the overrides for `triple`, checks every name and expression, and counts variants.
    pub fn resolve(&self, triple: &str) -> Result<Plan, Error> {
        crate::resolve::resolve(self, triple)
    }
}

/// Declares a [`Spec`] in Rust. Its methods are named for the keys of the TOML format, and errors
/// point at the calls.
#[derive(Clone, Debug)]
#[must_use]
pub struct SpecBuilder {
    pub(crate) name: Text,
    pub(crate) directory: PathBuf,
    /// The TOML that this was read from.
    pub(crate) toml: Option<String>,
    pub(crate) includes: Vec<Text>,
    pub(crate) helpers: Vec<Source>,
    pub(crate) helper_files: Vec<Text>,
    pub(crate) defaults: TargetSpec,
    pub(crate) targets: Vec<(Text, TargetSpec)>,
    pub(crate) domains: Vec<(Text, DomainSpec)>,
    pub(crate) templates: Vec<GeneratorSpec>,
    pub(crate) generators: Vec<GeneratorSpec>,
}

impl SpecBuilder {
    pub(crate) fn new(name: Text) -> Self {
        Self {
            name,
            directory: ".".into(),
            toml: None,
            includes: Vec::new(),
            helpers: Vec::new(),
            helper_files: Vec::new(),
            defaults: TargetSpec::new(),
            targets: Vec::new(),
            domains: Vec::new(),
            templates: Vec::new(),
            generators: Vec::new(),
        }
    }

    /// Sets the directory that paths are relative to. The default is the current one, which for a
    /// build script is its package's.
    pub fn directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.directory = directory.into();
        self
    }

    /// Adds a header.
    #[track_caller]
    pub fn include(mut self, path: impl Into<String>) -> Self {
        self.includes.push(Text::from_caller(path));
        self
    }

    /// Adds C++ functions that see registers as bodies do.
    #[track_caller]
    pub fn helpers(mut self, code: impl Into<String>) -> Self {
        self.helpers.push(Text::from_caller(code).source);
        self
    }

    /// Adds a file of helpers.
    #[track_caller]
    pub fn helper_file(mut self, path: impl Into<String>) -> Self {
        self.helper_files.push(Text::from_caller(path));
        self
    }

    /// Adds a flag for clang.
    #[track_caller]
    pub fn flag(mut self, flag: impl Into<String>) -> Self {
        self.defaults = self.defaults.flag(flag);
        self
    }

    /// Adds a named integer.
    #[track_caller]
    pub fn constant(mut self, name: impl Into<String>, value: i64) -> Self {
        self.defaults = self.defaults.constant(name, value);
        self
    }

    /// Sets the pinned registers, each a type and a name: `"u8* frame"`.
    #[track_caller]
    pub fn pinned(mut self, registers: impl IntoIterator<Item: Into<String>>) -> Self {
        self.defaults = self.defaults.pinned(registers);
        self
    }

    /// Sets the number of integer registers.
    #[track_caller]
    pub fn int(mut self, count: u32) -> Self {
        self.defaults = self.defaults.int(count);
        self
    }

    /// Sets the number of float registers.
    #[track_caller]
    pub fn float(mut self, count: u32) -> Self {
        self.defaults = self.defaults.float(count);
        self
    }

    /// Adds overrides for the triples that start with `prefix`.
    #[track_caller]
    pub fn target(mut self, prefix: impl Into<String>, overrides: TargetSpec) -> Self {
        self.targets.push((Text::from_caller(prefix), overrides));
        self
    }

    /// Adds a named domain, as under `[metavars]`.
    #[track_caller]
    pub fn domain(mut self, name: impl Into<String>, domain: impl Into<DomainSpec>) -> Self {
        self.domains.push((Text::from_caller(name), domain.into()));
        self
    }

    /// Adds fields for generators to [extend](GeneratorSpec::extends).
    pub fn template(mut self, template: GeneratorSpec) -> Self {
        self.templates.push(template);
        self
    }

    /// Adds a generator, as under `[stencils]`.
    pub fn generator(mut self, generator: GeneratorSpec) -> Self {
        self.generators.push(generator);
        self
    }

    /// Merges templates and reads the `source` and helper files. The other checks depend on the
    /// target, and are made by [`Spec::resolve`].
    pub fn build(mut self) -> Result<Spec, Error> {
        if self.directory.as_os_str().is_empty() {
            self.directory = ".".into();
        }
        self.generators = templates::merge(std::mem::take(&mut self.templates), self.generators)?;
        let mut files = Vec::new();
        let mut load = |path: &Text| load(&self.directory, path, &mut files);
        let helper_files = self
            .helper_files
            .iter()
            .map(&mut load)
            .collect::<Result<Vec<_>, _>>()?;
        self.helpers.splice(..0, helper_files);
        for generator in &mut self.generators {
            if let Some(Body::File(path)) = &generator.body {
                generator.body = Some(Body::Code(load(path)?));
            }
        }
        Ok(Spec {
            declared: self,
            files,
        })
    }
}

fn load(directory: &Path, path: &Text, files: &mut Vec<InputFile>) -> Result<Source, Error> {
    let file = directory
        .strip_prefix(".")
        .unwrap_or(directory)
        .join(path.as_str());
    let text = match files.iter().find(|known| known.path == path.as_str()) {
        Some(known) => known.text.clone(),
        None => {
            let text = read_text(&file).map_err(|error| match error.location() {
                Some(_) => error,
                None => error.at(path.location()),
            })?;
            files.push(InputFile {
                path: path.as_str().into(),
                text: text.clone(),
            });
            text
        }
    };
    Ok(Source {
        text,
        location: Location::start_of(file),
    })
}

/// Locates each of `texts` at the builder's caller.
#[track_caller]
fn texts_from_caller(texts: impl IntoIterator<Item = String>) -> Vec<Text> {
    let location = Location::caller();
    texts
        .into_iter()
        .map(|text| Text::located(text, location.clone()))
        .collect()
}
