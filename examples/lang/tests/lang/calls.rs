use std::collections::HashMap;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use metavar_lang::{Builder, Error, HostError, Lowering, Node, Type, Value};
use metavar_lang_checked::{Checked, Overflow};

use crate::{Compiled, Log, backends, compile};

#[test]
fn functions_recurse_mutually() {
    let builder = Builder::new();
    let even = builder.declare::<fn(u32) -> bool>("even");
    let odd = builder.function::<fn(u32) -> bool>("odd", |f, (n,)| {
        f.return_(n.ne(0).and(f.call(even, (n - 1,))))
    });
    builder.define(even, |f, (n,)| f.return_(n.eq(0).or(f.call(odd, (n - 1,)))));
    for compiled in compile(builder) {
        assert!(compiled.call(even, (50_000,)));
        assert!(!compiled.call(even, (7,)));
    }
}

#[test]
fn arguments_of_every_kind_arrive_in_order() {
    #[allow(clippy::too_many_arguments)]
    fn mix(a: i8, b: f32, c: u16, d: f64, e: bool, g: i64, h: u32, i: f32) -> f64 {
        [
            a.into(),
            b.into(),
            c.into(),
            d,
            e.into(),
            g as f64,
            h.into(),
            i.into(),
        ]
        .iter()
        .fold(0.0, |sum, x| sum * 3.0 + x)
    }
    let builder = Builder::new();
    let host = builder.host("mix", mix);
    type Mixed = fn(i8, f32, u16, f64, bool, i64, u32, f32) -> f64;
    let inner =
        builder.function::<Mixed>("inner", |f, arguments| f.return_(f.call(host, arguments)));
    let outer = builder.function::<Mixed>("outer", |f, (a, b, c, d, e, g, h, i)| {
        let nested = f.call(inner, (a, b, c, d, e, g, h, i));
        f.return_(d + f.call(inner, (a, b, c, nested, e, g, h, i)));
    });
    let nested = mix(-3, 1.5, 65535, 0.25, true, -9, u32::MAX, -2.0);
    for compiled in compile(builder) {
        let result = compiled.call(outer, (-3, 1.5, 65535, 0.25, true, -9, u32::MAX, -2.0));
        assert_eq!(
            result,
            0.25 + mix(-3, 1.5, 65535, nested, true, -9, u32::MAX, -2.0)
        );
    }
}

#[test]
fn operands_are_evaluated_from_left_to_right() {
    let (builder, log) = (Builder::new(), Log::default());
    let note = log.note(&builder);
    let bump = builder.host("bump", |x: &mut i32| std::mem::replace(x, *x + 10));
    let main = builder.function::<fn() -> i32>("main", |f, ()| {
        let cells = f.zeroed::<[i32; 4]>();
        cells
            .index(f.call(note, (1,)))
            .set(f.call(note, (2,)) - f.call(note, (3,)));
        let mut x = f.var(5);
        x += f.call(bump, (x.address(),));
        let mut cell = cells.index(1);
        cell += f.call(bump, (cell.address(),));
        f.return_(x * 100 + cell);
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, ()), 998);
        assert_eq!(log.take(), ["1", "2", "3"]);
    }
}

#[test]
fn closures_and_methods_are_called() {
    let builder = Builder::new();
    let total = Arc::new(AtomicI64::new(0));
    let shared = Arc::clone(&total);
    let record = builder.host("record", move |x: i64| {
        shared.fetch_add(x, Ordering::Relaxed)
    });
    let new = builder.constructor("new", HashMap::<i64, i64>::new);
    let entry = builder.host("entry", |map: &mut HashMap<i64, i64>, key: i64| {
        &raw mut *map.entry(key).or_default()
    });
    let len = builder.host("len", HashMap::<i64, i64>::len);
    let main = builder.function::<fn(i64) -> usize>("main", |f, (n,)| {
        let map = f.object(new, ());
        f.for_range(0, n, |i| {
            let mut count = f.var(f.call(entry, (map, i % 7))).deref();
            count += 1;
            f.run(record, (count,));
        });
        f.return_(f.call(len, (map,)));
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, (21,)), 7);
        assert_eq!(total.swap(0, Ordering::Relaxed), 7 * 6);
    }
}

