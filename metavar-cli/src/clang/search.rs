//! The commands that might be a clang.

use std::{
    cmp::Reverse,
    collections::BTreeSet,
    env,
    ffi::OsString,
    fs,
    path::{self, Path, PathBuf},
};

/// What to try when the user has made no choice, best first.
pub(super) fn default_commands() -> impl Iterator<Item = String> {
    // Listing every folder of `PATH` waits until plain `clang` has failed.
    let versioned = std::iter::once_with(versioned_names).flatten();
    let zig = ["zig clang", "python3 -m ziglang clang"].map(String::from);
    ["clang".to_owned()].into_iter().chain(versioned).chain(zig)
}

fn versioned_names() -> impl Iterator<Item = String> {
    let newest_first: BTreeSet<Reverse<u32>> = search_path()
        .into_iter()
        .flat_map(fs::read_dir)
        .flatten()
        .flatten()
        .filter_map(|entry| {
            let name = entry.file_name().into_string().ok()?;
            let name = name.strip_suffix(env::consts::EXE_SUFFIX)?;
            name.strip_prefix("clang-")?.parse().ok().map(Reverse)
        })
        .collect();
    newest_first
        .into_iter()
        .map(|Reverse(version)| format!("clang-{version}"))
}

/// Splits `command` as a shell would, into words that mean the same in any working folder.
pub(super) fn words(command: &str) -> Result<Vec<OsString>, &'static str> {
    // The bare path of a program needs no quotes, whatever it holds.
    let words = match locate(command) {
        Some(_) => vec![command.to_owned()],
        None => shlex::split(command).ok_or("a quote is not closed")?,
    };
    let (program, arguments) = words.split_first().ok_or("the command is empty")?;
    let program = locate(program).ok_or("not found")?;
    let arguments = arguments.iter().map(|word| match path::absolute(word) {
        Ok(path) if has_folder(word) && path.exists() => path.into(),
        _ => word.into(),
    });
    Ok([program.into()].into_iter().chain(arguments).collect())
}

/// The absolute path of a program. Links are kept: `ccache` and clang both read their own name.
pub(crate) fn locate(program: impl AsRef<Path>) -> Option<PathBuf> {
    let program = program.as_ref();
    let folders = if has_folder(program) {
        vec![PathBuf::new()]
    } else {
        search_path()
    };
    let found = folders
        .iter()
        .map(|folder| folder.join(program))
        .flat_map(|path| [path.with_added_extension(env::consts::EXE_EXTENSION), path])
        .find(|path| path.is_file())?;
    path::absolute(found).ok()
}

fn has_folder(path: impl AsRef<Path>) -> bool {
    path.as_ref().components().count() > 1
}

fn search_path() -> Vec<PathBuf> {
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect()
}
