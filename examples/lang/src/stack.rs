//! The stacks on which programs are built, compiled and run.
//!
//! The caller's stack may be of any size, so all recursion happens on a large native stack of
//! our own. The interpreter and copy-and-patch code keep their locals on a second one. Both are
//! address space until touched, and each thread keeps its own for the next call.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::cell::{Cell, RefCell};
use std::ptr::NonNull;

use corosensei::stack::{DefaultStack, Stack};

use crate::{CompileError, limits};

/// The native stack that calls within a program may use.
const NATIVE_BUDGET: usize = 64 << 20;
/// What remains below that, for Rust code and for walks of a tree nested to the limit.
const NATIVE_RESERVE: usize = 128 << 20;

/// A frame is at most this long, and may make a call only if it begins within this many bytes of
/// the frame stack's base. The base is so aligned that this bit of a frame's address tells.
pub(crate) const FRAME_BUDGET: usize = 32 << 20;

thread_local! {
    static SPARE_NATIVE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
    static SPARE_FRAMES: RefCell<Vec<Frames>> = const { RefCell::new(Vec::new()) };
    /// The limit of the native stack that this thread is on, or 0.
    static NATIVE_LIMIT: Cell<usize> = const { Cell::new(0) };
    static RUNS: Cell<usize> = const { Cell::new(0) };
}

/// Runs a closure when dropped, so also on a panic.
struct Finally<F: FnMut()>(F);

impl<F: FnMut()> Drop for Finally<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// About where the native stack pointer is.
#[inline(always)]
pub(crate) fn native_position() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

/// Runs `work` with at least the reserve of native stack below it.
pub(crate) fn on_large_stack<R>(work: impl FnOnce() -> R) -> R {
    let outer = NATIVE_LIMIT.get();
    if outer != 0 && (outer..outer + NATIVE_BUDGET).contains(&native_position()) {
        return work();
    }
    let mut stack = SPARE_NATIVE
        .try_with(Cell::take)
        .ok()
        .flatten()
        .unwrap_or_else(|| {
            const LAYOUT: Layout = Layout::new::<[u8; NATIVE_BUDGET + NATIVE_RESERVE]>();
            DefaultStack::new(LAYOUT.size()).unwrap_or_else(|_| handle_alloc_error(LAYOUT))
        });
    NATIVE_LIMIT.set(stack.base().get() - NATIVE_BUDGET);
    let _restore = Finally(|| NATIVE_LIMIT.set(outer));
    let result = corosensei::on_stack(&mut stack, work);
    // A thread that is exiting keeps nothing.
    let _ = SPARE_NATIVE.try_with(|spare| spare.set(Some(stack)));
    result
}

struct Frames(NonNull<u8>);

impl Frames {
    const LAYOUT: Layout = match Layout::from_size_align(3 * FRAME_BUDGET, 2 * FRAME_BUDGET) {
        Ok(layout) => layout,
        Err(_) => panic!("the budget is a power of two"),
    };

    fn new() -> Self {
        // SAFETY: the layout is not empty.
        let base = unsafe { alloc(Self::LAYOUT) };
        Self(NonNull::new(base).unwrap_or_else(|| handle_alloc_error(Self::LAYOUT)))
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { dealloc(self.0.as_ptr(), Self::LAYOUT) }
    }
}

/// Where one call of a program runs.
#[derive(Clone, Copy)]
pub(crate) struct Stacks {
    /// The base of `3 * FRAME_BUDGET` bytes of frames, which grow upward.
    pub frames: *mut u8,
    /// No call may be made with the native stack pointer below this.
    pub native_limit: usize,
}

/// Lends stacks to `run`, unless too many runs are under way on this thread.
pub(crate) fn with_stacks<R>(run: impl FnOnce(Stacks) -> R) -> Option<R> {
    let runs = RUNS.get();
    if runs > limits::REENTRIES {
        return None;
    }
    RUNS.set(runs + 1);
    let _restore = Finally(|| RUNS.set(runs));
    let spare = SPARE_FRAMES.try_with(|spare| spare.borrow_mut().pop());
    let frames = spare.ok().flatten().unwrap_or_else(Frames::new);
    let result = on_large_stack(|| {
        run(Stacks {
            frames: frames.0.as_ptr(),
            native_limit: NATIVE_LIMIT.get(),
        })
    });
    // Deeper re-entry is too rare to keep address space for.
    if runs < 2 {
        let _ = SPARE_FRAMES.try_with(|spare| spare.borrow_mut().push(frames));
    }
    Some(result)
}

/// Refuses a function whose frame, with its temporaries, would not fit the frame stack.
pub(crate) fn check_frame(function: &str, bytes: usize) -> Result<(), CompileError> {
    if bytes > FRAME_BUDGET {
        return Err(CompileError::new(format_args!(
            "the frame of `{function}` takes {bytes} bytes, and the limit is {FRAME_BUDGET}"
        )));
    }
    Ok(())
}
