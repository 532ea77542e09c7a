//! Views of a library: what `metavar inspect` and `metavar diff` print.
//!
//! Each view displays as text for people. [`Contents`] and [`Diff`] also serialize, as `--json`.

mod contents;
mod diff;
mod listing;
mod summary;
mod table;

pub use contents::Contents;
pub use diff::Diff;
pub use listing::Listing;
pub use summary::Summary;
