//! Failures in flight.
//!
//! Nothing unwinds through generated code. Whoever fails parks the cause here and returns a
//! flag; each frame that sees the flag runs its drops and returns it too, until a handler or
//! the caller takes the cause.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::resume_unwind;

use crate::error::{Error, Failure};

thread_local! {
    // Empty between calls, so it needs no destructor and still works while its thread exits.
    static PENDING: Cell<ManuallyDrop<Option<Failure>>> = const { Cell::new(ManuallyDrop::new(None)) };
}

fn replace(failure: Option<Failure>) -> Option<Failure> {
    ManuallyDrop::into_inner(PENDING.replace(ManuallyDrop::new(failure)))
}

/// Parks a failure. If a drop fails while another failure is in flight, the first one wins.
#[cold]
pub(crate) fn raise(failure: Failure) {
    let first = take().unwrap_or(failure);
    replace(Some(first));
}

pub(crate) fn take() -> Option<Failure> {
    replace(None)
}

/// Runs a program, and hands its result or its failure to the caller.
pub(crate) fn deliver(run: impl FnOnce() -> u64) -> Result<u64, Error> {
    // The caller may be a drop that another failure is running.
    let outer = take();
    let value = run();
    match replace(outer) {
        None => Ok(value),
        Some(Failure::Error(error)) => Err(error),
        Some(Failure::Panic(payload)) => resume_unwind(payload),
    }
}
