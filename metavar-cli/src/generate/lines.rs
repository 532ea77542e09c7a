//! Names for the user's text inside generated C++, and the way back to the spec.
//!
//! Generated C++ holds no path and no line of the spec: a generator that moves compiles to the
//! same bytes and stays cached. Each source has a range of line numbers to itself, since the
//! markers that `get` and `set` leave behind can carry a line but not a file.

use metavar_spec::{Generator, Location, Plan, Source};

const LINES_A_SOURCE: u32 = 1_000_000;

/// The file that clang names for a generator's body and for helpers.
pub(crate) const USER_FILE: &str = "<stencil>";
/// The file whose line `n + 1` is the wrapper of a batch's variant `n`.
pub(crate) const VARIANT_FILE: &str = "<variant>";
/// The file that clang names for the rest of the generated text.
pub(crate) const WRAPPER_FILE: &str = "<wrapper>";

/// Precedes text from the zero-based `line` of a source: 0 is the body, `n + 1` is helper `n`.
pub(super) fn user_line(source: usize, line: u32) -> String {
    let number = source as u64 * u64::from(LINES_A_SOURCE) + u64::from(line) + 1;
    format!("#line {number} \"{USER_FILE}\"\n")
}

pub(super) fn wrapper_line() -> String {
    format!("#line 1 \"{WRAPPER_FILE}\"\n")
}

/// The place in the spec of a line and column of [`USER_FILE`], and that line's text.
pub(crate) fn locate<'a>(
    plan: &'a Plan,
    generator: Option<&'a Generator>,
    line: u32,
    column: u32,
) -> Option<(Location, &'a str)> {
    let line = line.checked_sub(1)?;
    let source: &Source = match (line / LINES_A_SOURCE).checked_sub(1) {
        None => &generator?.body,
        Some(helper) => plan.helpers.get(helper as usize)?,
    };
    let last = source.text.lines().count().saturating_sub(1) as u32;
    let line = last.min(line % LINES_A_SOURCE);
    let mut location = source.location.clone();
    location.line += line;
    location.column = if line == 0 {
        location.column + column - 1
    } else {
        column
    };
    Some((
        location,
        source.text.lines().nth(line as usize).unwrap_or_default(),
    ))
}
