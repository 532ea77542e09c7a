use std::panic::{AssertUnwindSafe, catch_unwind};

use metavar_lang::{Builder, Caught, Error};
use metavar_lang_checked::Checked;

use crate::{Log, Tracked, compile};

#[test]
fn objects_are_dropped_in_reverse_on_every_way_out() {
    let (builder, log) = (Builder::new(), Log::default());
    let tracked = log.tracked(&builder);
    let number = builder.host("number", |object: &Tracked| object.0);
    let main = builder.function::<fn(i32) -> i32>("main", |f, (way,)| {
        let _ = f.object(tracked, (1,));
        f.for_range(0, 1, |_| {
            let _ = f.object(tracked, (2,));
            f.scope(|| {
                let third = f.object(tracked, (3,));
                f.if_(way.eq(1), || f.break_());
                f.if_(way.eq(2), || f.continue_());
                f.if_(way.eq(3), || f.return_(f.call(number, (third,)) * 10));
                f.evaluate(1 / (way - 4));
                let _ = f.object(tracked, (4,));
            });
            let _ = f.object(tracked, (5,));
        });
        let _ = f.object(tracked, (6,));
        f.return_(0);
    });
    for compiled in compile(builder) {
        let ways = [
            (Some(0), "435261"),
            (Some(0), "3261"),
            (Some(0), "3261"),
            (Some(30), "321"),
            (None, "321"),
        ];
        for (way, (result, drops)) in (0..).zip(ways) {
            assert_eq!(compiled.try_call(main, (way,)).ok(), result);
            assert_eq!(log.take().concat().replace("drop ", ""), drops);
        }
    }
}

#[test]
fn errors_and_panics_cross_frames_to_a_handler_or_the_caller() {
    let (builder, log) = (Builder::new(), Log::default());
    let tracked = log.tracked(&builder);
    let shared = log.clone();
    let report = builder.host("report", move |caught: &Caught| shared.push(caught));
    let fail = builder.host("fail", |panics: bool| -> Result<(), std::fmt::Error> {
        assert!(!panics, "boom");
        Err(std::fmt::Error)
    });
    let descend = builder.declare::<fn(i32, bool)>("descend");
    builder.define(descend, |f, (depth, panics)| {
        let _ = f.object(tracked, (depth,));
        f.if_else(
            depth.eq(0),
            || f.run(fail, (panics,)),
            || f.run(descend, (depth - 1, panics)),
        );
    });
    let guarded = builder.function::<fn(bool, bool) -> i32>("guarded", |f, (panics, again)| {
        let progress = f.var(1);
        f.try_catch(
            || {
                progress.set(2);
                f.run(descend, (1, panics));
                progress.set(3);
            },
            |caught| {
                f.run(report, (caught,));
                f.if_(again, || f.rethrow(caught));
            },
        );
        f.return_(progress);
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(guarded, (false, false)), 2);
        assert_eq!(
            log.take(),
            ["drop 0", "drop 1", &std::fmt::Error.to_string()]
        );
        assert_eq!(compiled.call(guarded, (true, false)), 2);
        assert_eq!(log.take(), ["drop 0", "drop 1", "panic: boom"]);

        let error = compiled.try_call(guarded, (false, true));
        assert!(matches!(error, Err(Error::Host(error)) if error.is::<std::fmt::Error>()));
        let payload = catch_unwind(AssertUnwindSafe(|| {
            compiled.try_call(guarded, (true, true))
        }))
        .unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"boom"));
        assert_eq!(log.take().len(), 6);
    }
}

