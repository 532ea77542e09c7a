//! Calls from the host into generated code, and from generated code to the host.
//!
//! A trap, a fault or a failed host function abandons the guest's frames, which own nothing, and
//! returns from the innermost entry. No host frame is ever skipped: a panic is caught, carried past
//! the guest and resumed.

use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;
use std::{mem, ptr, slice};

use metavar_runtime::faults::Fault;
use metavar_runtime::{Assembler, Code, Label, Registers};

use super::convention::REGISTER_TO_FRAME;
use super::layout::{Activation, Machine};
use super::state::{Failure, STACK_BYTES};
use super::{Argument, Arguments, Context, Function, State, assembly_error, install, native_stack};
use crate::stencils::constants::{CALLER_REGISTER, SCRATCH_REGISTER};
use crate::stencils::{self, PINNED_REGISTERS, pinned};
use crate::{Error, FuncType, Trap};

/// In [`Machine::trap`], says that the cause is in [`State::failure`].
const HOST_FAILED: u64 = u64::MAX;

/// Given a store, calls one of its host functions on behalf of an instance. The slots hold the
/// arguments, and take the results.
pub type HostDispatch =
    unsafe fn(store: *mut (), host: usize, caller: usize, slots: &mut [u64]) -> Result<(), Error>;

/// The code that every store shares.
struct Gateways {
    code: Code,
    entry: Label,
    host_function: Label,
}

fn gateways() -> Result<&'static Gateways, Error> {
    static GATEWAYS: OnceLock<Gateways> = OnceLock::new();
    if let Some(gateways) = GATEWAYS.get() {
        return Ok(gateways);
    }
    let mut assembler = Assembler::new(&stencils::LIBRARY);
    let [start, host_function, failed] = [(); 3].map(|()| assembler.label());
    let assemble = |assembler: &mut Assembler<'static>| {
        let entry = assembler.entry(start)?;
        assembler.bind(start)?;
        stencils::start(assembler)?;
        assembler.bind(host_function)?;
        stencils::host_function(assembler, failed)?;
        assembler.ret()?;
        assembler.bind(failed)?;
        stencils::unwind(assembler)?;
        Ok(entry)
    };
    let entry = assemble(&mut assembler).map_err(assembly_error)?;
    let code = install(assembler)?;
    Ok(GATEWAYS.get_or_init(|| Gateways {
        code,
        entry,
        host_function,
    }))
}

/// The code of every host function.
pub fn host_function_code() -> Result<*const u8, Error> {
    let gateways = gateways()?;
    Ok(gateways
        .code
        .address(gateways.host_function)
        .expect("the label is bound"))
}

fn slot_count(ty: &FuncType) -> usize {
    ty.params().len().max(ty.results().len())
}

