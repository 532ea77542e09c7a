//! A folder of checksummed files that many builds share, without locks.
//!
//! An entry appears by a rename, so readers see all of it or none. It is not flushed to disk: one
//! that a crash tears fails its checksum, and is rebuilt. Its modification time is its last use.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::PathBuf,
    time::{Duration, SystemTime},
};

use blake3::Hash;

use super::Cache;

const ENTRY: &str = "metavar-entry";
const DRAFT: &str = "metavar-draft";

/// What even a tiny file takes on disk. Counting it bounds the number of files too.
const BLOCK: u64 = 4096;

/// A draft this old was left by a build that was killed.
const ABANDONED: Duration = Duration::from_secs(3600);

struct Item {
    used: SystemTime,
    size: u64,
    path: PathBuf,
}

impl Cache {
    fn path(&self, key: &Hash) -> PathBuf {
        self.folder.join(format!("{key}.{ENTRY}"))
    }

    /// The entry for `key`, if there is a whole one.
    pub(crate) fn get(&self, key: &Hash) -> Option<Vec<u8>> {
        let path = self.path(key);
        let mut bytes = fs::read(&path).ok()?;
        let (contents, sum) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>()?;
        if checksum(key, contents) != *sum {
            return None;
        }
        bytes.truncate(contents.len());
        // A cache that can only be read still serves.
        let _ = File::options()
            .append(true)
            .open(path)
            .and_then(|file| file.set_modified(SystemTime::now()));
        Some(bytes)
    }

    pub(crate) fn put(&self, key: &Hash, contents: &[u8]) -> io::Result<()> {
        fs::create_dir_all(&self.folder)?;
        let mut draft = tempfile::Builder::new()
            .suffix(&format!(".{DRAFT}"))
            .make_in(&self.folder, |path| File::create_new(path))?;
        draft.as_file_mut().write_all(contents)?;
        draft
            .as_file_mut()
            .write_all(checksum(key, contents).as_bytes())?;
        draft.persist(self.path(key))?;
        Ok(())
    }

    pub(crate) fn remove(&self, key: &Hash) {
        // Another build may have removed it first.
        let _ = fs::remove_file(self.path(key));
    }

    /// The bytes that the entries take.
    pub fn size(&self) -> u64 {
        self.items(ENTRY).map(|item| item.size).sum()
    }

    /// Removes the entries used longest ago until the rest take at most `limit` bytes.
    pub(crate) fn trim(&self, limit: u64) {
        let mut entries: Vec<_> = self.items(ENTRY).collect();
        entries.sort_by_key(|item| std::cmp::Reverse(item.used));
        let mut total = 0;
        let surplus = entries.into_iter().skip_while(|item| {
            total += item.size;
            total <= limit
        });
        let abandoned = self
            .items(DRAFT)
            .filter(|item| item.used.elapsed().is_ok_and(|age| age > ABANDONED));
        for item in surplus.chain(abandoned) {
            // Another build may have removed it first.
            let _ = fs::remove_file(item.path);
        }
    }

    /// The folder may hold the user's own files, which are never counted or removed.
    fn items(&self, extension: &str) -> impl Iterator<Item = Item> {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let ours = files.filter(move |file| {
            file.path()
                .extension()
                .is_some_and(|found| found == extension)
        });
        ours.filter_map(|file| {
            let metadata = file.metadata().ok()?;
            Some(Item {
                used: metadata.modified().ok()?,
                size: metadata.len().max(1).next_multiple_of(BLOCK),
                path: file.path(),
            })
        })
    }
}

/// The key takes part, so that an entry under another's name is refused too.
fn checksum(key: &Hash, contents: &[u8]) -> Hash {
    blake3::keyed_hash(key.as_bytes(), contents)
}
