//! The signal handler, and the way on to the one that it replaced.

use core::{cell::UnsafeCell, ffi::c_void, mem, ptr};
use std::sync::Once;

use libc::{
    SA_SIGINFO, SIG_DFL, SIG_IGN, SIGBUS, SIGFPE, SIGILL, SIGSEGV, c_int, sigaction, siginfo_t,
};

use super::{Fault, claim, context};

type Handler = unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

const SIGNALS: [c_int; 4] = [SIGSEGV, SIGBUS, SIGFPE, SIGILL];

/// What each signal did before.
struct Previous(UnsafeCell<[sigaction; SIGNALS.len()]>);

// SAFETY: each action is written once, before the handler that reads it is installed.
unsafe impl Sync for Previous {}

// SAFETY: a zeroed `sigaction` is the default action.
static PREVIOUS: Previous = Previous(UnsafeCell::new(unsafe { mem::zeroed() }));

fn previous(index: usize) -> *mut sigaction {
    PREVIOUS.0.get().cast::<sigaction>().wrapping_add(index)
}

#[inline]
pub(super) fn install() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        for (index, signal) in SIGNALS.into_iter().enumerate() {
            // SAFETY: the actions are valid, and `handle` is not yet installed to read the old one.
            let installed = unsafe {
                let mut action: sigaction = mem::zeroed();
                action.sa_sigaction = handle as Handler as usize;
                // An overflowed stack has no room for us, nor for the handler that reports it; and
                // that one may leave by `longjmp`, which would keep the signal blocked.
                action.sa_flags = SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
                sigaction(signal, ptr::null(), previous(index)) == 0
                    && sigaction(signal, &action, ptr::null_mut()) == 0
            };
            assert!(
                installed,
                "`sigaction` refuses only signals that cannot be caught"
            );
        }
    });
}

/// Whether the processor raised the signal, and not `kill` or the like.
fn is_fault(info: &siginfo_t) -> bool {
    // The codes of senders are at most zero on Linux, and from 0x10001 on macOS.
    (1..0x10000).contains(&info.si_code)
}

unsafe extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    // SAFETY: the system passes valid pointers. Whoever claims a fault vouches that the frames
    // between it and the place to resume may be abandoned.
    unsafe {
        let (counter, stack) = context::registers(context.cast());
        let address = matches!(signal, SIGSEGV | SIGBUS).then(|| (*info).si_addr().addr());
        if is_fault(&*info)
            && let Some(resume) = claim(Fault {
                instruction: *counter as usize,
                address,
            })
        {
            (*stack, *counter) = resume;
        } else {
            pass_on(signal, info, context);
        }
    }
}

/// Does what would have been done had we no handler.
unsafe fn pass_on(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let Some(index) = SIGNALS.iter().position(|&known| known == signal) else {
        return;
    };
    // SAFETY: the previous action is no longer written, and its flags give its handler's type.
    unsafe {
        let previous = &*previous(index);
        match previous.sa_sigaction {
            SIG_IGN if !is_fault(&*info) => {}
            // The process dies when the instruction faults again, with the state that it had then.
            SIG_DFL | SIG_IGN if is_fault(&*info) => _ = libc::signal(signal, SIG_DFL),
            SIG_DFL => {
                libc::signal(signal, SIG_DFL);
                libc::raise(signal);
            }
            handler => {
                if previous.sa_flags & libc::SA_RESETHAND != 0 {
                    libc::signal(signal, SIG_DFL);
                }
                // Returning from our handler restores the mask.
                libc::pthread_sigmask(libc::SIG_BLOCK, &previous.sa_mask, ptr::null_mut());
                if previous.sa_flags & SA_SIGINFO != 0 {
                    mem::transmute::<usize, Handler>(handler)(signal, info, context);
                } else {
                    mem::transmute::<usize, unsafe extern "C" fn(c_int)>(handler)(signal);
                }
            }
        }
    }
}
