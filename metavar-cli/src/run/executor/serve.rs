//! The worker's side of [`wire`], in a forked copy of this process.
//!
//! Other threads may have held locks at the fork, so nothing here allocates or unwinds.

use std::{
    ffi::{c_int, c_void},
    fs::File,
    io::{self, Read, Write},
    mem::{self, ManuallyDrop},
    os::fd::{FromRawFd, RawFd},
    ptr, slice,
};

use super::wire::{self, Reply, Request};

/// Calls a function of one argument, be it built for this system or for Windows. On x86-64, that
/// one reads the fourth argument's register, and the last four lie where its shadow space does.
type EitherConvention = unsafe extern "C" fn(u64, u64, u64, u64, u64, u64, u64, u64, u64, u64);

/// Where the socket is moved to, so that the signal handler can find it.
const SOCKET: RawFd = 3;

const SIGNAL_STACK_SIZE: usize = 1 << 18;

const REPORTED_SIGNALS: [c_int; 9] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
    libc::SIGABRT,
    libc::SIGSYS,
    libc::SIGPROF,
    libc::SIGALRM,
];

/// Obeys requests from `socket` until it closes.
///
/// # Safety
///
/// The process must be a fresh fork: this takes over its descriptors, signals and memory.
pub(super) unsafe fn serve(socket: RawFd) -> ! {
    // SAFETY: no Rust code of the parent runs again in this process, so nothing relies on what
    // these calls and the requests change.
    unsafe {
        keep_only(socket);
        report_signals();
        let mut request = [0; 32];
        while connection().read_exact(&mut request).is_ok() {
            let request = wire::decode(request);
            if let Err(cause) = obey(request) {
                let errno = cause.raw_os_error().unwrap_or(libc::EIO) as u64;
                finish([wire::REFUSED, errno, request[1], request[2]]);
            }
        }
        libc::_exit(0)
    }
}

/// # Safety
///
/// As for [`serve`]. The executor reads and writes only what it has mapped.
unsafe fn obey([operation, address, first, second]: Request) -> io::Result<()> {
    let (start, length) = (address as *mut c_void, first as usize);
    let checked = |status| match status {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    };
    // SAFETY: the caller's promise. What a called function does stays within this process.
    unsafe {
        match operation {
            wire::MAP => match map(start, length) {
                libc::MAP_FAILED => Err(io::Error::last_os_error()),
                mapped if mapped == start => Ok(()),
                _ => Err(io::Error::from_raw_os_error(libc::EADDRINUSE)),
            },
            wire::UNMAP => checked(libc::munmap(start, length)),
            // The kernel brings the instruction cache up to date for a page's first execution.
            wire::SEAL => checked(libc::mprotect(
                start,
                length,
                libc::PROT_READ | libc::PROT_EXEC,
            )),
            wire::WRITE => connection().read_exact(slice::from_raw_parts_mut(start.cast(), length)),
            wire::READ => connection().write_all(slice::from_raw_parts(start.cast(), length)),
            wire::CALL => {
                let function: EitherConvention = mem::transmute(start);
                set_timers(second, wire::wall_seconds(second));
                function(first, 0, 0, first, 0, 0, 0, 0, 0, 0);
                // The code may have called `printf`.
                libc::fflush(ptr::null_mut());
                set_timers(0, 0);
                connection().write_all(&wire::encode([wire::RETURNED, 0, 0, 0]))
            }
            _ => Err(io::Error::from_raw_os_error(libc::EINVAL)),
        }
    }
}

fn connection() -> ManuallyDrop<File> {
    // SAFETY: `keep_only` has put the socket there, and this file is never closed.
    ManuallyDrop::new(unsafe { File::from_raw_fd(SOCKET) })
}

fn map(hint: *mut c_void, length: usize) -> *mut c_void {
    let access = libc::PROT_READ | libc::PROT_WRITE;
    // SAFETY: without `MAP_FIXED`, no existing memory is affected.
    unsafe {
        libc::mmap(
            hint,
            length,
            access,
            libc::MAP_PRIVATE | libc::MAP_ANON,
            -1,
            0,
        )
    }
}

fn finish(reply: Reply) -> ! {
    // If the executor has gone, there is nobody to tell.
    let _ = connection().write_all(&wire::encode(reply));
    // SAFETY: ends the process and runs none of the parent's exit handlers.
    unsafe { libc::_exit(1) }
}

/// Closes inherited descriptors, which would keep other workers' sockets and the compiler's
/// supervisor open, and sends what the code prints to standard error, clear of our results.
///
/// # Safety
///
/// As for [`serve`].
unsafe fn keep_only(socket: RawFd) {
    // SAFETY: the owners of these descriptors never run again.
    unsafe {
        libc::dup2(socket, SOCKET);
        libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO);
        #[cfg(target_os = "linux")]
        if libc::syscall(libc::SYS_close_range, SOCKET + 1, u32::MAX, 0) == 0 {
            return;
        }
        for descriptor in SOCKET + 1..libc::getdtablesize().min(1 << 16) {
            libc::close(descriptor);
        }
    }
}

/// # Safety
///
/// As for [`serve`].
unsafe fn report_signals() {
    // SAFETY: zeroes are valid for these C structures, and the handler has the signature that
    // `SA_SIGINFO` asks for. It runs on its own stack because the code may overflow the main one.
    unsafe {
        let mut stack: libc::stack_t = mem::zeroed();
        stack.ss_sp = map(ptr::null_mut(), SIGNAL_STACK_SIZE);
        stack.ss_size = SIGNAL_STACK_SIZE;
        libc::sigaltstack(&stack, ptr::null_mut());

        let mut action: libc::sigaction = mem::zeroed();
        libc::sigemptyset(&mut action.sa_mask);
        libc::sigprocmask(libc::SIG_SETMASK, &action.sa_mask, ptr::null_mut());
        libc::sigfillset(&mut action.sa_mask);
        action.sa_sigaction = on_signal as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        for signal in REPORTED_SIGNALS {
            libc::sigaction(signal, &action, ptr::null_mut());
        }
    }
}

extern "C" fn on_signal(signal: c_int, info: &libc::siginfo_t, context: &libc::ucontext_t) {
    // SAFETY: reads plain bytes of the kernel's record; they are used only for memory faults.
    let address = unsafe { info.si_addr() } as u64;
    finish([
        wire::SIGNALLED,
        signal as u64,
        program_counter(context),
        address,
    ]);
}

fn program_counter(context: &libc::ucontext_t) -> u64 {
    let _machine = &context.uc_mcontext;
    cfg_select! {
        all(target_os = "linux", target_arch = "x86_64") => {
            _machine.gregs[libc::REG_RIP as usize] as u64
        }
        all(target_os = "linux", target_arch = "aarch64") => { _machine.pc }
        all(target_os = "linux", target_arch = "riscv64") => { _machine.__gregs[0] }
        _ => { 0 }
    }
}

/// Zero stops a timer.
fn set_timers(processor_microseconds: u64, wall_seconds: u64) {
    let time = |microseconds: u64| libc::timeval {
        tv_sec: (microseconds / 1_000_000) as _,
        tv_usec: (microseconds % 1_000_000) as _,
    };
    let timer = libc::itimerval {
        it_interval: time(0),
        it_value: time(processor_microseconds),
    };
    // SAFETY: the pointers are valid or null, and both signals have a handler.
    unsafe {
        libc::setitimer(libc::ITIMER_PROF, &timer, ptr::null_mut());
        libc::alarm(wall_seconds.try_into().unwrap_or(u32::MAX));
    }
}
