//! Executable memory that is never writable and executable at once.
//!
//! Each piece of [`Code`] has whole pages to itself and each page has one address, so installing
//! never changes the protection of code that may be running, and no writable alias exists.

mod code;
mod error;
mod heap;
mod imports;
mod mapping;
mod pages;
mod pool;
mod runs;
mod system;

pub use code::Code;
pub use error::InstallError;
pub use imports::Imports;
pub(crate) use pages::prefer_huge_pages_within;
pub use pool::Pool;
