//! What generated code reads of the host's. `stencils/machine.h` declares the same structures, up
//! to the fields that only the host uses.

use metavar_runtime::Registers;

use super::{HostDispatch, State};
use crate::stencils::constants::{FLOAT_ARGUMENTS, INT_ARGUMENTS};
use crate::structure::Structure;

/// What a non-null `funcref` points to. It never changes, and lives as long as its store.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Function {
    pub code: *const u8,
    pub context: *mut Context,
    pub memory: *mut u8,
    /// Its type's position in [`State::types`].
    pub type_id: u64,
    /// A host function's position among its store's.
    pub host: usize,
}

/// One for each store.
#[repr(C)]
pub struct Machine {
    pub registers: *mut Registers,
    /// Zero, a [`Trap`](crate::Trap), or the sign that a host function failed.
    pub trap: u64,
    pub call_host: unsafe extern "C" fn(*mut Machine, *const Function, *const Context, *mut u64),
    pub integers: [u64; INT_ARGUMENTS as usize],
    pub floats: [u64; FLOAT_ARGUMENTS as usize],

    /// The innermost call from the host.
    pub activation: Activation,
}

/// A call from the host that is under way.
#[derive(Clone, Copy)]
pub struct Activation {
    pub state: *mut State,
    /// The store of which `state` is a part, and what calls its host functions.
    pub store: *mut (),
    pub dispatch: Option<HostDispatch>,
    /// While a host function runs, the end of the frames in use; otherwise null.
    pub top: *mut u64,
}

/// The start of an instance's context. The words that [`ContextLayout`] describes follow it.
#[repr(C)]
pub struct Context {
    pub stack_limit: *const u64,
    pub memory: *mut u8,
    pub memory_size: *const u64,
    pub machine: *mut Machine,

    /// Its position in [`State::instances`].
    pub instance: usize,
}

/// Where each item of a module lies in the context of its instances, in words.
#[derive(Clone, Copy)]
pub struct ContextLayout {
    tables: u32,
    types: u32,
    functions: u32,
    end: u32,
}

impl ContextLayout {
    const GLOBALS: u32 = (size_of::<Context>() / 8) as u32;

    /// Validation holds each index space to a million items.
    pub fn of(module: &Structure) -> Self {
        let tables = Self::GLOBALS + module.globals.len() as u32;
        let types = tables + module.tables.len() as u32;
        let functions = types + module.types.len() as u32;
        Self {
            tables,
            types,
            functions,
            end: functions + module.functions.len() as u32,
        }
    }

    /// Holds the value or, if the global is imported, its address.
    pub fn global(self, index: u32) -> u32 {
        Self::GLOBALS + index
    }

    /// Holds the address of the table's [`Elements`](super::Elements).
    pub fn table(self, index: u32) -> u32 {
        self.tables + index
    }

    /// Holds the type's number in the store.
    pub fn type_id(self, index: u32) -> u32 {
        self.types + index
    }

    /// Holds the address of the [`Function`].
    pub fn function(self, index: u32) -> u32 {
        self.functions + index
    }

    pub fn words(self) -> usize {
        self.end as usize
    }
}
