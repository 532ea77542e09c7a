use stencils::{DigitsT, Num, Op, select};

const R0: usize = stencils::PINNED_REGISTERS;

fn main() {
    assert_eq!((R0, stencils::INT_REGISTERS, stencils::FLOAT_REGISTERS), (2, 3, 1));
    assert_eq!((stencils::pinned::FUEL, stencils::constants::BIAS), (1, -7));
    values();
    metavars();
    pointers();
    labels();
}

fn values() {
    let after = run(|asm| {
        stencils::narrow(asm, -128, 999)?;
        stencils::constant(asm, 2u8, -2i32)?;
        stencils::constant(asm, 0usize, -1.5f32)
    });
    assert_eq!(after.integer[R0..][..3], [-128i64 as u64, 999, 0xffff_fffe]);
    assert_eq!(after.get::<f32>(0), -1.5);
    let refused = stencils::narrow(&mut Assembler::new(&stencils::LIBRARY), 0, 1000);
    assert!(matches!(refused, Err(Error::ValueOutOfRange { .. })));
}

fn metavars() {
    for a in -2..=1 {
        for (op, b) in Op::ALL.into_iter().flat_map(|op| [9, 3, 4, 5, -1].map(|b| (op, b))) {
            for (on, t, size) in [(false, DigitsT::U32, 4), (true, DigitsT::U8, 1)] {
                let expected = a * 10000 + op as i64 * 1000 + b * 100 + on as i64 * 10 + size;
                assert_eq!(run(|asm| stencils::digits(asm, a, op, b, on, t)).get::<i64>(R0), expected);
            }
        }
    }
    for (refused, message) in [
        (select::constant(Num::I32, 3), "`n` of generator `constant` has no value 3"),
        (select::constant(Num::I64, -1), "has no value -1"),
        (select::constant(Num::I32, 1u64 << 32), "has no value 4294967296"),
        (select::constant(Num::F64, 1), "no variant with T=f64, n=1"),
        (select::digits(0, Op::Add, 6, true, DigitsT::U8), "`b` of generator `digits`"),
        (select::digits(u64::MAX, Op::Add, 3, true, DigitsT::U8), "no value 18446744073709551615"),
    ] {
        let error = refused.unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

fn pointers() {
    struct Vm(f64);
    unsafe extern "C-unwind" fn scale(vm: *mut Vm, by: f64) -> i32 {
        // SAFETY: it points to `vm` below.
        (unsafe { (*vm).0 } * by) as i32
    }
    let (mut vm, mut copied) = (Vm(4.0), 0.0);
    let after = run(|asm| stencils::copy(asm, &0.25f64, &mut copied, &vm));
    assert_eq!((copied, after.get(R0)), (0.25, &raw const vm));
    assert_eq!(run(|asm| stencils::host(asm, scale, &mut vm)).get::<i32>(R0), 10);
}

fn labels() {
    for (at, expected) in [(0, [2, 0]), (1, [3, 1]), (2, [200, 2])] {
        let after = run(|asm| {
            let table = asm.constant(&[2, 3, 200], 1)?;
            let [read, odd, large] = [(); 3].map(|()| asm.label());
            stencils::call(asm, read)?;
            for (label, mark) in [(odd, 1i64), (large, 2)] {
                asm.ret()?;
                asm.bind(label)?;
                stencils::constant(asm, 1, mark)?;
            }
            asm.ret()?;
            asm.bind(read)?;
            stencils::read(asm, table, at, odd, large)
        });
        assert_eq!(after.integer[R0..][..2], expected);
    }
}
