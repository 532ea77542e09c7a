//! GDB's JIT interface, which LLDB speaks too: a list of object files, and a function on which the
//! debugger keeps a breakpoint.

use alloc::{boxed::Box, vec::Vec};
use core::cell::UnsafeCell;
use core::ptr::{self, NonNull};
use std::sync::{Mutex, PoisonError};

const REGISTER: u32 = 1;
const UNREGISTER: u32 = 2;

#[repr(C)]
struct Node {
    next: *mut Node,
    previous: *mut Node,
    image: *const u8,
    size: u64,
}

#[repr(C)]
struct Descriptor {
    version: u32,
    action: u32,
    relevant: *mut Node,
    first: *mut Node,
}

#[repr(transparent)]
struct Shared(UnsafeCell<Descriptor>);

// SAFETY: the descriptor, and every node on its list, is touched only while `LOCK` is held.
unsafe impl Sync for Shared {}

static LOCK: Mutex<()> = Mutex::new(());

#[unsafe(export_name = "__jit_debug_descriptor")]
static DESCRIPTOR: Shared = Shared(UnsafeCell::new(Descriptor {
    version: 1,
    action: 0,
    relevant: ptr::null_mut(),
    first: ptr::null_mut(),
}));

#[unsafe(export_name = "__jit_debug_register_code")]
#[inline(never)]
extern "C" fn notify() {
    // Keeps the call, and the stores before it.
    core::hint::black_box(DESCRIPTOR.0.get());
}

/// Lets `change` edit the list, and then tells the debugger what happened to `node`.
fn announce(action: u32, node: *mut Node, change: impl FnOnce(&mut Descriptor)) {
    let _held = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: the lock is held.
    let descriptor = unsafe { &mut *DESCRIPTOR.0.get() };
    change(descriptor);
    (descriptor.action, descriptor.relevant) = (action, node);
    notify();
}

/// An object file that debuggers know until this is dropped.
#[derive(Debug)]
pub(super) struct Entry {
    node: NonNull<Node>,
    _image: Vec<u8>,
}

// SAFETY: the node is touched only while `LOCK` is held.
unsafe impl Send for Entry {}
// SAFETY: a shared entry gives access to nothing.
unsafe impl Sync for Entry {}

impl Entry {
    pub fn register(image: Vec<u8>) -> Self {
        let unlinked = Node {
            next: ptr::null_mut(),
            previous: ptr::null_mut(),
            image: image.as_ptr(),
            size: image.len() as u64,
        };
        let entry = Self {
            node: NonNull::from(Box::leak(Box::new(unlinked))),
            _image: image,
        };
        let node = entry.node.as_ptr();
        announce(REGISTER, node, |descriptor| {
            // SAFETY: the lock is held, and this node and those on the list are alive.
            unsafe {
                (*node).next = descriptor.first;
                if let Some(next) = descriptor.first.as_mut() {
                    next.previous = node;
                }
            }
            descriptor.first = node;
        });
        entry
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        let node = self.node.as_ptr();
        announce(UNREGISTER, node, |descriptor| {
            // SAFETY: the lock is held, and the node is on the list, whose nodes are alive.
            unsafe {
                let Node { next, previous, .. } = *node;
                *previous
                    .as_mut()
                    .map_or(&mut descriptor.first, |previous| &mut previous.next) = next;
                if let Some(next) = next.as_mut() {
                    next.previous = previous;
                }
            }
        });
        // SAFETY: it came from a box, and the list no longer leads to it.
        drop(unsafe { Box::from_raw(node) });
    }
}
