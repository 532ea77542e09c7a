//! Guards against a slip of the hand that would write a result over a source, or over another.

use std::{
    fs,
    path::{self, Path, PathBuf},
};

use metavar_cli::Error;

/// Fails if one of `outputs` is the same file as another, or as one of `inputs`.
pub fn refuse(outputs: &[&Path], inputs: impl IntoIterator<Item = PathBuf>) -> Result<(), Error> {
    let mut taken: Vec<_> = inputs
        .into_iter()
        .map(|path| (real(&path), "an input"))
        .collect();
    for output in outputs {
        let file = real(output);
        if let Some((_, what)) = taken.iter().find(|(other, _)| *other == file) {
            let output = output.display();
            return Err(Error::new(format!(
                "writing `{output}` would replace {what}"
            )));
        }
        taken.push((file, "another output"));
    }
    Ok(())
}

/// One name for a file that may not exist yet.
fn real(path: &Path) -> PathBuf {
    let path = path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved = path.ancestors().find_map(|ancestor| {
        Some(
            fs::canonicalize(ancestor)
                .ok()?
                .join(path.strip_prefix(ancestor).ok()?),
        )
    });
    resolved.unwrap_or(path)
}
