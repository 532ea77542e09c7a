//! Compiled stencils, kept between builds under a hash of all that made them.

mod snapshot;
mod store;

use std::{
    env,
    path::{Path, PathBuf},
};

pub(crate) use snapshot::Snapshot;

/// The environment variable that names the cache's folder when the caller does not.
pub const VARIABLE: &str = "METAVAR_CACHE_DIR";

/// A folder of compiled stencils. Builds may share one, and it may be deleted at any time.
#[derive(Clone, Debug)]
pub struct Cache {
    folder: PathBuf,
}

impl Cache {
    /// The bytes that a cache may take, unless a build says otherwise.
    pub const DEFAULT_LIMIT: u64 = 1 << 30;

    /// The cache in `folder`, which is made when first written to.
    pub fn new(folder: impl Into<PathBuf>) -> Self {
        Self {
            folder: folder.into(),
        }
    }

    /// The cache that `METAVAR_CACHE_DIR` names; or in a build script one under `OUT_DIR`, since
    /// Cargo lets it write nowhere else; or the user's own, if there is a home folder.
    pub fn from_environment() -> Option<Self> {
        let path = |name| {
            env::var_os(name)
                .filter(|value| !value.is_empty())
                .map(PathBuf::from)
        };
        // `cargo run` and `cargo test` may set `OUT_DIR` too, but never `NUM_JOBS`.
        let in_build_script = || Some(path("NUM_JOBS").and(path("OUT_DIR"))?.join("metavar-cache"));
        let of_user = || {
            let parent = path("XDG_CACHE_HOME")
                .or_else(|| path("LOCALAPPDATA"))
                .or_else(|| Some(path("HOME")?.join(".cache")));
            Some(parent?.join("metavar"))
        };
        path(VARIABLE)
            .or_else(in_build_script)
            .or_else(of_user)
            .map(Self::new)
    }

    /// Where the cache is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }
}
