//! Whether a library still matches the files that it was built from.
//!
//! A library records a digest of its spec and of each non-system file that the build read. Paths
//! are relative to the spec and line ends do not count, so another checkout is not stale.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{self, Component, Path},
};

use metavar_runtime::Library;
use metavar_spec::Plan;

use crate::Error;

/// The name under which the spec itself is recorded, so that renaming it changes nothing.
const SPEC: &str = "<spec>";

/// A BLAKE3 hash.
pub(crate) type Digest = [u8; 32];

/// What a library of `plan` records, sorted by name.
///
/// Each of `headers` is absolute or relative to the spec's folder. One that can no longer be read
/// gets a digest that no file has, so the library is stale from the start.
pub(crate) fn digests(
    plan: &Plan,
    headers: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Vec<(String, Digest)> {
    let mut digests = BTreeMap::new();
    for header in headers {
        let name = portable_name(plan, header.as_ref());
        let digest = digest_file(&plan.directory.join(header));
        digests.insert(name, digest.unwrap_or_default());
    }
    for file in &plan.files {
        let name = portable_name(plan, Path::new(&file.path));
        digests.insert(name, digest_text(file.text.as_bytes()));
    }
    digests.insert(SPEC.to_owned(), digest_text(plan.text.as_bytes()));
    digests.into_iter().collect()
}

/// Fails, naming each file that differs, unless `library` was built from `plan` and from the files
/// beside it as they are now. It needs no compiler.
pub fn check(plan: &Plan, library: &Library<'_>) -> Result<(), Error> {
    let planned: BTreeMap<_, _> = digests(plan, [""; 0]).into_iter().collect();
    let mut changes = Vec::new();
    for source in library.sources() {
        let now = match planned.get(source.path) {
            Some(digest) => Ok(*digest),
            None => digest_file(&plan.directory.join(source.path)),
        };
        match now {
            Ok(digest) if digest == source.digest => {}
            Ok(_) if source.path == SPEC => changes.push("the spec has changed".to_owned()),
            Ok(_) => changes.push(format!("`{}` has changed", source.path)),
            Err(cause) => changes.push(format!("cannot read `{}`: {cause}", source.path)),
        }
    }
    for name in planned.keys() {
        if !library.sources().any(|source| source.path == name) {
            changes.push(format!("it was not built from `{name}`"));
        }
    }
    if changes.is_empty() {
        return Ok(());
    }
    let stale = metavar_spec::Error::new(format!(
        "library `{}` for {} is stale",
        library.name(),
        library.target()
    ));
    let stale = changes.into_iter().fold(stale, metavar_spec::Error::note);
    Err(stale.help("rebuild it with `metavar build`").into())
}

fn digest_file(path: &Path) -> io::Result<Digest> {
    fs::read(path).map(|bytes| digest_text(&bytes))
}

/// Hashes text without its byte-order mark or the carriage returns that end its lines.
fn digest_text(bytes: &[u8]) -> Digest {
    let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    // In data for `#embed`, every byte counts.
    if bytes.contains(&0) || str::from_utf8(bytes).is_err() {
        return blake3::hash(bytes).into();
    }
    let mut hasher = blake3::Hasher::new();
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\r\n") {
            Some(line) => hasher.update(line).update(b"\n"),
            None => hasher.update(line),
        };
    }
    hasher.finalize().into()
}

/// The way from the spec's folder to `file`, with `/` between its parts on every system.
fn portable_name(plan: &Plan, file: &Path) -> String {
    let given = path::absolute(&plan.directory).unwrap_or_default();
    let real = fs::canonicalize(&plan.directory).unwrap_or_default();
    let inside = file
        .strip_prefix(&real)
        .or_else(|_| file.strip_prefix(&given));
    let file = inside.unwrap_or(file);
    let (mut climbs, mut rest) = (0, file);
    if file.is_absolute() {
        let nearest = real
            .ancestors()
            .enumerate()
            .find_map(|(climbs, ancestor)| Some((climbs, file.strip_prefix(ancestor).ok()?)));
        match nearest {
            Some(way) if !spelt_absolutely(plan, file) => (climbs, rest) = way,
            _ => return file.to_string_lossy().into_owned(),
        }
    }
    let parts = std::iter::repeat_n(Component::ParentDir, climbs).chain(rest.components());
    let parts: Vec<_> = parts
        .filter(|part| *part != Component::CurDir)
        .map(|part| part.as_os_str().to_string_lossy())
        .collect();
    parts.join("/")
}

/// Whether the spec reaches `file` by an absolute path, which stays put when the spec moves.
fn spelt_absolutely(plan: &Plan, file: &Path) -> bool {
    let includes = plan.includes.iter().map(|include| &include.text);
    let files = plan.files.iter().map(|file| &file.path);
    let flags = plan.flags.iter().map(|flag| {
        let is_option_letter = |c: char| c.is_ascii_alphabetic() || c == '-' || c == '=';
        if flag.starts_with('-') {
            flag.trim_start_matches(is_option_letter)
        } else {
            flag
        }
    });
    let mut spelt = includes.chain(files).map(String::as_str).chain(flags);
    spelt.any(|path| Path::new(path).is_absolute() && file.starts_with(path))
}
