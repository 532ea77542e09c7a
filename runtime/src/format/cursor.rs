//! Reads bincode in `const` code, in place.
//!
//! No read can fail: past the end it yields zeroes and marks the cursor. Validation looks at the
//! mark once, and no accessor can panic, even on a library that was never validated.

#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    pub rest: &'a [u8],
    pub intact: bool,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub const fn new(rest: &'a [u8]) -> Self {
        Self { rest, intact: true }
    }

    #[inline]
    pub const fn take(&mut self, count: u64) -> &'a [u8] {
        if count > self.rest.len() as u64 {
            (self.rest, self.intact) = (&[], false);
            return &[];
        }
        let (taken, rest) = self.rest.split_at(count as usize);
        self.rest = rest;
        taken
    }

    #[inline]
    pub const fn array<const N: usize>(&mut self) -> [u8; N] {
        match self.take(N as u64).first_chunk() {
            Some(bytes) => *bytes,
            None => [0; N],
        }
    }

    #[inline]
    pub const fn u32(&mut self) -> u32 {
        u32::from_le_bytes(self.array())
    }

    #[inline]
    pub const fn u64(&mut self) -> u64 {
        u64::from_le_bytes(self.array())
    }

    /// A sequence of `N`-byte elements.
    #[inline]
    pub const fn table<const N: usize>(&mut self) -> &'a [[u8; N]] {
        let size = self.u64().saturating_mul(N as u64);
        self.take(size).as_chunks().0
    }

    #[inline]
    pub const fn bytes(&mut self) -> &'a [u8] {
        self.table::<1>().as_flattened()
    }

    pub const fn str(&mut self) -> &'a str {
        let text = str::from_utf8(self.bytes());
        self.intact &= text.is_ok();
        if let Ok(text) = text { text } else { "" }
    }

    #[inline]
    pub const fn list(&mut self) -> List<'a> {
        List {
            starts: self.table(),
            items: self.bytes(),
        }
    }

    /// The value just read, if all of it was there.
    pub fn whole<T>(&self, value: T) -> Option<T> {
        self.intact.then_some(value)
    }
}

/// Items of any size, each found in constant time. An item may end in fields that this version
/// does not know.
#[derive(Clone, Copy)]
pub(crate) struct List<'a> {
    starts: &'a [[u8; 4]],
    items: &'a [u8],
}

impl<'a> List<'a> {
    #[inline]
    pub const fn len(self) -> usize {
        self.starts.len()
    }

    #[inline]
    pub const fn get(self, index: usize) -> Cursor<'a> {
        let mut item = Cursor::new(self.items);
        let start = if index < self.len() {
            u32::from_le_bytes(self.starts[index])
        } else {
            !0
        };
        item.take(start as u64);
        item
    }

    pub fn map<T>(self, read: fn(&mut Cursor<'a>) -> T) -> impl Items<T> {
        (0..self.len()).map(move |index| read(&mut self.get(index)))
    }

    /// Whether `read` finds the whole of every item.
    pub fn is_whole<T>(self, read: fn(&mut Cursor<'a>) -> T) -> bool {
        (0..self.len())
            .map(|index| self.get(index))
            .all(|mut item| {
                read(&mut item);
                item.intact
            })
    }
}

/// An iterator over one of a library's lists.
pub trait Items<T>: ExactSizeIterator<Item = T> + DoubleEndedIterator + Clone {}

impl<T, I: ExactSizeIterator<Item = T> + DoubleEndedIterator + Clone> Items<T> for I {}
