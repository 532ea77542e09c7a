//! Tests of the `metavar` command, as a user calls it.

#![cfg(unix)]

mod cache;
mod cases;
mod compiler;
mod inspect;
mod interruption;
mod project;
mod run;
mod staleness;
mod usage;
