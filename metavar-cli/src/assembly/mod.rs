//! Clang's assembly text: read into items and control-flow graphs, and written back for assembling.
//!
//! Holes and exits never become relocations, which each object format spells differently and some
//! cannot express. An instruction that is to be patched carries a [`Site`] instead, and the
//! assembler is only asked where that instruction ended up.

mod function;
mod instruction;
mod lift;
mod listing;
mod module;
mod origin;
mod print;
mod syntax;

pub(crate) use self::{
    function::{Block, Destination, End, Function},
    instruction::{Field, Instruction, Site, SiteTarget},
    lift::{Stencil, lift},
    listing::{ALIAS_PREFIX, Listing, Piece, Position, Role},
    module::Module,
    origin::Origin,
    print::print,
};
