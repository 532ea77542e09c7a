//! The core links and runs with no `std` and no allocator.

use std::fs;
use std::path::Path;
use std::process::Command;

use metavar_runtime::Isa;

use crate::toys;

/// Linking fails if `std` is present, which has a panic handler too, or if `alloc` is, which needs
/// an allocator. The C library gives only `main`'s caller and `memcpy`.
const PROGRAM: &str = r#"
#![no_std]
#![no_main]

use metavar_runtime::{Generator, Library, Patcher};

static FILE: &[u8] = include_bytes!("toys.stencils");
static LIBRARY: Library = Library::embedded(FILE);
const MARK: Generator = LIBRARY.generator(0);

#[link(name = "c")]
unsafe extern "C" {
    safe fn abort() -> !;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}

#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    let (library, mut code) = (Library::open(FILE).unwrap(), [0; 5]);
    Patcher::new(&library, &mut code, 0).emit(MARK.select(0).unwrap(), &[42], &[]).unwrap();
    code[1].into()
}
"#;

const MANIFEST: &str = r#"
[package]
name = "bare"
edition = "2024"

[[bin]]
name = "bare"
path = "main.rs"

[dependencies]
metavar-runtime = { path = RUNTIME, default-features = false }

[profile.dev]
panic = "abort"
debug = false

[workspace]
"#;

#[test]
fn the_core_needs_neither_std_nor_an_allocator() {
    let (runtime, folder) = (
        env!("CARGO_MANIFEST_DIR"),
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("bare"),
    );
    fs::create_dir_all(&folder).unwrap();
    fs::write(
        folder.join("Cargo.toml"),
        MANIFEST.replace("RUNTIME", &format!("{runtime:?}")),
    )
    .unwrap();
    fs::write(folder.join("main.rs"), PROGRAM).unwrap();
    fs::write(
        folder.join("toys.stencils"),
        toys::draft(Isa::X86_64, &[]).file(),
    )
    .unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["run", "--quiet", "--offline", "--target-dir", "target"])
        .current_dir(folder);
    let output = cargo.output().unwrap();
    assert_eq!(
        output.status.code(),
        Some(42),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
