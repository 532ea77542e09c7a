//! Where each system keeps the interrupted thread's program counter and stack pointer.

use libc::ucontext_t;

/// The program counter and the stack pointer, to read or to change.
///
/// # Safety
///
/// `context` is what the system gave to a signal handler that has not yet returned.
pub(super) unsafe fn registers(context: *mut ucontext_t) -> (*mut u64, *mut u64) {
    // SAFETY: as the caller promises; and each field is a 64-bit integer.
    unsafe {
        let machine = &raw mut (*context).uc_mcontext;
        core::cfg_select! {
            all(target_os = "macos", target_arch = "x86_64") => {
                (&raw mut (**machine).__ss.__rip, &raw mut (**machine).__ss.__rsp)
            }
            target_os = "macos" => { (&raw mut (**machine).__ss.__pc, &raw mut (**machine).__ss.__sp) }
            target_arch = "x86_64" => {
                let registers = (&raw mut (*machine).gregs).cast::<u64>();
                (registers.add(libc::REG_RIP as usize), registers.add(libc::REG_RSP as usize))
            }
            target_arch = "aarch64" => { ((&raw mut (*machine).pc).cast(), (&raw mut (*machine).sp).cast()) }
            // RISC-V keeps the program counter where `x0` would be, and `sp` is `x2`.
            _ => { (&raw mut (*machine).__gregs[0], &raw mut (*machine).__gregs[2]) }
        }
    }
}
