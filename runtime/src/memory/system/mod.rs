//! Each operating system's rules for executable memory, behind the same functions:
//!
//! | function | does |
//! |---|---|
//! | `page_size` | The unit of protection. |
//! | `reserve`, `release` | Take and give back inaccessible address space. |
//! | `make_writable` | Readies pages for writing; they are no longer executable. |
//! | `with_write_access` | Runs the writing, on the calling thread. |
//! | `make_executable` | Ends writing, and makes the first `length` bytes visible as instructions. |
//! | `before_running` | Whatever else a thread must do to see code that another one wrote. |
//! | `fault_in`, `prefer_huge_pages` | Hints, which change no contents. |
//! | `discard` | A hint, after which the pages may hold anything. |
//!
//! The unsafe ones need whole pages of one reservation, that nothing else is using.

#[cfg(unix)]
mod posix;

core::cfg_select! {
    any(target_os = "linux", target_os = "android") => {
        mod linux;
        pub(super) use linux::*;
    }
    target_os = "macos" => {
        mod macos;
        pub(super) use macos::*;
    }
    windows => {
        mod windows;
        pub(super) use windows::*;
    }
    _ => {
        compile_error!("the feature `std` needs Linux, macOS or Windows; use `alloc` elsewhere");
    }
}
