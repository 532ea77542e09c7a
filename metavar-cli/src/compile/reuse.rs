//! Takes a batch from the cache when nothing that would go into it has changed.
//!
//! The key is a hash of the text and facts that the stages are given, so it cannot drift from
//! what they use. Which headers count is asked of the preprocessor at the start of every build and
//! never remembered from the last. That is how a new file is seen that shadows an old one, or that
//! `__has_include` now finds.

use std::{
    hash,
    io::Write,
    path::PathBuf,
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
};

use bincode::{Decode, Encode, config};
use blake3::{Hash, Hasher};

use super::{Compiler, Failure, files_read};
use crate::{
    cache::{Cache, Snapshot},
    clang::hash_configuration,
};

/// A product of clang, and the non-system headers that it read.
pub(super) type Made<T> = Result<(T, Vec<PathBuf>), Failure>;

/// What goes into one product, besides what the whole build shares.
pub(super) struct Recipe<'a> {
    /// The C++ after the spec's headers.
    pub source: &'a str,
    /// The part of `source` that is a generator's body.
    pub body: &'a str,
    /// The [`digest`] of all else that the stages are told.
    pub facts: Hash,
    pub variants: usize,
}

/// Holds only within one build of the toolchain, as every key does.
pub(super) fn digest(facts: &impl hash::Hash) -> Hash {
    /// Keeps all that it is fed.
    struct Transcript(Vec<u8>);
    impl hash::Hasher for Transcript {
        fn write(&mut self, bytes: &[u8]) {
            self.0.extend_from_slice(bytes);
        }
        fn finish(&self) -> u64 {
            unreachable!("only the bytes are wanted")
        }
    }
    let mut transcript = Transcript(Vec::new());
    facts.hash(&mut transcript);
    blake3::hash(&transcript.0)
}

/// One build's dealings with the cache.
pub(super) struct Reuse<'a> {
    cache: Option<&'a Cache>,
    /// What the spec's headers and helpers read, unless they cannot be preprocessed.
    shared: OnceLock<Option<Scan>>,
    history: Mutex<History>,
}

#[derive(Default)]
struct History {
    /// Of the bodies that read files of their own.
    scans: Vec<Scan>,
    /// The headers that clang read although the scan had not listed them.
    strays: Vec<PathBuf>,
    stored: Vec<Hash>,
    has_compiled: bool,
    reused: u64,
    warning: Option<metavar_spec::Error>,
}

/// The files that compiling some C++ would read.
struct Scan {
    source: String,
    files: Snapshot,
    /// Of the files and of all that the build shares; `None` if that may not be all that is read.
    hash: Option<Hash>,
}

impl<'a> Reuse<'a> {
    pub(super) fn new(cache: Option<&'a Cache>) -> Self {
        Self {
            cache,
            shared: OnceLock::new(),
            history: Mutex::default(),
        }
    }

    fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn load<T: Decode<()>>(&self, key: &Hash) -> Option<T> {
        let bytes = self.cache?.get(key)?;
        Some(
            bincode::decode_from_slice(&bytes, config::standard())
                .ok()?
                .0,
        )
    }

    /// Stores `product`, if `scan` still describes what went into it.
    fn store<T: Encode>(&self, key: Option<Hash>, product: &(T, Vec<PathBuf>), scan: &Scan) {
        if let Some(stray) = product.1.iter().find(|header| !scan.files.contains(header)) {
            self.history().strays.push(stray.clone());
        } else if let Some((cache, key)) = self.cache.zip(key)
            && scan.files.changed().is_none()
            && let Ok(bytes) = bincode::encode_to_vec(product, config::standard())
        {
            match cache.put(&key, &bytes) {
                Ok(()) => self.history().stored.push(key),
                Err(cause) => {
                    let folder = cache.folder().display();
                    let warning = format!("cannot write to the cache in `{folder}`: {cause}");
                    self.history().warning = Some(metavar_spec::Error::new(warning));
                }
            }
        }
    }
}

