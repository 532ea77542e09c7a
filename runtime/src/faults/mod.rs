//! Turns a fault in generated code into a return from its entry.
//!
//! That lets guard pages stand in for bounds checks. The first call to [`Code::call_catching`]
//! installs handlers for `SIGSEGV`, `SIGBUS`, `SIGFPE` and `SIGILL`, which stay for the life of the
//! process. Every signal that the innermost such call does not claim goes to the handler that was
//! there before. A handler installed later must pass signals on in the same way.

mod context;
mod handler;

use core::{cell::Cell, fmt, ptr};

use crate::{Code, Label, Registers};

/// What the processor refused to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fault {
    /// The address of the instruction. Compare it with [`Code::range`].
    pub instruction: usize,
    /// The address that it tried to reach, if the fault was one of access.
    pub address: Option<usize>,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the instruction at {:#x} faulted", self.instruction)?;
        self.address
            .map_or(Ok(()), |address| write!(f, " on the address {address:#x}"))
    }
}

impl core::error::Error for Fault {}

/// A call under way on this thread.
struct Catch<'a> {
    registers: *mut Registers,
    claims: &'a dyn Fn(&Fault) -> bool,
    caught: Cell<Option<Fault>>,
}

std::thread_local! {
    // With a constant initializer and no destructor, reading it allocates nothing.
    static INNERMOST: Cell<*const Catch<'static>> = const { Cell::new(ptr::null()) };
}

/// Puts back the outer call, even if a panic unwinds through generated code.
struct Restore(*const Catch<'static>);

impl Drop for Restore {
    fn drop(&mut self) {
        INNERMOST.set(self.0);
    }
}

impl Code {
    /// As [`call_raw`](Self::call_raw), but a fault on this thread that `claims` accepts abandons
    /// all frames below the entry, and is returned. The registers are then unspecified.
    ///
    /// Calls may nest, and only the innermost is asked.
    ///
    /// # Safety
    ///
    /// As for `call_raw`; and:
    ///
    /// - `claims` runs in a signal handler, so it must not allocate, lock, panic or fault.
    /// - It accepts a fault only if every frame below the entry may be abandoned. One whose
    ///   [`instruction`](Fault::instruction) lies in generated code usually qualifies; one in a
    ///   host function does not.
    ///
    /// # Panics
    ///
    /// If `entry` has no place in this code.
    #[inline]
    #[track_caller]
    pub unsafe fn call_catching(
        &self,
        entry: Label,
        registers: *mut Registers,
        claims: &dyn Fn(&Fault) -> bool,
    ) -> Result<(), Fault> {
        handler::install();
        let catch = Catch {
            registers,
            claims,
            caught: Cell::new(None),
        };
        let _restore = Restore(INNERMOST.replace(ptr::from_ref(&catch).cast()));
        // SAFETY: the caller makes the promises of `call_raw`. The entry fills in where to resume
        // before anything that it calls can fault.
        unsafe {
            (*registers).resume_address = 0;
            self.call_raw(entry, registers);
        }
        catch.caught.get().map_or(Ok(()), Err)
    }
}

/// The stack pointer and address at which to resume, if the innermost call claims `fault`.
fn claim(fault: Fault) -> Option<(u64, u64)> {
    // SAFETY: the pointer is set only while the call that owns it is under way on this thread.
    let catch = unsafe { INNERMOST.get().as_ref() }?;
    // SAFETY: the registers are valid for as long as the call.
    let (stack, address) = unsafe {
        (
            (*catch.registers).resume_stack,
            (*catch.registers).resume_address,
        )
    };
    (address != 0 && (catch.claims)(&fault)).then(|| {
        catch.caught.set(Some(fault));
        (stack, address)
    })
}
