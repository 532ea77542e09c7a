//! The misuse of labels, alone and across forks.

use metavar_runtime::{Assembler, Error, Isa};

use crate::images::{find, link};
use crate::toys::toys;

fn assembler() -> Assembler<'static> {
    Assembler::new(toys(Isa::X86_64))
}

#[test]
fn an_unbound_label_fails_only_if_it_is_used_and_can_still_be_bound() {
    let mut asm = assembler();
    let (unused, used, listed) = (asm.label(), asm.label(), asm.label());
    asm.emit(find(asm.library(), "call"), [], [used]).unwrap();
    assert_eq!(asm.finish().unwrap_err(), Error::UnboundLabel { label: 2 });
    asm.bind(used).unwrap();
    asm.jump_table(&[listed]).unwrap();
    assert_eq!(asm.finish().unwrap_err(), Error::UnboundLabel { label: 3 });
    asm.bind(listed).unwrap();
    let offsets = asm.finish().unwrap().into_labels();
    assert_eq!([offsets.get(unused), offsets.get(used)], [None, Some(5)]);
}

#[test]
fn a_label_is_bound_once() {
    let mut asm = assembler();
    let (here, constant) = (asm.here(), asm.constant(&[1], 1).unwrap());
    assert_eq!(asm.bind(here), Err(Error::LabelBoundTwice { label: 1 }));
    assert!(matches!(
        asm.bind(constant),
        Err(Error::LabelBoundTwice { .. })
    ));
    let mut fork = asm.fork();
    fork.bind(here).unwrap();
    asm.join(fork).unwrap();
    assert_eq!(
        asm.finish().unwrap_err(),
        Error::LabelBoundTwice { label: 1 }
    );
}

#[test]
fn a_foreign_or_stale_label_is_refused_and_leaves_no_code() {
    let mut asm = assembler();
    let stale = asm.here();
    asm.reset();
    asm.ret().unwrap();
    asm.here();
    for label in [stale, assembler().here()] {
        for name in ["branch0", "call", "unlikely0"] {
            assert_eq!(
                asm.emit(find(asm.library(), name), [], [label]),
                Err(Error::ForeignLabel)
            );
        }
        assert_eq!(asm.bind(label), Err(Error::ForeignLabel));
        assert_eq!(asm.jump(label), Err(Error::ForeignLabel));
        assert_eq!(asm.entry(label), Err(Error::ForeignLabel));
        assert_eq!(asm.jump_table(&[label]), Err(Error::ForeignLabel));
        assert_eq!(
            asm.finish().unwrap().offset(label),
            Err(Error::ForeignLabel)
        );
    }
    assert_eq!(link(&mut asm), [0xc3, 0xcc]);
}

#[test]
fn a_foreign_label_in_a_fork_is_refused_at_the_finish() {
    let mut asm = assembler();
    let mut fork = asm.fork();
    fork.jump(assembler().here()).unwrap();
    asm.join(fork).unwrap();
    assert_eq!(asm.finish().unwrap_err(), Error::ForeignLabel);
}

#[test]
fn forks_filled_by_threads_call_each_other() {
    let mut asm = assembler();
    let functions = [asm.label(), asm.label()];
    let forks = std::thread::scope(|scope| {
        let asm = &asm;
        let compile = |index: usize| {
            scope.spawn(move || {
                let mut fork = asm.fork();
                fork.bind(functions[index]).unwrap();
                fork.emit(find(asm.library(), "call"), [], [functions[1 - index]])
                    .unwrap();
                (fork.here(), fork)
            })
        };
        [0, 1].map(compile).map(|thread| thread.join().unwrap())
    });
    let ends = forks.map(|(end, fork)| asm.join(fork).map(|()| end).unwrap());
    let expected = [
        &[0xe8, 11, 0, 0, 0],
        &[0xcc; 11][..],
        &[0xe8, 0xeb, 0xff, 0xff, 0xff, 0xcc],
    ];
    assert_eq!(link(&mut asm), expected.concat());
    let linker = asm.finish().unwrap();
    assert_eq!(ends.map(|end| linker.offset(end)), [Ok(5), Ok(21)]);
}
