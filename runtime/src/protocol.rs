//! The register protocol.

use core::fmt;

use crate::format::cursor::{Cursor, Items, List};

/// The registers that every stencil of a library receives and passes on.
#[derive(Clone, Copy)]
pub struct Protocol<'a> {
    int: u32,
    float: u32,
    pub(crate) pinned: List<'a>,
}

impl<'a> Protocol<'a> {
    /// The most registers in a bank, pinned ones included.
    pub(crate) const MAX_REGISTERS: usize = 32;

    pub(crate) const fn read(item: &mut Cursor<'a>) -> Self {
        Self {
            int: item.u32(),
            float: item.u32(),
            pinned: item.list(),
        }
    }

    /// The pinned registers, in order.
    pub fn pinned(&self) -> impl Items<Pinned<'a>> + use<'a> {
        self.pinned.map(Pinned::read)
    }

    /// The number of integer registers, not counting pinned ones.
    pub const fn int(&self) -> usize {
        self.int as usize
    }

    /// The number of floating-point registers.
    pub const fn float(&self) -> usize {
        self.float as usize
    }
}

impl PartialEq for Protocol<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.int, self.float) == (other.int, other.float) && self.pinned().eq(other.pinned())
    }
}

impl Eq for Protocol<'_> {}

impl fmt::Debug for Protocol<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pinned()
            .try_for_each(|pinned| write!(f, "{} {}, ", pinned.type_name, pinned.name))?;
        write!(f, "{} int, {} float", self.int, self.float)
    }
}

/// A register that is always live and that stencils use by name.
#[derive(Clone, Copy, Debug)]
pub struct Pinned<'a> {
    name: &'a str,
    type_name: &'a str,
}

impl<'a> Pinned<'a> {
    pub(crate) fn read(item: &mut Cursor<'a>) -> Self {
        Self {
            name: item.str(),
            type_name: item.str(),
        }
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// Its C++ type.
    pub fn type_name(&self) -> &'a str {
        self.type_name
    }

    /// Whether its type is written as a pointer.
    pub fn is_pointer(&self) -> bool {
        self.type_name.contains('*')
    }
}

impl PartialEq for Pinned<'_> {
    /// `u8* frame` and `u8 *frame` are the same register.
    fn eq(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|p| p.type_name.bytes().filter(|&b| b != b' '));
        self.name == other.name && ours.eq(theirs)
    }
}

impl Eq for Pinned<'_> {}
