//! Tests of the runtime on libraries made with its own writer, so that none needs a compiler.

mod allocations;
mod encodings;
mod file;
mod holes;
mod images;
#[cfg(feature = "std")]
mod install;
mod labels;
mod linking;
mod machine;
mod mutations;
mod no_std;
mod patcher;
mod peepholes;
mod programs;
mod toys;
mod traps;
