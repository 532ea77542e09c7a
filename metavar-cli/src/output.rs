//! Writing results so that a reader sees the old file or the new one, never a part of either.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::Error;

/// As many symbolic links as Linux follows in one path.
const MOST_LINKS: usize = 40;

/// Replaces the file at `path` with `bytes`, creating its folder if need be.
///
/// A failure, an interruption or a concurrent writer leaves a whole file. A symbolic link is
/// followed, and a device or pipe is written to, not replaced.
pub fn write_atomically(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
    let path = path.as_ref();
    replace(path, bytes.as_ref()).map_err(|cause| Error::io("write", path, cause))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return fs::write(path, bytes);
    }
    let path = std::path::absolute(follow_links(path)?)?;
    let folder = path.parent().ok_or(io::ErrorKind::InvalidFilename)?;
    fs::create_dir_all(folder)?;
    // Made by hand because `tempfile` would make a file that only its owner can read.
    let mut draft = tempfile::Builder::new()
        .prefix(".metavar-")
        .make_in(folder, |path| fs::File::create_new(path))?;
    let file = draft.as_file_mut();
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    // Some file systems report a full disk only here.
    file.sync_all()?;
    draft.persist(path)?;
    Ok(())
}

/// Unlike `fs::canonicalize`, this accepts a link to a file that does not exist yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else {
            return Ok(path);
        };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}
