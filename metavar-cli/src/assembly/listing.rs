//! The assembly file that we write, and the key to the object file that it becomes.
//!
//! Every piece goes into one section. A reference from one piece to another is written as a
//! reference to an undefined alias, so that it always leaves a relocation, and always by name.
//! Positions come back in a table in the data section, which the assembler computes.

use std::collections::HashMap;

use super::Site;

/// Followed by an index into [`Listing::aliases`].
pub(crate) const ALIAS_PREFIX: &str = "__mv_alias_";

/// An index into the table of positions.
pub(crate) type Position = usize;

#[derive(Debug, Default)]
pub(crate) struct Listing {
    pub text: String,
    /// In the order of their addresses.
    pub pieces: Vec<Piece>,
    /// The label that each alias stands for.
    pub aliases: Vec<String>,
    /// The piece and position of every label that a site or an alias may name.
    pub labels: HashMap<String, (usize, Position)>,
    pub position_count: usize,
}

/// Bytes that are copied as one: code, then data.
#[derive(Debug)]
pub(crate) struct Piece {
    pub role: Role,
    /// The first stencil that needs it.
    pub stencil: usize,
    /// Tells apart blobs that have equal contents but must have different addresses.
    pub identity: String,
    pub align: u32,
    pub start: Position,
    pub code_end: Position,
    pub end: Position,
    pub sites: Vec<PlacedSite>,
    /// The indirect jumps that stay inside the stencil.
    pub dispatches: Vec<Position>,
    /// Where those may lead.
    pub landings: Vec<Position>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Hot,
    Cold,
    /// Constant data or a function that was not inlined.
    Blob,
}

#[derive(Debug)]
pub(crate) struct PlacedSite {
    pub site: Site,
    /// Where its instruction starts.
    pub at: Position,
    /// Where its item starts, which a table entry is relative to.
    pub item: Position,
}
