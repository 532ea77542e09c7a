//! What generated code runs on: its data structures, its memory, and the ways in and out of it.

mod activation;
pub mod builtins;
mod convention;
mod layout;
mod linear_memory;
mod native_stack;
mod owned;
mod reservation;
mod state;
mod table;

use std::sync::LazyLock;

use metavar_runtime::{Assembler, Code, Imports, Pool};

use crate::Error;

pub use activation::{HostDispatch, call, host_function_code};
pub use convention::{
    Argument, Arguments, MAX_LOCALS, MAX_OPERANDS, MAX_PARAMS, MIN_FRAME_SLOTS, NEAR_SLOTS,
};
pub use layout::{Context, ContextLayout, Function};
pub use linear_memory::LinearMemory;
pub use owned::Owned;
pub use state::{GlobalCell, InstanceState, State};
pub use table::Elements;

/// Makes assembled code executable.
pub fn install(assembler: Assembler<'_>) -> Result<Code, Error> {
    static IMPORTS: LazyLock<Imports> = LazyLock::new(Imports::standard);
    Pool::shared()
        .install_owned(assembler, &IMPORTS)
        .map_err(|error| Error::System(format!("cannot install machine code: {error}")))
}

pub fn assembly_error(error: metavar_runtime::Error) -> Error {
    Error::System(format!("cannot assemble machine code: {error}"))
}
