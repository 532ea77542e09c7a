//! Compiled modules.

use std::{fmt, num::NonZeroUsize, sync::Arc, thread};

use crate::compiler::{self, Compiled};
use crate::structure::{self, Structure};
use crate::{Error, Spec};

/// How to compile a module.
#[derive(Clone, Copy, Debug, Default)]
pub struct Config {
    spec: Spec,
    threads: Option<NonZeroUsize>,
}

impl Config {
    /// WebAssembly 2.0, on as many threads as the machine runs at once.
    pub fn new() -> Self {
        Self::default()
    }

    /// Accepts only what `spec` allows.
    #[must_use]
    pub fn spec(self, spec: Spec) -> Self {
        Self { spec, ..self }
    }

    /// Compiles on at most this many threads, counting the caller's.
    #[must_use]
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }
}

/// A validated module and its machine code. It is cheap to clone, and any number of stores on any
/// threads may instantiate it.
#[derive(Clone)]
pub struct Module(Arc<(Structure, Compiled)>);

impl Module {
    /// Validates and compiles a module in the binary format.
    ///
    /// # Errors
    ///
    /// If the module is malformed or invalid, or needs a proposal beyond WebAssembly 2.0.
    pub fn new(bytes: &[u8]) -> Result<Self, Error> {
        Self::with_config(bytes, Config::new())
    }

    /// As [`new`](Self::new), with a choice of version and threads.
    pub fn with_config(bytes: &[u8], config: Config) -> Result<Self, Error> {
        let (structure, bodies) = structure::read(bytes, config.spec)?;
        let threads = || {
            config
                .threads
                .or_else(|| thread::available_parallelism().ok())
                .map_or(1, usize::from)
        };
        let compiled = compiler::compile(&structure, bytes, &bodies, threads)?;
        Ok(Self(Arc::new((structure, compiled))))
    }

    /// Validates and compiles a module in the text format.
    #[cfg(feature = "text")]
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Self::new(&crate::text::encode(text, None)?)
    }

    /// The module and field names of its imports, in order.
    pub fn imports(&self) -> impl ExactSizeIterator<Item = (&str, &str)> {
        self.structure()
            .imports
            .iter()
            .map(|import| (&*import.module, &*import.name))
    }

    /// The names of its exports, sorted.
    pub fn exports(&self) -> impl ExactSizeIterator<Item = &str> {
        self.structure().exports.keys().map(|name| &**name)
    }

    /// The size in bytes of its code section.
    pub fn wasm_code_size(&self) -> usize {
        self.structure().code_size
    }

    /// Its machine code, with the constants and jump tables.
    pub fn machine_code(&self) -> &[u8] {
        self.compiled().code.bytes()
    }

    pub(crate) fn structure(&self) -> &Structure {
        &self.0.0
    }

    pub(crate) fn compiled(&self) -> &Compiled {
        &self.0.1
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module")
            .field("exports", &Vec::from_iter(self.exports()))
            .finish_non_exhaustive()
    }
}
