//! What must not allocate.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use metavar_runtime::{Assembler, Library, Patcher};

use crate::file::rich;
use crate::images::{ISAS, find};
use crate::toys::toys;

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn opening_and_patching_allocate_nothing() {
    let file = rich(ISAS[0]).file();
    let work = || {
        for library in [Library::open(&file).unwrap(), Library::embedded(&file)] {
            Patcher::new(&library, &mut [0; 8], 0)
                .emit(find(&library, "mark"), &[1], &[])
                .unwrap();
        }
    };
    assert_eq!(count(work), 0);
}

#[test]
fn a_reset_assembler_allocates_nothing() {
    for isa in ISAS {
        let mut asm = Assembler::new(toys(isa));
        let mut compile = || {
            asm.reset();
            let end = asm.label();
            for name in ["mark", "branch0", "unlikely1", "helper", "host"] {
                asm.emit(find(asm.library(), name), [1], [end]).unwrap();
            }
            asm.constant(b"text", 1)
                .and(asm.jump_table(&[end]))
                .and(asm.bind(end))
                .unwrap();
            asm.finish()
                .unwrap()
                .write(&mut [0; 512], 0, |_| Some(1 << 40))
                .unwrap();
        };
        assert_ne!(count(&mut compile), 0);
        assert_eq!(count(&mut compile), 0);
    }
}