impl Compiler<'_> {
    /// The cached product of `recipe`, or else what `make` gives.
    pub(super) fn reuse_or<T: Encode + Decode<()>>(
        &self,
        recipe: Recipe<'_>,
        make: impl FnOnce() -> Made<T>,
    ) -> Made<T> {
        let reuse = &self.reuse;
        let shared = reuse.shared.get_or_init(|| self.scan(&self.opening));
        let own = may_include(recipe.body).then(|| self.scan(recipe.source));
        let scan = own.as_ref().unwrap_or(shared).as_ref();
        let key = scan.and_then(|scan| scan.key(&recipe));
        let product = match key.and_then(|key| reuse.load(&key)) {
            Some(product) => {
                reuse.history().reused += recipe.variants as u64;
                Ok(product)
            }
            None => {
                reuse.history().has_compiled = true;
                make()
                    .inspect(|product| scan.iter().for_each(|scan| reuse.store(key, product, scan)))
            }
        };
        reuse.history().scans.extend(own.flatten());
        product
    }

    /// Ends the build. If a header has changed, come or gone since it began, the products may not
    /// agree with each other or with the files, so this withdraws them and names the header.
    pub fn changed_header(self) -> Option<PathBuf> {
        let history = self.reuse.history();
        let mut scans = self.reuse.shared.get()?.iter().chain(&history.scans);
        let edited = || scans.clone().find_map(|scan| scan.files.changed());
        let vanished = || {
            history
                .strays
                .iter()
                .find(|stray| !self.plan.directory.join(stray).exists())
        };
        let changed = match edited().or_else(vanished) {
            Some(header) => header.clone(),
            // What came from the cache is right for the files as they were, whatever came since.
            None if !history.has_compiled => return None,
            None => scans.find_map(|scan| {
                let now = self.scan(&scan.source)?.files;
                now.paths().find(|path| !scan.files.contains(path)).cloned()
            })?,
        };
        if let Some(cache) = self.reuse.cache {
            history.stored.iter().for_each(|key| cache.remove(key));
        }
        Some(changed)
    }

    /// How many variants came from the cache.
    pub fn reused(&self) -> u64 {
        self.reuse.history().reused
    }

    /// Why something could not be cached. It does not stop a build.
    pub fn cache_warning(&self) -> Option<metavar_spec::Error> {
        self.reuse.history().warning.clone()
    }

    /// On a failure, the compilation that follows words the mistake.
    fn scan(&self, source: &str) -> Option<Scan> {
        let folder = self.clang.scratch().ok()?;
        let done = self.run_on(&folder, source, &["-M", "-v"]).ok()?;
        if !done.status.success() {
            return None;
        }
        // Such as `@options` and `-fprofile-use=counts`.
        let named = self
            .plan
            .flags
            .iter()
            .filter_map(|flag| flag.split_once(['=', '@']));
        let named = named.map(|(_, path)| PathBuf::from(path));
        let named = named.filter(|path| self.plan.directory.join(path).is_file());
        let paths = files_read(&folder).ok()?.into_iter().chain(named);
        let mut is_complete = true;
        let files = Snapshot::take(&self.plan.directory, paths, |bytes| {
            is_complete &= !assembler_may_read(&String::from_utf8_lossy(bytes));
        });

        let mut hasher = Hasher::new();
        let toolchain = (
            env!("METAVAR_FINGERPRINT"),
            self.clang.identity(),
            self.passes,
        );
        write!(
            hasher,
            "{:?}",
            (toolchain, self.target, &self.flags, &self.prelude)
        )
        .ok()?;
        // This shows what `-march=native` means here.
        hash_configuration(
            &mut hasher,
            &String::from_utf8_lossy(&done.stderr),
            folder.path(),
        );
        is_complete &= files.hash(&mut hasher).is_some();
        Some(Scan {
            source: source.to_owned(),
            files,
            hash: is_complete.then(|| hasher.finalize()),
        })
    }
}

impl Scan {
    fn key(&self, recipe: &Recipe<'_>) -> Option<Hash> {
        let mut hasher = Hasher::new_keyed(self.hash?.as_bytes());
        hasher.update(blake3::hash(recipe.source.as_bytes()).as_bytes());
        hasher.update(recipe.facts.as_bytes());
        (!assembler_may_read(recipe.source)).then(|| hasher.finalize())
    }
}

/// Whether a body has a directive that can read a file, or ask whether one exists.
fn may_include(body: &str) -> bool {
    let directive = |line: &str| {
        let rest = line.trim_start().strip_prefix('#')?.trim_start();
        Some(rest.starts_with(char::is_alphabetic) && !rest.starts_with("pragma"))
    };
    let lines = body.lines().flat_map(|line| line.split("*/"));
    body.contains("__has_") || lines.filter_map(directive).any(|reads| reads)
}

/// Clang does not list the files that inline assembly reads.
fn assembler_may_read(text: &str) -> bool {
    text.contains(".incbin") || text.contains(".include \\\"") || text.contains(".include \"")
}
