//! Judges a compiler by what it makes of a small stencil.

use std::{
    ffi::OsString,
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
    sync::mpsc,
    thread,
    time::Duration,
};

use super::search;

/// Long enough for a launcher that starts a container on a busy machine.
const PATIENCE: Duration = Duration::from_secs(60);

/// Compilers are told apart by content up to this size, which covers wrapper scripts.
const LARGEST_HASHED_PROGRAM: u64 = 1 << 20;

/// What a working compiler told about itself.
#[derive(Debug)]
pub(super) struct Report {
    pub version: String,
    pub identity: String,
    /// The folder of the compiler itself, behind any launcher.
    pub home: Option<PathBuf>,
}

/// Runs `command`, made of `words`, in the empty `folder`. An error is a one-line reason.
pub(super) fn probe(
    mut command: Command,
    words: &[OsString],
    triple: &str,
    folder: &Path,
) -> Result<Report, String> {
    fs::write(folder.join("probe.cpp"), include_str!("probe.cpp"))
        .map_err(|cause| format!("cannot write to `{}`: {cause}", folder.display()))?;
    command
        .arg(format!("--target={triple}"))
        .args(["-std=c++20", "-O1", "-Werror=ignored-attributes", "-v"])
        .args(["-S", "probe.cpp", "-o", "probe.s"]);

    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(command.output()));
    let output = receiver
        .recv_timeout(PATIENCE)
        .map_err(|_| format!("no answer in {} seconds", PATIENCE.as_secs()))?
        .map_err(|cause| format!("cannot start: {cause}"))?;
    let log = String::from_utf8_lossy(&output.stderr);
    if !output.status.success() {
        return Err(complaint(&output, &log));
    }

    let assembly = fs::read_to_string(folder.join("probe.s")).unwrap_or_default();
    let version = version_in(&assembly).ok_or("it ran, but compiled nothing")?;
    let mut hasher = blake3::Hasher::new();
    hash_configuration(&mut hasher, &log, folder);
    for word in words {
        hash_word(&mut hasher, word);
    }
    Ok(Report {
        identity: format!("{version} {}", hasher.finalize()),
        version: version.to_owned(),
        home: log
            .lines()
            .find_map(|line| line.strip_prefix("InstalledDir: "))
            .map(PathBuf::from),
    })
}

fn version_in(assembly: &str) -> Option<&str> {
    let (_, rest) = assembly.split_once("<version ")?;
    Some(rest.split_once('>')?.0.trim())
}

fn complaint(output: &Output, log: &str) -> String {
    let error = log.lines().find_map(|line| line.split_once("error: "));
    let last_line = || log.lines().rfind(|line| !line.trim().is_empty());
    match error.map(|(_, reason)| reason).or_else(last_line) {
        Some(reason) => reason.trim().to_owned(),
        None => format!("it failed with {}", output.status),
    }
}

/// The indented lines of `-v` are the front end's arguments and the header search path, so they
/// show what wrappers, configuration files and variables such as `CPATH` have added. What differs
/// from run to run is left out: the scratch `folder`, the working folder and the terminal's width.
pub(crate) fn hash_configuration(hasher: &mut blake3::Hasher, log: &str, folder: &Path) {
    let unique_name = folder.file_name().unwrap_or_default().to_string_lossy();
    let varying = [&*unique_name, "-compilation-dir=", "-fmessage-length="];
    for line in log.lines().filter(|line| line.starts_with(' ')) {
        let words = shlex::split(line).unwrap_or_else(|| vec![line.to_owned()]);
        for word in words {
            if !varying.iter().any(|part| word.contains(part)) {
                hasher.update(word.as_bytes()).update(&[0]);
            }
        }
    }
}

/// Two builds of a compiler can share a version, so a word that names a program stands for it.
fn hash_word(hasher: &mut blake3::Hasher, word: &OsString) {
    hasher.update(word.as_encoded_bytes()).update(&[0]);
    let Some(program) = search::locate(word) else {
        return;
    };
    let Ok(metadata) = fs::metadata(&program) else {
        return;
    };
    if metadata.len() <= LARGEST_HASHED_PROGRAM {
        hasher.update(&fs::read(program).unwrap_or_default());
    } else {
        hasher.update(format!("{} {:?}", metadata.len(), metadata.modified().ok()).as_bytes());
    }
}
