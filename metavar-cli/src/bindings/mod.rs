//! Typed Rust bindings: a module that embeds a library and emits its stencils.
//!
//! Each target's library is rendered on its own as a list of items. Items that come out the same
//! for every target are written once, and the others under `cfg`, so the interface is shared and
//! only the library, the counts and the radices vary.
//!
//! The generated code names everything from outside by an absolute path and uses only the
//! runtime's public interface.

mod c_type;
mod domains;
mod emitter;
mod items;
mod names;
mod select;
mod target;

use std::path::{Path, PathBuf};

use metavar_runtime::Library;
use metavar_spec::Plan;

use crate::{Error, output::write_atomically};
use items::Items;

/// Generates the Rust module for one spec's libraries, of one target or several.
///
/// ```no_run
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let (plan, bytes): (metavar_spec::Plan, Vec<u8>) = unimplemented!();
/// metavar_cli::Bindings::new()
///     .library(&plan, &bytes, "src/calc.stencils")?
///     .write("src/stencils.rs")?;
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Bindings {
    libraries: Vec<BoundLibrary>,
}

#[derive(Clone, Debug)]
struct BoundLibrary {
    path: PathBuf,
    triple: String,
    checksum: u64,
    items: Items,
}

impl Bindings {
    /// Bindings with no library yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the library that was built from `plan`, whose `bytes` are to be stored at `path`.
    ///
    /// # Errors
    ///
    /// If the library is damaged, or was not built from `plan`. This is the one time that an
    /// embedded library is validated.
    pub fn library(
        mut self,
        plan: &Plan,
        bytes: &[u8],
        path: impl AsRef<Path>,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let refuse = |cause| Error::new(format!("cannot bind `{}`: {cause}", path.display()));
        let library = Library::open(bytes).map_err(|cause| refuse(cause.to_string()))?;
        if !is_built_from(&library, plan) {
            return Err(refuse(format!(
                "it was not built from the spec `{}`",
                plan.name
            )));
        }
        self.libraries.push(BoundLibrary {
            path: path.to_owned(),
            triple: library.target().to_owned(),
            checksum: library.checksum(),
            items: Items::of(plan),
        });
        Ok(self)
    }

    /// The module's text, for a file at `path`. It finds the libraries relative to itself.
    ///
    /// # Errors
    ///
    /// If there is no library, if two are for the same target, or if the way from `path` to a
    /// library is not Unicode.
    pub fn render(&self, path: impl AsRef<Path>) -> Result<String, Error> {
        let mut libraries: Vec<_> = self.libraries.iter().collect();
        libraries.sort_by_key(|library| &library.triple);
        let triples: Vec<_> = libraries
            .iter()
            .map(|library| library.triple.as_str())
            .collect();
        let conditions = target::conditions(&triples)?;
        let mut targets = Vec::new();
        for library in libraries {
            let file = target::relative_path(path.as_ref(), &library.path)?;
            targets.push(library.items.embedding(&file, library.checksum));
        }
        Ok(items::merge(&targets, &conditions, &triples))
    }

    /// Writes the module to `path`, atomically.
    ///
    /// # Errors
    ///
    /// As for [`render`](Self::render), or if the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_atomically(&path, self.render(&path)?)
    }
}

/// Whether the keys and operands that `plan` implies mean the same to `library`.
fn is_built_from(library: &Library<'_>, plan: &Plan) -> bool {
    library.generators().count() == plan.generators.len()
        && library
            .generators()
            .zip(&plan.generators)
            .all(|(built, planned)| {
                let vars = planned
                    .vars
                    .iter()
                    .map(|var| (var.name.as_str(), var.domain.len()));
                built.name() == planned.name
                    && built.vars().map(|var| (var.name(), var.len())).eq(vars)
                    && built
                        .holes()
                        .map(|hole| hole.name())
                        .eq(planned.holes.iter().map(|hole| &hole.name))
                    && built
                        .exits()
                        .map(|exit| exit.name())
                        .eq(planned.exits.iter().map(|exit| &exit.name))
            })
}
