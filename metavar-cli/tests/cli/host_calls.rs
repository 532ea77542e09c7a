//! x86-64 code for macOS and Windows, called as those systems would call it, and calling back.
//!
//! Rust's `sysv64` and `win64` are the oracles for the two conventions.

use std::{arch::asm, ptr};

use metavar_runtime::{Assembler, Library, Registers};

use crate::project::Project;

const SPEC: &str = r#"name = "calls"
helpers = 'extern "C" f64 mix(i64, f64, i64, f64, i64, f32);'
[registers]
int = 12
float = 8
[stencils.call]
body = '''
  volatile u8 pages[20000];
  pages[get<u64>(0)] = 5;
  set<f64>(7, mix(get<i64>(0), get<f64>(1), get<i64>(8), get<f64>(6), pages[get<u64>(0)], 0.5f));
'''
[stencils.invoke]
exits = ["next", { name = "callee", kind = "call" }]
body = "return callee;"
[stencils.use_shadow_space]
body = '''
  __asm__ volatile("movq $-1, 8(%rsp); movq $-1, 16(%rsp); movq $-1, 24(%rsp); movq $-1, 32(%rsp)");
'''
"#;

fn mix(a: i64, b: f64, c: i64, d: f64, e: i64, f: f32) -> f64 {
    [a as f64, b, c as f64, d, e as f64, f.into()]
        .iter()
        .fold(0.0, |sum, term| 100.0 * sum + term)
}

extern "sysv64" fn mix_on_macos(a: i64, b: f64, c: i64, d: f64, e: i64, f: f32) -> f64 {
    mix(a, b, c, d, e, f)
}

extern "win64" fn mix_on_windows(a: i64, b: f64, c: i64, d: f64, e: i64, f: f32) -> f64 {
    mix(a, b, c, d, e, f)
}

/// Links `steps` both at the top level and inside a generated call, far from `mix`. The code is
/// never freed.
fn entry(target: &str, steps: &[&str], mix: *const ()) -> *const () {
    const SIZE: usize = 1 << 16;
    let project = Project::with_spec(SPEC);
    project
        .call(&format!("build spec.toml -o lib --target {target}"))
        .succeeds();
    let bytes = project.read("lib");
    let library = Library::open(&bytes).unwrap();
    assert_eq!(library.imports().collect::<Vec<_>>(), ["mix"]);
    let stencil = |name| library.find(name).unwrap().select(0).unwrap();

    let mut asm = Assembler::new(&library);
    let (top, callee) = (asm.label(), asm.label());
    let entry = asm.entry(top).unwrap();
    asm.bind(top).unwrap();
    asm.emit(stencil("invoke"), [], [callee]).unwrap();
    asm.bind(callee).unwrap();
    for step in steps {
        asm.emit(stencil(step), [], []).unwrap();
    }
    asm.ret().unwrap();
    let mut linker = asm.finish().unwrap();
    let mut code = vec![0; linker.size()];
    assert!(code.len() <= SIZE);

    // SAFETY: the mapping is new, so only this function writes to it, and `code` fits in it.
    unsafe {
        let (access, flags) = (
            libc::PROT_READ | libc::PROT_WRITE,
            libc::MAP_PRIVATE | libc::MAP_ANONYMOUS,
        );
        let start = libc::mmap(ptr::null_mut(), SIZE, access, flags, -1, 0);
        assert_ne!(start, libc::MAP_FAILED);
        assert!((start as u64).abs_diff(mix as u64) > 1 << 32);
        linker
            .write(&mut code, start as u64, |_| Some(mix as u64))
            .unwrap();
        ptr::copy(code.as_ptr(), start.cast(), code.len());
        assert_eq!(
            libc::mprotect(start, SIZE, libc::PROT_READ | libc::PROT_EXEC),
            0
        );
        start.byte_add(linker.offset(entry).unwrap()).cast()
    }
}

/// Gives `run` registers that all differ, and checks what it leaves in them.
fn check_registers(run: impl FnOnce(&mut Registers)) {
    let mut registers = Registers::new();
    registers.integer = std::array::from_fn(|n| n as u64 + 1);
    registers.float = std::array::from_fn(|n| (n as f64 + 20.0).to_bits());
    let mut expected = registers.clone();
    expected.float[7] = mix(1, 21.0, 9, 26.0, 5, 0.5).to_bits();
    run(&mut registers);
    assert_eq!(registers.integer, expected.integer);
    assert_eq!(registers.float, expected.float);
}

#[test]
fn macos_code_calls_a_distant_import() {
    let entry = entry("x86_64-apple-darwin", &["call"], mix_on_macos as *const ());
    // SAFETY: an entry is a function of this type, and `mix` has the type that the spec declares.
    check_registers(|registers| unsafe {
        std::mem::transmute::<*const (), extern "sysv64" fn(&mut Registers)>(entry)(registers)
    });
}

#[test]
fn windows_code_has_shadow_space_and_preserves_what_windows_does() {
    let entry = entry(
        "x86_64-pc-windows-msvc",
        &["use_shadow_space", "call"],
        mix_on_windows as *const (),
    );
    let before: [[u64; 2]; 10] = std::array::from_fn(|n| [100 + n as u64, 200 + n as u64]);
    let mut vectors = before;
    let (mut rdi, mut rsi) = (0x1111_u64, 0x2222_u64);
    // SAFETY: as above, in the convention of Windows, which also preserves r12.
    check_registers(|registers| unsafe {
        asm!(
            ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
            "movups xmm\\n, [r12 + 16 * (\\n - 6)]",
            ".endr",
            "sub rsp, 32",
            "call rax",
            "add rsp, 32",
            ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
            "movups [r12 + 16 * (\\n - 6)], xmm\\n",
            ".endr",
            in("rax") entry,
            in("rcx") ptr::from_mut(registers),
            in("r12") vectors.as_mut_ptr(),
            inout("rdi") rdi,
            inout("rsi") rsi,
            clobber_abi("sysv64"),
        );
    });
    assert_eq!((vectors, rdi, rsi), (before, 0x1111, 0x2222));
}
