//! Tests of the `metavar` command, as a user calls it.

#![cfg(unix)]

mod aarch64;
mod bindings;
mod build_faults;
mod cache;
mod cases;
mod compiler;
#[cfg(target_os = "linux")]
mod debugging;
mod examples;
mod hole_values;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod host_calls;
mod inspect;
mod interruption;
mod manual;
mod new;
mod optimizer;
mod project;
mod qemu;
mod released;
mod run;
mod rust_specs;
mod staleness;
mod targets;
mod usage;
mod user_crate;
mod verify;
