//! A WebAssembly baseline compiler whose machine code all comes from MetaVar stencils.
//!
#![cfg_attr(feature = "command", doc = include_str!("../../../docs/wasm.md"))]
#![cfg(unix)]

mod compiler;
mod error;
mod machine;
mod module;
#[cfg(feature = "text")]
pub mod script;
mod stencils;
mod store;
mod structure;
#[cfg(feature = "text")]
pub mod text;
mod types;
#[cfg(feature = "wasi")]
mod wasi;

pub use error::{Error, Trap};
pub use module::{Config, Module};
pub use store::{
    AsStore, Caller, Extern, ExternRef, Func, Global, HostFunction, Instance, Linker, Memory,
    Store, Table, TypedFunc, Val, WasmType, WasmTypes,
};
pub use types::{FuncType, Spec, ValType};
#[cfg(feature = "wasi")]
pub use wasi::Wasi;
