//! The assembler: labels, cold code, a constant pool and linking, over the patcher's stencils.
//!
//! Code is position-independent until it is written. An assembler appends to one *section*, and
//! keeps the sections of the forks that it has joined where they are, so each byte is copied once
//! from the library and once more to its final place.

mod branches;
mod buffer;
mod emit;
mod general;
mod instructions;
mod islands;
mod label;
mod link;
mod output;
mod pool;
mod section;
#[cfg(feature = "debug")]
pub(crate) mod trace;

use alloc::{vec, vec::Vec};
use core::{fmt, ptr};

pub use label::{Label, LabelOffsets};
pub use link::Linker;

use crate::format::MAX_ALIGN;
use crate::patcher::check_mix;
use crate::{Error, Library};
use link::Layout;
use pool::Pool;
use section::Section;

/// Builds position-independent code from stencils.
///
/// A call that fails leaves the code as it was, and the assembler usable.
pub struct Assembler<'a> {
    own: Section,
    /// The library of the last stencil. Its stencils need no check of their protocol.
    current: Option<&'a Library<'a>>,
    /// Every library used, starting with the one given to `new`.
    libraries: Vec<&'a Library<'a>>,
    pool: Pool<'a>,
    joined: Vec<Section>,
    /// Whether the labels of other sections may be legitimate here.
    has_relatives: bool,
    /// Whether a malformed library, opened without validation, left a stencil half patched.
    spoiled: bool,
    layout: Layout,
    #[cfg(feature = "debug")]
    trace: Option<trace::Trace<'a>>,
}

impl<'a> Assembler<'a> {
    /// An empty assembler. It takes stencils of any library that
    /// [mixes with](Library::mixes_with) `library`.
    pub fn new(library: &'a Library<'a>) -> Self {
        Self {
            own: Section::new(library.isa()),
            current: Some(library),
            libraries: vec![library],
            pool: Pool::default(),
            joined: Vec::new(),
            has_relatives: false,
            spoiled: false,
            layout: Layout::default(),
            #[cfg(feature = "debug")]
            trace: None,
        }
    }

    /// The library that it was made with.
    pub fn library(&self) -> &'a Library<'a> {
        self.libraries[0]
    }

    /// The number of bytes in line so far, without joined forks, pending cold code or the pool.
    /// It shrinks when a jump is dropped, so use a label to mark a place.
    pub fn len(&self) -> usize {
        self.own.position as usize
    }

    /// Whether there are no bytes in line.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Says that about `size` more bytes of code are to come. It is only a hint: for megabytes, it
    /// spares moving the buffer as it grows, and most of its page faults.
    pub fn reserve(&mut self, size: usize) {
        self.own.code.reserve(size.min(section::MAX_SIZE));
    }

    /// Forgets all code and labels, and keeps the allocations.
    pub fn reset(&mut self) {
        self.own.reset();
        self.libraries.truncate(1);
        self.make_current(self.library());
        #[cfg(feature = "debug")]
        if let Some(trace) = &mut self.trace {
            *trace = trace::Trace::default();
        }
        self.pool.clear();
        self.joined.clear();
        (self.has_relatives, self.spoiled) = (false, false);
    }

    /// A new label, which may be used before it is bound.
    ///
    /// # Panics
    ///
    /// If it has made 2^31 labels since the last reset.
    #[inline]
    pub fn label(&mut self) -> Label {
        self.own.label()
    }

    /// Gives `label` the place of the next code emitted. A jump to it just before is dropped, and
    /// a conditional branch to it over a jump becomes the opposite branch.
    #[inline(always)]
    pub fn bind(&mut self, label: Label) -> Result<(), Error> {
        self.check_label(label)?;
        if self.own.bind(label) {
            Ok(())
        } else {
            Err(label.bound_twice())
        }
    }

