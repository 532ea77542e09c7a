//! A box whose contents generated code may point to.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

/// Unlike a `Box`, it makes no claim to be the only way to its contents, so moving it or borrowing
/// through it leaves the pointers from [`as_ptr`](Self::as_ptr) valid.
pub struct Owned<T: ?Sized>(NonNull<T>);

impl<T: ?Sized> Owned<T> {
    pub fn new(contents: impl Into<Box<T>>) -> Self {
        Self(NonNull::from(Box::leak(contents.into())))
    }

    pub fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }
}

impl<T: ?Sized> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the contents live until the drop, and whoever uses a raw pointer to them answers
        // for doing so only while no borrow is held.
        unsafe { self.0.as_ref() }
    }
}

impl<T: ?Sized> DerefMut for Owned<T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`.
        unsafe { self.0.as_mut() }
    }
}

impl<T: ?Sized> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box, and nothing else frees it.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