#[test]
fn a_drop_that_panics_leaves_no_object_behind_and_the_first_failure_wins() {
    let (builder, log) = (Builder::new(), Log::default());
    let tracked = log.tracked(&builder);
    let shared = log.clone();
    let report = builder.host("report", move |caught: &Caught| shared.push(caught));
    let main = builder.function::<fn(bool) -> i32>("main", |f, (throws,)| {
        f.try_catch(
            || {
                for number in [1, -2, -3] {
                    let _ = f.object(tracked, (number,));
                }
                f.if_(throws, || f.throw(|| "thrown"));
                f.return_(1);
            },
            |caught| f.run(report, (caught,)),
        );
        f.return_(2);
    });
    for compiled in compile(builder) {
        for (throws, caught) in [(false, "panic: bad drop -3"), (true, "thrown")] {
            assert_eq!(compiled.call(main, (throws,)), 2);
            assert_eq!(log.take(), ["drop -3", "drop -2", "drop 1", caught]);
        }
    }
}

#[test]
fn an_object_that_was_not_made_is_not_dropped() {
    let (builder, log) = (Builder::new(), Log::default());
    let shared = log.clone();
    let make = builder.try_constructor("make", move |n: i32| {
        if n < 3 {
            Ok(Tracked(n, shared.clone()))
        } else {
            Err("full")
        }
    });
    let main = builder.function::<fn()>("main", |f, ()| {
        (1..5).for_each(|n| _ = f.object(make, (n,)))
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.try_call(main, ()).unwrap_err().to_string(), "full");
        assert_eq!(log.take(), ["drop 2", "drop 1"]);
    }
}

#[test]
fn an_assignment_that_fails_changes_nothing() {
    let builder = Builder::new();
    let add = builder.node(Checked::Add);
    let main = builder.function::<fn(i64) -> i64>("main", |f, (step,)| {
        let sum = f.var(0);
        f.try_catch(
            || f.while_(true, || sum.set(f.call(add, (sum, step)))),
            |_| {},
        );
        f.return_(sum);
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, (1 << 61,)), 3 << 61);
    }
}

#[test]
fn with_nothing_to_drop_a_failure_still_reaches_the_caller() {
    let builder = Builder::new();
    let descend = builder.declare::<fn(u64, u64) -> u64>("descend");
    builder.define(descend, |f, (depth, divisor)| {
        f.if_(depth.eq(0), || f.return_(6 / divisor));
        f.return_(f.call(descend, (depth - 1, divisor)) + 1);
    });
    for compiled in compile(builder) {
        assert!(matches!(
            compiled.try_call(descend, (1000, 0)),
            Err(Error::DivisionByZero)
        ));
        assert!(matches!(
            compiled.try_call(descend, (u64::MAX, 1)),
            Err(Error::StackOverflow)
        ));
        assert_eq!(compiled.call(descend, (1000, 2)), 1003);
    }
}

#[test]
fn runaway_recursion_is_an_error_that_runs_the_drops() {
    let builder = Builder::new();
    let token = std::sync::Arc::new(());
    let shared = std::sync::Arc::clone(&token);
    let hold = builder.constructor("hold", move || std::sync::Arc::clone(&shared));
    let [bare, holding, wide] =
        ["bare", "holding", "wide"].map(|name| builder.declare::<fn() -> u8>(name));
    builder.define(bare, |f, ()| f.return_(f.call(bare, ())));
    builder.define(holding, |f, ()| {
        let _ = f.object(hold, ());
        f.return_(f.call(holding, ()) + 1);
    });
    builder.define(wide, |f, ()| {
        let buffer = f.zeroed::<[u8; 15 << 20]>();
        f.return_(buffer.index(f.call(wide, ())));
    });
    let caught = builder.function::<fn() -> u8>("caught", |f, ()| {
        f.try_catch(|| f.return_(f.call(bare, ())), |_| f.return_(7));
    });
    for compiled in compile(builder) {
        for function in [bare, holding, wide] {
            assert!(matches!(
                compiled.try_call(function, ()),
                Err(Error::StackOverflow)
            ));
        }
        assert_eq!(std::sync::Arc::strong_count(&token), 2);
        assert_eq!(compiled.call(caught, ()), 7);
    }
}
