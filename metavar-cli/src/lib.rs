//! Builds copy-and-patch stencil libraries from a spec.
//!
//! Whatever the `metavar` command does with a spec, this crate does too, for a spec that is read
//! from TOML or declared in Rust.
//!
//! | command | here |
//! |---|---|
//! | `build` | [`Builder`] and [`Bindings`]; in a build script, [`cargo::build`] |
//! | `check` | [`Builder::plan`] and [`stale::check`] |
//! | `inspect`, `diff` | [`inspect`] |
//! | `run`, `verify` | The modules of those names, on Unix |
//! | `header` | [`editor_header`] |

mod assembly;
mod bindings;
mod build;
pub mod cargo;
mod check;
mod compile;
mod debug_info;
mod error;
mod extract;
mod fault;
#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
mod generate;
pub mod inspect;
mod interface;
mod names;
mod object_format;
mod optimize;
mod pack;
mod rename;
#[cfg(unix)]
pub mod run;
pub mod stale;
pub mod target;
#[cfg(unix)]
pub mod verify;

// The `metavar` command and the tests need these. They are not a stable interface.
#[doc(hidden)]
pub mod cache;
#[doc(hidden)]
pub mod clang;
#[doc(hidden)]
pub mod isa;
#[doc(hidden)]
pub mod output;

pub use bindings::Bindings;
pub use build::{Builder, Built};
pub use error::Error;
pub use generate::editor_header;
pub use optimize::Pass;

/// The last arm of a `match` on one of `metavar-spec`'s enums, which are open to growth.
#[track_caller]
fn unknown_to_this_version() -> ! {
    unreachable!("metavar-spec is pinned to the version of this crate")
}