/// Calls `function`. `write` fills the slots with its arguments, and `read` takes its results.
///
/// # Safety
///
/// `state` is part of `store`, which `dispatch` accepts and nothing else uses during the call.
/// `function` belongs to that store, and `write` gives valid bits for each of its parameters.
pub unsafe fn call<R>(
    state: *mut State,
    (store, dispatch): (*mut (), HostDispatch),
    function: &Function,
    write: impl FnOnce(&mut [u64]) -> Result<(), Error>,
    read: impl FnOnce(&[u64]) -> R,
) -> Result<R, Error> {
    let gateways = gateways()?;
    // SAFETY: the caller lends us the state.
    let own = unsafe { &mut *state };
    let (machine, outer) = (own.machine.as_ptr(), own.machine.activation);
    let limit = own.stack_limit()?;
    // The limit is fixed, so a small native stack makes the frames begin nearer to it.
    let frame = limit
        .wrapping_sub(native_stack::budget().min(STACK_BYTES) / 8)
        .max(outer.top);
    if frame >= limit {
        return Err(Trap::StackExhausted.into());
    }
    let ty = &own.types[function.type_id as usize];
    let count = slot_count(ty);
    let lone_result = match *ty.results() {
        [result] => Some(result),
        _ => None,
    };
    // SAFETY: a whole frame fits beyond the limit, and no frame in use lies above `outer.top`.
    let slots = unsafe { slice::from_raw_parts_mut(frame, count) };
    write(slots)?;

    let mut registers = Registers::new();
    let mut arguments = Arguments::default();
    for (&param, &bits) in ty.params().iter().zip(&*slots) {
        match arguments.next(param) {
            Argument::Integer(number) => {
                registers.integer[PINNED_REGISTERS + usize::from(number)] = bits
            }
            Argument::Float(number) => registers.float[usize::from(number)] = bits,
            Argument::Slot => {}
        }
    }
    registers
        .set(pinned::MEMORY, function.memory)
        .set(pinned::FRAME, frame.wrapping_byte_sub(REGISTER_TO_FRAME))
        .set(pinned::CONTEXT, function.context)
        .set(
            PINNED_REGISTERS + CALLER_REGISTER as usize,
            own.root.as_ptr(),
        )
        .set(
            PINNED_REGISTERS + SCRATCH_REGISTER as usize,
            ptr::from_ref(function),
        );

    // SAFETY: the machine and the state outlive the call, and no borrow of either is held across
    // it. The registers follow the convention that the compiler does. Guest frames own nothing, so
    // a fault may abandon them.
    unsafe {
        let outer_registers = mem::replace(&mut (*machine).registers, &raw mut registers);
        (*machine).activation = Activation {
            state,
            store,
            dispatch: Some(dispatch),
            top: ptr::null_mut(),
        };
        let is_ours = |fault: &Fault| is_out_of_bounds((*machine).activation, fault);
        let outcome = gateways
            .code
            .call_catching(gateways.entry, (*machine).registers, &is_ours);
        ((*machine).registers, (*machine).activation) = (outer_registers, outer);
        match (outcome, mem::take(&mut (*machine).trap)) {
            (Err(_), _) => return Err(Trap::MemoryOutOfBounds.into()),
            (Ok(()), 0) => {}
            (Ok(()), trap) => {
                return Err(match (*state).failure.take() {
                    Some(Failure::Error(error)) => error,
                    Some(Failure::Panic(payload)) => panic::resume_unwind(payload),
                    None => Trap::ALL[trap as usize - 1].into(),
                });
            }
        }
    }
    Ok(match lone_result {
        Some(ty) if ty.is_float() => read(&registers.float[..1]),
        Some(_) => read(&registers.integer[PINNED_REGISTERS..][..1]),
        // SAFETY: these are the same slots, and the guest has finished with them.
        None => read(unsafe { slice::from_raw_parts(frame, count) }),
    })
}

/// Whether it was the guest's code that faulted, in the guard of a guest's memory.
///
/// # Safety
///
/// The activation is under way on this thread.
unsafe fn is_out_of_bounds(activation: Activation, fault: &Fault) -> bool {
    if !activation.top.is_null() {
        return false;
    }
    // SAFETY: only a host function could be changing these lists, and none is running.
    let (instances, memories) = unsafe {
        (
            &(*activation.state).instances,
            &(*activation.state).memories,
        )
    };
    let instruction = ptr::without_provenance(fault.instruction);
    instances.iter().any(|instance| {
        instance
            .module
            .compiled()
            .code
            .range()
            .contains(&instruction)
    }) && fault
        .address
        .is_some_and(|address| memories.iter().any(|memory| memory.surrounds(address)))
}

/// What the `host_function` stencil calls.
///
/// # Safety
///
/// Only that stencil may call it.
pub unsafe extern "C" fn call_host(
    machine: *mut Machine,
    function: *const Function,
    caller: *const Context,
    frame: *mut u64,
) {
    // SAFETY: the pointers are those of the activation under way, and the caller's frame has room
    // for the slots. The state is not borrowed while the host function holds the store.
    unsafe {
        let Activation {
            state,
            store,
            dispatch,
            ..
        } = (*machine).activation;
        let ty = &(&(*state).types)[(*function).type_id as usize];
        let slots = slice::from_raw_parts_mut(frame, slot_count(ty));
        let mut arguments = Arguments::default();
        for (&param, slot) in ty.params().iter().zip(&mut *slots) {
            match arguments.next(param) {
                Argument::Integer(number) => *slot = (*machine).integers[usize::from(number)],
                Argument::Float(number) => *slot = (*machine).floats[usize::from(number)],
                Argument::Slot => {}
            }
        }
        let dispatch = dispatch.expect("an activation is under way");
        (*machine).activation.top = frame.add(slots.len());
        let call = || dispatch(store, (*function).host, (*caller).instance, slots);
        let outcome = panic::catch_unwind(AssertUnwindSafe(call));
        (*machine).activation.top = ptr::null_mut();
        (*state).failure = match outcome {
            Ok(Ok(())) => {
                let first = slots.first().copied().unwrap_or(0);
                ((*machine).integers[0], (*machine).floats[0]) = (first, first);
                return;
            }
            Ok(Err(error)) => Some(Failure::Error(error)),
            Err(payload) => Some(Failure::Panic(payload)),
        };
        (*machine).trap = HOST_FAILED;
    }
}
