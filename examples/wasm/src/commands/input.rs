//! Reads modules and scripts.

use std::{fs, path::Path};

use metavar_wasm::{Config, Error, Module, text};

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    fs::read(path)
        .map_err(|error| Error::System(format!("cannot read {}: {error}", path.display())))
}

fn decode(bytes: Vec<u8>) -> Option<String> {
    let text = String::from_utf8(bytes).ok()?;
    Some(
        text.strip_prefix('\u{feff}')
            .map(str::to_owned)
            .unwrap_or(text),
    )
}

pub fn script(path: &Path) -> Result<String, Error> {
    decode(read(path)?).ok_or_else(|| Error::Text(format!("{} is not UTF-8 text", path.display())))
}

/// A module in the binary format. The file's contents say which format it has, not its name.
pub fn binary(path: &Path) -> Result<Vec<u8>, Error> {
    let bytes = read(path)?;
    if bytes.first().is_none_or(|&first| first == 0) {
        return Ok(bytes);
    }
    let neither = || {
        Error::Text(format!(
            "{} is neither a binary module nor UTF-8 text",
            path.display()
        ))
    };
    text::encode(&decode(bytes).ok_or_else(neither)?, Some(path))
}

pub fn compile(path: &Path, bytes: &[u8], config: Config) -> Result<Module, Error> {
    Module::with_config(bytes, config)
        .map_err(|error| Error::host(format!("{}: {error}", path.display())))
}