#[test]
fn signatures_may_be_made_at_run_time() {
    let builder = Builder::new();
    let types: Vec<_> = [Type::I16, Type::F32, Type::U64, Type::F64]
        .into_iter()
        .cycle()
        .take(64)
        .collect();
    let sum = builder.declare_any("sum", &types, Type::F64);
    builder.define_any(sum, |f, parameters| {
        f.return_any(
            parameters
                .iter()
                .fold(f.any(0.0), |sum, parameter| sum + parameter.cast(Type::F64)),
        );
    });
    let four = [Value::from(-1i16), 0.5f32.into(), 3u64.into(), 0.25.into()];
    for compiled in compile(builder) {
        // SAFETY: the program uses no pointers.
        let call = |arguments: &[Value]| unsafe { compiled.executable.call_any(sum, arguments) };
        assert_eq!(call(&four.repeat(16)).unwrap().get(), Some(44.0));
        assert!(matches!(call(&four), Err(Error::InvalidCall(_))));
        assert!(matches!(
            compiled.try_call(sum.typed::<(), u8>(), ()),
            Err(Error::InvalidCall(_))
        ));
    }
}

#[test]
fn a_function_of_another_program_is_not_called() {
    let [(first, _), (_, foreign)] = [(); 2].map(|()| {
        let builder = Builder::new();
        let function = builder.function::<fn()>("nothing", |_, ()| {});
        (builder, function)
    });
    for compiled in compile(first) {
        assert!(matches!(
            compiled.try_call(foreign, ()),
            Err(Error::InvalidCall(_))
        ));
    }
}

#[test]
fn hosts_may_call_the_program_again() {
    for backend in backends() {
        let builder = Builder::new();
        let own = Arc::new(OnceLock::<Weak<Compiled>>::new());
        let count = builder.declare::<fn(u32) -> u32>("count");
        let shared = Arc::clone(&own);
        let again = builder.host("again", move |n: u32| {
            shared
                .get()
                .unwrap()
                .upgrade()
                .unwrap()
                .try_call(count, (n,))
        });
        builder.define(count, |f, (n,)| {
            f.return_(n.eq(0).select(0, f.call(again, (n - 1,)) + n))
        });
        let compiled = Arc::new(crate::compile_for(builder, vec![backend]).next().unwrap());
        own.set(Arc::downgrade(&compiled)).unwrap();
        assert_eq!(compiled.call(count, (100,)), 5050);
        assert!(matches!(
            compiled.try_call(count, (1_000_000,)),
            Err(Error::StackOverflow)
        ));
    }
}

#[test]
fn threads_share_an_executable() {
    let builder = Builder::new();
    let quotient = builder.function::<fn(i32) -> i32>("quotient", |f, (n,)| f.return_(1000 / n));
    for compiled in compile(builder) {
        std::thread::scope(|scope| {
            for n in 0..4 {
                let compiled = &compiled;
                scope.spawn(move || {
                    (0..200).for_each(|_| {
                        assert_eq!(
                            compiled.try_call(quotient, (n,)).ok(),
                            1000i32.checked_div(n)
                        )
                    });
                });
            }
        });
    }
}

#[test]
fn checked_nodes_agree_with_rust() {
    let values = [0, 1, -1, 2, 3_037_000_500, i64::MAX, i64::MIN, i64::MAX - 1];
    for node in [Checked::Add, Checked::Sub, Checked::Mul] {
        let builder = Builder::new();
        let op = builder.node(node);
        let main = builder
            .function::<fn(i64, i64) -> i64>("main", |f, (a, b)| f.return_(f.call(op, (a, b))));
        for compiled in compile(builder) {
            for (a, b) in values.into_iter().flat_map(|a| values.map(|b| (a, b))) {
                let (x, y) = (i128::from(a), i128::from(b));
                let exact = match node {
                    Checked::Add => x + y,
                    Checked::Sub => x - y,
                    _ => x * y,
                };
                match (compiled.try_call(main, (a, b)), i64::try_from(exact)) {
                    (Ok(found), Ok(expected)) => assert_eq!(found, expected),
                    (Err(Error::Host(error)), Err(_)) => {
                        assert_eq!(error.downcast_ref(), Some(&Overflow(node)))
                    }
                    (found, _) => panic!("{node:?} of {a} and {b} gave {found:?}"),
                }
            }
        }
    }
}

#[test]
fn a_node_without_code_is_evaluated() {
    struct Root;
    impl Node for Root {
        type Operands = (f64,);
        type Output = f64;
        fn name(&self) -> &str {
            "root"
        }
        fn evaluate(&self, (x,): (f64,)) -> Option<f64> {
            (x >= 0.0).then(|| x.sqrt())
        }
    }
    // SAFETY: it gives no code.
    unsafe impl Lowering for Root {
        fn error(&self) -> HostError {
            "negative".into()
        }
    }
    let builder = Builder::new();
    let root = builder.node(Root);
    let main = builder
        .function::<fn(f64) -> f64>("main", |f, (x,)| f.return_(x * 2.0 + f.call(root, (x,))));
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, (9.0,)), 21.0);
        assert_eq!(
            compiled.try_call(main, (-1.0,)).unwrap_err().to_string(),
            "negative"
        );
    }
}
