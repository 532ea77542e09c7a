//! What some files held at one moment.

use std::{
    collections::BTreeMap,
    fs::{self, Metadata},
    path::{Path, PathBuf},
};

use blake3::{Hash, Hasher};

/// The contents of some files, and enough more to see one that was changed and changed back.
#[derive(Debug)]
pub(crate) struct Snapshot {
    folder: PathBuf,
    files: BTreeMap<PathBuf, Option<File>>,
}

#[derive(Debug, PartialEq, Eq)]
struct File {
    contents: Hash,
    /// Never part of a key, and never a reason to trust a file.
    stamp: String,
}

impl Snapshot {
    /// Reads `paths`, which are absolute or relative to `folder`, and shows each one to `inspect`.
    pub(crate) fn take(
        folder: &Path,
        paths: impl IntoIterator<Item = PathBuf>,
        mut inspect: impl FnMut(&[u8]),
    ) -> Self {
        let files = paths.into_iter().map(|path| {
            let file = File::read(&folder.join(&path), &mut inspect);
            (path, file)
        });
        Self {
            folder: folder.to_owned(),
            files: files.collect(),
        }
    }

    /// Adds the files' names and contents to a key, or fails if one could not be read.
    pub(crate) fn hash(&self, hasher: &mut Hasher) -> Option<()> {
        for (path, file) in &self.files {
            hasher
                .update(path.as_os_str().as_encoded_bytes())
                .update(&[0]);
            hasher.update(file.as_ref()?.contents.as_bytes());
        }
        Some(())
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.keys()
    }

    pub(crate) fn contains(&self, path: &Path) -> bool {
        self.files.contains_key(path)
    }

    /// A file that has been written, replaced or removed since.
    pub(crate) fn changed(&self) -> Option<&PathBuf> {
        let mut files = self.files.iter();
        let changed =
            files.find(|(path, then)| File::read(&self.folder.join(path), |_| {}) != **then);
        changed.map(|(path, _)| path)
    }
}

impl File {
    fn read(path: &Path, inspect: impl FnOnce(&[u8])) -> Option<Self> {
        let metadata = fs::metadata(path).ok().filter(Metadata::is_file)?;
        let bytes = fs::read(path).ok()?;
        inspect(&bytes);
        Some(Self {
            contents: blake3::hash(&bytes),
            stamp: stamp(&metadata),
        })
    }
}

/// The time of a file's last change, which unlike its modification time cannot be set back.
#[cfg(unix)]
fn stamp(metadata: &Metadata) -> String {
    use std::os::unix::fs::MetadataExt;
    format!(
        "{} {}.{}",
        metadata.ino(),
        metadata.ctime(),
        metadata.ctime_nsec()
    )
}

#[cfg(not(unix))]
fn stamp(metadata: &Metadata) -> String {
    format!("{:?}", metadata.modified().ok())
}
