//! From a module to machine code in memory.
//!
//! The target machine and the ORC session are made once, as a database would make them, so they
//! do not count toward a program's compile time. inkwell wraps only the older MCJIT, whose large
//! code model would slow both compiling and the code; hence the few raw calls.

use std::cell::RefCell;
use std::ffi::{CStr, CString};
use std::ptr::null_mut;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

use inkwell::OptimizationLevel;
use inkwell::llvm_sys::error::{LLVMDisposeErrorMessage, LLVMErrorRef, LLVMGetErrorMessage};
use inkwell::llvm_sys::orc2::lljit::*;
use inkwell::llvm_sys::orc2::*;
use inkwell::module::Module;
use inkwell::passes::PassBuilderOptions;
use inkwell::targets::{
    CodeModel, FileType, InitializationConfig, RelocMode, Target, TargetMachine,
};

use super::Result;
use crate::LlvmLevel;

#[derive(Clone, Copy)]
struct Session(LLVMOrcLLJITRef);

// SAFETY: ORC locks its session.
unsafe impl Send for Session {}
// SAFETY: as above.
unsafe impl Sync for Session {}

/// One program's code, which is unloaded when this is dropped.
pub(super) struct Loaded {
    session: Session,
    tracker: LLVMOrcResourceTrackerRef,
}

// SAFETY: a tracker is used under its session's lock.
unsafe impl Send for Loaded {}
// SAFETY: as above.
unsafe impl Sync for Loaded {}

/// Consumes the status of a call.
fn check(error: LLVMErrorRef) -> std::result::Result<(), String> {
    if error.is_null() {
        return Ok(());
    }
    // SAFETY: every caller passes a fresh error, and the message is copied before it is freed.
    unsafe {
        let text = LLVMGetErrorMessage(error);
        let message = CStr::from_ptr(text).to_string_lossy().into_owned();
        LLVMDisposeErrorMessage(text);
        Err(message)
    }
}

fn session() -> Result<Session> {
    static SESSION: OnceLock<std::result::Result<Session, String>> = OnceLock::new();
    let start = || {
        Target::initialize_native(&InitializationConfig::default())?;
        let mut jit = null_mut();
        // SAFETY: a null builder asks for the defaults.
        check(unsafe { LLVMOrcCreateLLJIT(&mut jit, null_mut()) })?;
        Ok(Session(jit))
    };
    Ok(SESSION.get_or_init(start).clone()?)
}

/// All programs share the session's symbols.
pub(super) fn unique_prefix() -> String {
    static MODULES: AtomicU64 = AtomicU64::new(0);
    format!("program{}_", MODULES.fetch_add(1, Ordering::Relaxed))
}

/// For the baseline CPU, as the stencils are.
fn create_machine(level: LlvmLevel) -> Result<TargetMachine> {
    let triple = TargetMachine::get_default_triple();
    let level = match level {
        LlvmLevel::O0 => OptimizationLevel::None,
        LlvmLevel::O1 => OptimizationLevel::Less,
        LlvmLevel::O2 => OptimizationLevel::Default,
        LlvmLevel::O3 => OptimizationLevel::Aggressive,
    };
    let target = Target::from_triple(&triple).map_err(|error| error.to_string())?;
    let machine =
        target.create_target_machine(&triple, "", "", level, RelocMode::PIC, CodeModel::Small);
    Ok(machine.ok_or("this machine is not a target")?)
}

pub(super) fn load(module: &Module<'_>, level: LlvmLevel) -> Result<Loaded> {
    thread_local! {
        static MACHINES: RefCell<[Option<TargetMachine>; 4]> = RefCell::default();
    }
    let session = session()?;
    let object = MACHINES.with_borrow_mut(|machines| -> Result<_> {
        let machine = match &mut machines[level as usize] {
            Some(machine) => machine,
            empty => empty.insert(create_machine(level)?),
        };
        module.set_triple(&machine.get_triple());
        module.set_data_layout(&machine.get_target_data().get_data_layout());
        if cfg!(debug_assertions) {
            module.verify().map_err(|error| error.to_string())?;
        }
        if level > LlvmLevel::O0 {
            let options = PassBuilderOptions::create();
            options.set_loop_vectorization(level > LlvmLevel::O1);
            options.set_loop_slp_vectorization(level > LlvmLevel::O1);
            module
                .run_passes(&format!("default<{level:?}>"), machine, options)
                .map_err(|error| error.to_string())?;
        }
        Ok(machine
            .write_to_memory_buffer(module, FileType::Object)
            .map_err(|error| error.to_string())?)
    })?;
    let object = std::mem::ManuallyDrop::new(object);
    // SAFETY: the session is never freed, and it takes over the object's buffer.
    unsafe {
        let tracker = LLVMOrcJITDylibCreateResourceTracker(LLVMOrcLLJITGetMainJITDylib(session.0));
        let loaded = Loaded { session, tracker };
        check(LLVMOrcLLJITAddObjectFileWithRT(
            session.0,
            tracker,
            object.as_mut_ptr(),
        ))?;
        Ok(loaded)
    }
}

impl Loaded {
    /// The first call links the code.
    pub fn address(&self, name: &str) -> Result<usize> {
        let (name, mut address) = (CString::new(name)?, 0);
        // SAFETY: the session is never freed, and the name is terminated.
        check(unsafe { LLVMOrcLLJITLookup(self.session.0, &mut address, name.as_ptr()) })?;
        Ok(address as usize)
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        // SAFETY: the tracker is ours, and nothing runs the code while its owner is dropped.
        unsafe {
            // Failing to unload only leaks.
            let _ = check(LLVMOrcResourceTrackerRemove(self.tracker));
            LLVMOrcReleaseResourceTracker(self.tracker);
        }
    }
}