    /// A new label, bound to the place of the next code emitted.
    #[inline]
    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.own.bind(label);
        label
    }

    /// Emits a jump. After a stencil, it sends the first exit to `label`.
    #[inline]
    pub fn jump(&mut self, label: Label) -> Result<(), Error> {
        match self.own.jump_plainly(label) {
            Some(()) => Ok(()),
            None => self.jump_anyhow(label),
        }
    }

    #[inline(never)]
    fn jump_anyhow(&mut self, label: Label) -> Result<(), Error> {
        self.check_label(label)?;
        Ok(self.own.jump(label)?)
    }

    /// Emits a return from the innermost call or entry.
    pub fn ret(&mut self) -> Result<(), Error> {
        self.emit(self.library().return_stencil(), [], [])?;
        self.own.end_flow();
        Ok(())
    }

    /// Emits a function that the host can call: it loads the protocol's registers, calls `body`,
    /// and stores them back. Returns its label, which is the only way in: control that falls from
    /// the code before it, or from a label bound there, meets a trap.
    pub fn entry(&mut self, body: Label) -> Result<Label, Error> {
        self.check_label(body)?;
        self.own.trap_flow()?;
        let entry = self.here();
        self.emit(self.library().entry_stencil(), [], [body])?;
        self.own.end_flow();
        Ok(entry)
    }

    /// Pads with no-ops to a multiple of `align`, a power of two up to 4,096.
    pub fn align(&mut self, align: usize) -> Result<(), Error> {
        Ok(self.own.align(check_align(align)?)?)
    }

    /// Returns the label of a read-only copy of `bytes`. Equal constants share one copy.
    pub fn constant(&mut self, bytes: &[u8], align: usize) -> Result<Label, Error> {
        let item = self.pool.constant(bytes, check_align(align)?);
        Ok(self.own.pool_label(item))
    }

    /// Returns the label of a table that holds, for each target, its distance from the start of
    /// the table as an `i32`.
    pub fn jump_table(&mut self, targets: &[Label]) -> Result<Label, Error> {
        targets
            .iter()
            .try_for_each(|&label| self.check_label(label))?;
        let item = self.pool.jump_table(targets);
        Ok(self.own.pool_label(item))
    }

    /// Places the cold parts of the stencils so far here, rather than at the end of the code.
    /// Unless it directly follows `jump`, `ret` or `entry`, a jump over them comes first.
    pub fn flush_cold(&mut self) -> Result<(), Error> {
        Ok(self.own.flush_cold()?)
    }

    /// An empty assembler, to be filled, perhaps by another thread, and then joined to this one.
    /// It may use and bind this one's labels.
    pub fn fork(&self) -> Self {
        Self {
            has_relatives: true,
            #[cfg(feature = "debug")]
            trace: self.trace.as_ref().map(|_| trace::Trace::default()),
            current: self.current.map(|_| self.library()),
            ..Self::new(self.library())
        }
    }

    /// Takes a fork's code, without copying it. Its labels stay valid.
    ///
    /// Forks are placed after all of this assembler's own code, in the order in which they are
    /// joined. Control does not fall from one into the next: it meets a trap.
    pub fn join(&mut self, fork: Self) -> Result<(), Error> {
        fork.libraries
            .iter()
            .try_for_each(|library| self.admit(library))?;
        let items = self.pool.absorb(&fork.pool);
        let mut own = fork.own;
        own.pool_items = (0..items.len() as u32).collect();
        for mut section in [own].into_iter().chain(fork.joined) {
            section
                .pool_items
                .iter_mut()
                .for_each(|item| *item = items[*item as usize]);
            self.joined.push(section);
        }
        self.has_relatives = true;
        self.spoiled |= fork.spoiled;
        #[cfg(feature = "debug")]
        self.absorb_trace(fork.trace);
        Ok(())
    }

    #[inline]
    fn check_label(&self, label: Label) -> Result<(), Error> {
        if self.knows(label) {
            Ok(())
        } else {
            Err(Error::ForeignLabel)
        }
    }

    /// Among forks, only `finish` can tell whose a label is.
    #[inline]
    fn knows(&self, label: Label) -> bool {
        label.section == self.own.id || self.has_relatives
    }

    fn admit(&mut self, library: &'a Library<'a>) -> Result<(), Error> {
        if !self.has_admitted(library) {
            check_mix(self.library(), library)?;
            self.libraries.push(library);
        }
        self.make_current(library);
        Ok(())
    }

    fn has_admitted(&self, library: &Library<'_>) -> bool {
        self.libraries.iter().any(|known| ptr::eq(*known, library))
    }

    /// Returns whether `library` is now the current one.
    #[inline]
    fn make_current_again(&mut self, library: &'a Library<'a>) -> bool {
        if !self.is_current(library) && self.has_admitted(library) {
            self.make_current(library);
        }
        self.is_current(library)
    }

    fn make_current(&mut self, library: &'a Library<'a>) {
        #[cfg(feature = "debug")]
        if self.trace.is_some() {
            return;
        }
        self.current = Some(library);
    }

    #[inline(always)]
    fn is_current(&self, library: &Library<'_>) -> bool {
        ptr::eq(self.current.map_or(ptr::null(), ptr::from_ref), library)
    }
}

fn check_align(align: usize) -> Result<usize, Error> {
    let valid = align.is_power_of_two() && align <= MAX_ALIGN;
    if valid {
        Ok(align)
    } else {
        Err(Error::InvalidAlignment { align })
    }
}

impl fmt::Debug for Assembler<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Assembler");
        fields
            .field("libraries", &self.libraries)
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}
