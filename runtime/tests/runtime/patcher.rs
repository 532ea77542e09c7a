//! The allocation-free patcher.

use metavar_runtime::{Error, Isa, Patcher, Symbol};

use crate::images::{ISAS, find};
use crate::machine::{Event, Machine};
use crate::toys::{COLD_MARK, HELPER_MARK, toys};

#[test]
fn it_fills_a_buffer_of_exactly_the_predicted_size() {
    for isa in ISAS {
        let library = toys(isa);
        let [mark, unlikely, helper] =
            ["mark", "unlikely2", "helper"].map(|name| find(library, name));
        let (top, host) = (0xdead_0000_0000, 0xdead_0000_0000 - 64);
        let hot = top + mark.size() as u64;
        let cold = hot + (unlikely.size() + helper.size() + isa.jump_size()) as u64;
        let (mut end, mut blobs) = (cold + unlikely.cold().len() as u64, Vec::new());
        for blob in library.blobs() {
            blobs.push(end.next_multiple_of(blob.align() as u64));
            end = blobs[blob.index()] + blob.bytes().len() as u64;
        }
        let symbols = |symbol| match symbol {
            Symbol::Hot => Some(hot),
            Symbol::Cold => Some(cold),
            Symbol::Blob(blob) => Some(blobs[blob.index()]),
            Symbol::Import("host") => Some(host),
            _ => None,
        };

        let mut code = vec![0; (end - top) as usize];
        let mut patcher = Patcher::new(library, &mut code, top);
        patcher.emit(mark, &[7], &[]).unwrap();
        patcher.emit_hot(unlikely, &[], &[top], symbols).unwrap();
        patcher.emit_hot(helper, &[], &[], symbols).unwrap();
        patcher.jump(top).unwrap();
        patcher.emit_cold(unlikely, &[], &[top], symbols).unwrap();
        for blob in library.blobs() {
            patcher
                .bytes(&vec![0; (blobs[blob.index()] - patcher.address()) as usize])
                .unwrap();
            patcher.emit_blob(blob, symbols).unwrap();
        }
        assert_eq!(
            patcher.bytes(&[0]),
            Err(Error::BufferFull {
                needed: 1,
                available: 0
            })
        );

        let mut decisions = [true, false, true, false].into_iter();
        let mut events = Machine {
            isa,
            code: &code,
            address: top,
            host,
        }
        .run(0, || decisions.next().unwrap(), 9);
        events.retain(|event| !matches!(event, Event::Decision(_)));
        let [mark, cold, helper] = [7, COLD_MARK, HELPER_MARK].map(Event::Mark);
        assert_eq!(events, [mark, cold, helper, Event::Host, mark], "{isa:?}");
    }
}

#[test]
fn a_failure_keeps_the_code_before_it() {
    let library = toys(Isa::X86_64);
    let mut buffer = [0; 16];
    let mut patcher = Patcher::new(library, &mut buffer, 0x1000);
    patcher.emit(find(library, "mark"), &[7], &[]).unwrap();
    let mut refusal = |library, name, labels: &[u64]| {
        patcher
            .emit(find(library, name), &[1], labels)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        refusal(library, "call", &[1 << 32]),
        "the reference at 0x1006 cannot reach 0x100000000"
    );
    assert_eq!(
        refusal(library, "call", &[]),
        "stencil `call` was given nothing for `l0`"
    );
    assert_eq!(
        refusal(library, "host", &[]),
        "no address is bound to import `host`"
    );
    assert_eq!(
        refusal(library, "helper", &[]),
        "`helper` needs the address of blob 0"
    );
    assert_eq!(
        refusal(library, "unlikely0", &[0]),
        "`unlikely0` needs the address of its cold part"
    );
    assert_eq!(
        refusal(library, "skip0", &[]),
        "the code needs 56 bytes, but the buffer has 11 left"
    );
    assert!(refusal(toys(Isa::Aarch64), "mark", &[]).contains("differs"));
    assert!(matches!(
        patcher.jump(1 << 32),
        Err(Error::OutOfReach { .. })
    ));
    let misaligned = patcher.emit_blob(library.blobs().next().unwrap(), |_| Some(0));
    assert_eq!(
        misaligned,
        Err(Error::Misaligned {
            address: 0x1005,
            align: 16
        })
    );
    assert_eq!(patcher.code(), [0xb8, 7, 0, 0, 0]);
}
