//! Control that runs off its code meets a trap, whatever lies next.

use metavar_runtime::{Assembler, Isa};

use crate::images::{ISAS, find, link};
use crate::toys::toys;

fn trap(isa: Isa) -> &'static [u8] {
    match isa {
        Isa::X86_64 => &[0xcc],
        Isa::Aarch64 => &[0; 4],
        _ => &[0; 2],
    }
}

/// Fills 16 bytes or a multiple, so that no padding can stand in for the trap.
fn fall_through(asm: &mut Assembler<'static>) {
    for _ in 0..16 {
        asm.emit(find(asm.library(), "mark"), [1], []).unwrap();
    }
}

#[test]
fn before_the_pool_a_fork_an_entry_or_the_end() {
    let sequels: [fn(&mut Assembler<'static>); 4] = [
        |_| {},
        |asm| assert!(asm.constant(b"data", 1).is_ok()),
        |asm| {
            let mut fork = asm.fork();
            fork.ret().unwrap();
            asm.join(fork).unwrap();
        },
        |asm| {
            let body = asm.label();
            asm.entry(body).and(asm.bind(body)).and(asm.ret()).unwrap();
        },
    ];
    for isa in ISAS {
        for (sequel, by_label) in sequels.iter().flat_map(|s| [(s, false), (s, true)]) {
            let mut asm = Assembler::new(toys(isa));
            if by_label {
                (0..16).try_for_each(|_| asm.ret()).unwrap();
                asm.here();
            } else {
                fall_through(&mut asm);
            }
            let end = asm.len();
            sequel(&mut asm);
            assert!(link(&mut asm)[end..].starts_with(trap(isa)), "{isa:?}");
        }
    }
}

#[test]
fn after_a_fork() {
    for isa in ISAS {
        let mut asm = Assembler::new(toys(isa));
        let mut fork = asm.fork();
        fall_through(&mut fork);
        let end = fork.len();
        asm.join(fork).and(asm.constant(b"data", 1)).unwrap();
        assert_eq!(link(&mut asm)[end..], [trap(isa), b"data"].concat());
    }
}

#[test]
fn but_not_in_the_way_of_code_emitted_later() {
    for isa in ISAS {
        let [finished, straight] = [true, false].map(|finish| {
            let mut asm = Assembler::new(toys(isa));
            fall_through(&mut asm);
            if finish {
                asm.finish().unwrap();
            }
            asm.ret().unwrap();
            link(&mut asm)
        });
        assert_eq!(finished, straight);
    }
}

#[test]
fn an_aligned_entry_stays_aligned_and_is_guarded_only_if_it_must_be() {
    for isa in ISAS {
        for (returns, expected) in [(true, 32), (false, 64)] {
            let mut asm = Assembler::new(toys(isa));
            let body = asm.here();
            asm.emit(find(asm.library(), "mark"), [1], []).unwrap();
            if returns {
                asm.ret().unwrap();
            }
            let entry = asm.align(32).and(asm.entry(body)).unwrap();
            assert_eq!(asm.finish().unwrap().offset(entry), Ok(expected));
        }
    }
}
