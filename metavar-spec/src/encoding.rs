//! Reads text as editors save it. The same text in any of these forms gives the same library.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::limits::MAX_FILE_SIZE;
use crate::{Error, Location};

/// Reads a file and [decodes](decode_text) it.
pub fn read_text(path: &Path) -> Result<String, Error> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::new(format!("cannot read `{}`: {cause}", path.display())))?;
    if bytes.len() as u64 > MAX_FILE_SIZE {
        let limit = MAX_FILE_SIZE >> 20;
        return Err(Error::new(format!(
            "`{}` is larger than the limit of {limit} MiB",
            path.display()
        )));
    }
    decode_text(&bytes, path)
}

/// Decodes UTF-8 or UTF-16 into text with Unix line ends and no byte-order mark. `path` names the
/// file in errors.
pub fn decode_text(bytes: &[u8], path: &Path) -> Result<String, Error> {
    let decoded = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, ..] | [_, 0, 0, 0, ..] => Err(String::new()),
        // With no mark, the zero half of a first ASCII character tells the byte order.
        [0xff, 0xfe, ..] | [_, 0, ..] => decode_utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => decode_utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec()).map_err(|fault| {
            String::from_utf8_lossy(&bytes[..fault.utf8_error().valid_up_to()]).into_owned()
        }),
    };
    decoded.map(|text| normalise(&text)).map_err(|valid_part| {
        Error::new(format!(
            "`{}` is neither UTF-8 nor UTF-16 text",
            path.display()
        ))
        .at(Location::start_of(path).after(&normalise(&valid_part)))
        .help("save it as UTF-8")
    })
}

/// Fails with the text that precedes the fault.
fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd_byte) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        match character {
            Ok(character) => text.push(character),
            Err(_) => return Err(text),
        }
    }
    if odd_byte.is_empty() {
        Ok(text)
    } else {
        Err(text)
    }
}

pub(crate) fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}
