//! Lets `#include "name"` in a body or a helper find the file beside the one that it is written in.
//!
//! Clang would look beside the generated C++, so each such folder goes on its search path. That
//! path is one for all, and a name which it would resolve for the wrong folder is refused.

use std::path::Path;

use metavar_spec::Plan;

use crate::Error;

/// The `-iquote` flags, whose folders are relative to the spec's.
pub(super) fn flags(plan: &Plan) -> Result<Vec<String>, Error> {
    let files = plan
        .files
        .iter()
        .map(|file| (folder_of(&file.path), file.text.as_str()));
    let texts: Vec<_> = [(".", plan.text.as_str())]
        .into_iter()
        .chain(files)
        .collect();
    let mut folders = vec!["."];
    for &(folder, text) in &texts {
        if !folders.contains(&folder) && quoted_names(text).next().is_some() {
            folders.push(folder);
        }
    }
    for (folder, text) in texts {
        for name in quoted_names(text) {
            let contents =
                |folder: &str| std::fs::read(plan.directory.join(folder).join(name)).ok();
            let found = folders
                .iter()
                .find_map(|&folder| Some((folder, contents(folder)?)));
            if let (Some(meant), Some((other, found))) = (contents(folder), found)
                && meant != found
            {
                let message = format!(
                    "`#include \"{name}\"` in `{folder}` is ambiguous: `{other}` has such a file too"
                );
                let help = "rename one, or give its path from the spec's folder";
                return Err(metavar_spec::Error::new(message).help(help).into());
            }
        }
    }
    let flags = folders.into_iter().flat_map(|folder| ["-iquote", folder]);
    Ok(flags.map(String::from).collect())
}

fn folder_of(file: &str) -> &str {
    let folder = Path::new(file).parent().and_then(Path::to_str);
    folder.filter(|folder| !folder.is_empty()).unwrap_or(".")
}

fn quoted_names(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter_map(|line| {
        let directive = line.trim_start().strip_prefix('#')?.trim_start();
        let rest = directive
            .strip_prefix("include")
            .or(directive.strip_prefix("embed"))?;
        Some(rest.trim_start().strip_prefix('"')?.split_once('"')?.0)
    })
}
