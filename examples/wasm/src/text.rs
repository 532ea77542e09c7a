//! The text format.

use std::path::Path;

use wast::lexer::Lexer;
use wast::parser::{self, ParseBuffer};

use crate::Error;

/// Translates a module from the text format to the binary one. `path` is for error messages.
///
/// # Errors
///
/// [`Error::Text`], with the line and column, if the text does not parse.
pub fn encode(text: &str, path: Option<&Path>) -> Result<Vec<u8>, Error> {
    let encode = || parser::parse::<wast::Wat<'_>>(&tokenize(text)?)?.encode();
    encode().map_err(|error| locate(error, text, path))
}

pub(crate) fn tokenize(text: &str) -> Result<ParseBuffer<'_>, wast::Error> {
    let mut lexer = Lexer::new(text);
    // The specification allows any character in a name.
    lexer.allow_confusing_unicode(true);
    ParseBuffer::new_with_lexer(lexer)
}

pub(crate) fn locate(mut error: wast::Error, text: &str, path: Option<&Path>) -> Error {
    error.set_text(text);
    if let Some(path) = path {
        error.set_path(path);
    }
    Error::Text(error.to_string())
}
