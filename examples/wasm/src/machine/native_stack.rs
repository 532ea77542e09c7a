//! How much of the thread's own stack generated code may use.

use std::ops::Range;

/// What is assumed free on a stack that is not the thread's, such as a coroutine's.
const UNKNOWN_STACK_BUDGET: usize = 64 << 10;

/// The bytes below the caller, less a reserve for host functions and signal handlers.
pub fn budget() -> usize {
    thread_local!(static BOUNDS: Range<usize> = bounds().unwrap_or_default());
    let marker = 0u8;
    let here = (&raw const marker).addr();
    let bounds = BOUNDS.with(Range::clone);
    if !bounds.contains(&here) {
        return UNKNOWN_STACK_BUDGET;
    }
    let reserve = (bounds.len() / 4).clamp(64 << 10, 1 << 20);
    (here - bounds.start).saturating_sub(reserve)
}

#[cfg(not(target_vendor = "apple"))]
fn bounds() -> Option<Range<usize>> {
    let mut attributes = std::mem::MaybeUninit::uninit();
    let (mut start, mut size) = (std::ptr::null_mut(), 0);
    // SAFETY: the attributes are read and destroyed only once the first call has filled them.
    let status = unsafe {
        if libc::pthread_getattr_np(libc::pthread_self(), attributes.as_mut_ptr()) != 0 {
            return None;
        }
        let status = libc::pthread_attr_getstack(attributes.as_ptr(), &mut start, &mut size);
        libc::pthread_attr_destroy(attributes.as_mut_ptr());
        status
    };
    (status == 0).then(|| start.addr()..start.addr() + size)
}

#[cfg(target_vendor = "apple")]
fn bounds() -> Option<Range<usize>> {
    // SAFETY: both calls only describe the calling thread.
    let (end, size) = unsafe {
        let thread = libc::pthread_self();
        (
            libc::pthread_get_stackaddr_np(thread).addr(),
            libc::pthread_get_stacksize_np(thread),
        )
    };
    Some(end - size..end)
}
