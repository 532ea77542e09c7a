//! Tests of the WebAssembly compiler, against the specification's suite and independent engines.

mod command;
mod differential;
mod embedding;
mod faults;
mod limits;
mod oracle;
mod pressure;
mod refusals;
mod spec;
mod wasi;

use metavar_wasm::{Instance, Module, Store};

/// Instantiates a module that imports nothing.
fn instantiate(text: &str) -> (Store<()>, Instance) {
    let mut store = Store::new(());
    let instance = Instance::new(&mut store, &Module::from_text(text).unwrap(), &[]).unwrap();
    (store, instance)
}
