use super::*;
use std::{thread, vec::Vec};

/// A C function that returns `value`.
fn returning(value: u16) -> Vec<u8> {
    let value = u32::from(value & 0x7ff);
    let words = match std::env::consts::ARCH {
        "x86_64" => [0xb8 | value << 8, 0xc300],
        "aarch64" => [0x5280_0000 | value << 5, 0xd65f_03c0],
        "riscv64" => [0x0000_0513 | value << 20, 0x0000_8067],
        other => panic!("no test code for {other}"),
    };
    words.map(u32::to_le_bytes).concat()
}

/// `length` bytes that end in `returning(value)`.
fn function(heap: &Arc<Mutex<Heap>>, length: usize, value: u16) -> Pages {
    Pages::executable::<io::Error>(heap, length, |bytes| {
        bytes[length - 8..].copy_from_slice(&returning(value));
        Ok(())
    })
    .unwrap()
}

fn call(pages: &Pages, length: usize) -> u16 {
    let address = ptr::with_exposed_provenance::<u8>(pages.start() + length - 8);
    // SAFETY: `function` put a whole C function of this type there.
    unsafe { core::mem::transmute::<*const u8, extern "C" fn() -> u16>(address)() }
}

/// What the kernel says of the page at `address`.
#[cfg(target_os = "linux")]
fn protection(address: usize) -> std::string::String {
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let hex = |digits| usize::from_str_radix(digits, 16).unwrap();
    let found = maps.lines().find_map(|line| {
        let (range, rest) = line.split_once(' ')?;
        let (start, end) = range.split_once('-')?;
        (hex(start)..hex(end))
            .contains(&address)
            .then(|| &rest[..4])
    });
    found.unwrap().into()
}

#[test]
#[cfg(target_os = "linux")]
fn pages_are_private_and_never_writable_and_executable_at_once() {
    let heap = Arc::default();
    for length in [8, 8, 5_000, 8, 300_000, 8, 3 << 20] {
        let pages = Pages::executable::<io::Error>(&heap, length, |bytes| {
            assert_eq!(protection(bytes.as_ptr().addr()), "rw-p");
            Ok(())
        })
        .unwrap();
        assert_eq!(protection(pages.start()), "r-xp");
        assert_eq!(protection(pages.start() + length - 1), "r-xp");
    }
}

#[test]
fn reused_pages_run_the_new_code() {
    let heap = Arc::default();
    for value in 0..2_000 {
        assert_eq!(call(&function(&heap, 8, value), 8), value);
    }
    assert_eq!(lock(&heap).chunk_count(), 1);
}

#[test]
fn freed_neighbours_merge_and_empty_chunks_are_unmapped() {
    let heap = Arc::default();
    let count = (12 << 20) / system::page_size();
    let mut small: Vec<_> = (0..count).map(|_| function(&heap, 8, 0)).collect();
    assert_eq!(lock(&heap).chunk_count(), 3);
    fastrand::Rng::with_seed(2).shuffle(&mut small);
    drop(small);
    assert_eq!(lock(&heap).chunk_count(), 1);
    let _large = [(); 4].map(|()| function(&heap, 1_000_000, 0));
    assert_eq!(lock(&heap).chunk_count(), 1);
}

#[test]
fn a_failed_fill_gives_its_pages_back() {
    let heap = Arc::default();
    for _ in 0..50 {
        Pages::executable(&heap, 500_000, |_| Err(io::Error::other("refused"))).unwrap_err();
    }
    assert_eq!(lock(&heap).chunk_count(), 1);
}

#[test]
fn impossible_sizes_are_errors() {
    for length in [usize::MAX, usize::MAX / 2, usize::MAX / 8] {
        Pages::executable::<io::Error>(&Arc::default(), length, |_| Ok(())).unwrap_err();
    }
}

#[test]
fn threads_fill_run_and_free_at_once() {
    let (heap, shared) = (Arc::default(), Mutex::new(Vec::new()));
    thread::scope(|scope| {
        for seed in 0..4 {
            let (heap, shared) = (&heap, &shared);
            scope.spawn(move || {
                let mut random = fastrand::Rng::with_seed(seed);
                for _ in 0..300 {
                    let most = 2 << random.usize(..18);
                    let (length, value) = (8 * random.usize(1..most), random.u16(..0x800));
                    let made = (function(heap, length, value), length, value);
                    let mut shared = shared.lock().unwrap();
                    shared.push(made);
                    if shared.len() > 30 {
                        let (pages, length, value) = shared.swap_remove(random.usize(..30));
                        drop(shared);
                        assert_eq!(call(&pages, length), value);
                    }
                }
            });
        }
    });
}
