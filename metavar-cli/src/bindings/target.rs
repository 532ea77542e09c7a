//! How the bindings find their library: by `cfg`, and by a path relative to themselves.

use std::path::{Component, Path, PathBuf};

use crate::Error;

/// The `cfg` condition under which each triple's library is the one to use. The C library counts
/// only where nothing else tells two apart.
pub fn conditions(triples: &[&str]) -> Result<Vec<String>, Error> {
    let mut conditions = Vec::new();
    for triple in triples {
        let mut keys = machine(triple);
        if triples
            .iter()
            .filter(|other| machine(other) == keys)
            .count()
            > 1
        {
            keys += &format!(
                ", target_env = {:?}",
                triple.rsplit('-').next().unwrap_or_default()
            );
        }
        let condition = format!("all({keys})");
        if conditions.contains(&condition) {
            return Err(Error::new(format!(
                "the bindings were given two libraries for `{triple}`"
            )));
        }
        conditions.push(condition);
    }
    if conditions.is_empty() {
        return Err(Error::new("bindings need at least one library"));
    }
    Ok(conditions)
}

fn machine(triple: &str) -> String {
    let arch = match triple.split('-').next().unwrap_or_default() {
        "arm64" => "aarch64",
        riscv if riscv.starts_with("riscv64") => "riscv64",
        arch => arch,
    };
    let systems = [
        ("apple", "macos"),
        ("windows", "windows"),
        ("android", "android"),
    ];
    let system = systems.iter().find(|(part, _)| triple.contains(part));
    let os = system.map_or("linux", |(_, os)| os);
    format!("target_arch = {arch:?}, target_os = {os:?}")
}

/// The way from the folder of the file `from` to the file `to`, with `/` on every system.
pub fn relative_path(from: &Path, to: &Path) -> Result<String, Error> {
    let (from, to) = (resolve(from)?, resolve(to)?);
    let folder = from.parent().unwrap_or(&from);
    let shared = folder
        .components()
        .zip(to.components())
        .take_while(|(a, b)| a == b)
        .count();
    let up = folder
        .components()
        .skip(shared)
        .map(|_| Component::ParentDir);
    let steps: Option<Vec<_>> = match shared {
        // Another drive.
        0 => to.to_str().map(|whole| vec![whole]),
        _ => up
            .chain(to.components().skip(shared))
            .map(|step| step.as_os_str().to_str())
            .collect(),
    };
    steps.map(|steps| steps.join("/")).ok_or_else(|| {
        Error::new(format!(
            "Rust cannot embed `{}`: the path is not Unicode",
            to.display()
        ))
    })
}

/// Follows links in the folders that exist, because `..` leaves the real folder.
fn resolve(file: &Path) -> Result<PathBuf, Error> {
    let absolute = std::path::absolute(file).map_err(|cause| Error::io("find", file, cause))?;
    let mut resolved = PathBuf::new();
    for step in absolute.components() {
        resolved = resolved.canonicalize().unwrap_or(resolved);
        match step {
            Component::ParentDir => drop(resolved.pop()),
            _ => resolved.push(step),
        }
    }
    Ok(resolved)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::target::Target;

    #[test]
    fn paths_are_relative_to_the_bindings() {
        let way = |from: &str, to: &str| relative_path(from.as_ref(), to.as_ref()).unwrap();
        assert_eq!(way("stencils.rs", "./a.stencils"), "a.stencils");
        assert_eq!(way("src/stencils.rs", "new/é x/a"), "../new/é x/a");
        assert_eq!(way("new/../src/stencils.rs", "src/a"), "a");
    }

    #[test]
    #[cfg(unix)]
    fn a_linked_folder_is_left_by_its_real_parent() {
        let root = tempfile::tempdir().unwrap();
        let root = root.path();
        std::fs::create_dir_all(root.join("deep/real")).unwrap();
        std::os::unix::fs::symlink("deep/real", root.join("link")).unwrap();
        let way = relative_path(&root.join("link/stencils.rs"), &root.join("a"));
        assert_eq!(way.unwrap(), "../../a");
    }

    #[test]
    fn conditions_agree_with_rustc() {
        let triples: Vec<_> = Target::ALL.iter().map(Target::triple).collect();
        let conditions = conditions(&triples).unwrap();
        for (triple, own) in triples.iter().zip(&conditions) {
            let mut rustc = std::process::Command::new("rustc");
            let facts = rustc
                .args(["--print=cfg", "--target", triple])
                .output()
                .unwrap()
                .stdout;
            let facts = String::from_utf8(facts).unwrap();
            let holds = |condition: &&String| {
                let keys = condition["all(".len()..condition.len() - 1].replace(' ', "");
                keys.split(',')
                    .all(|key| facts.lines().any(|fact| fact == key))
            };
            assert_eq!(conditions.iter().filter(holds).collect::<Vec<_>>(), [own]);
        }
    }

    #[test]
    fn two_libraries_for_one_target_are_refused() {
        let error = conditions(&["x86_64-apple-darwin"; 2]).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("two libraries for `x86_64-apple-darwin`")
        );
    }
}
