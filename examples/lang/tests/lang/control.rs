use metavar_lang::Builder;

use crate::{Log, compile};

#[test]
fn loops_break_and_continue() {
    let expected = |n: i32| {
        let mut sum = 0;
        for i in (0..n).filter(|i| i % 3 != 0).take_while(|&i| i <= 20) {
            sum += (0..i).filter(|j| j & 1 == 0).sum::<i32>();
        }
        sum
    };
    let builder = Builder::new();
    let main = builder.function::<fn(i32) -> i32>("main", |f, (n,)| {
        let mut sum = f.var(0);
        f.for_range(0, n, |i| {
            f.if_((i % 3).eq(0), || f.continue_());
            f.if_(i.gt(20), || f.break_());
            let mut j = f.var(-1);
            f.while_(true, || {
                j += 1;
                f.if_else(
                    j.ge(i),
                    || f.break_(),
                    || f.if_((j & 1).ne(0), || f.continue_()),
                );
                sum += j;
            });
        });
        f.return_(sum);
    });
    for compiled in compile(builder) {
        for n in [-1, 0, 1, 2, 10, 50] {
            assert_eq!(compiled.call(main, (n,)), expected(n));
        }
    }
}

#[test]
fn a_program_may_be_empty() {
    assert_eq!(compile(Builder::new()).count(), crate::backends().len());
}

#[test]
fn logic_short_circuits() {
    let (builder, log) = (Builder::new(), Log::default());
    let note = log.note(&builder);
    let main = builder.function::<fn(bool, bool) -> i32>("main", |f, (a, b)| {
        let noted = |n, value| f.call(note, (n,)).eq(n) & value;
        let either = f.var(noted(1, a).and(noted(2, b)).or(!noted(3, b)));
        f.return_(either.select(f.call(note, (4,)), f.call(note, (5,))));
    });
    for compiled in compile(builder) {
        for (a, b, trace) in [
            (true, true, "124"),
            (true, false, "1234"),
            (false, true, "135"),
            (false, false, "134"),
        ] {
            compiled.call(main, (a, b));
            assert_eq!(log.take().concat(), trace);
        }
    }
}

#[test]
fn the_end_of_a_range_is_evaluated_once() {
    let builder = Builder::new();
    let main = builder.function::<fn(u8) -> u8>("main", |f, (mut n,)| {
        f.for_range(0, n, |_| n += 1);
        f.return_(n);
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, (5,)), 10);
    }
}

#[test]
fn many_variables_and_temporaries_survive_calls() {
    let builder = Builder::new();
    let host = builder.host("twice", |x: f64| x * 2.0);
    let half = builder.function::<fn(i64) -> i64>("half", |f, (x,)| f.return_(x / 2));
    let main = builder.function::<fn(i64) -> f64>("main", |f, (n,)| {
        let integers: Vec<_> = (0..30).map(|k| f.var(n + k)).collect();
        let floats: Vec<_> = integers.iter().map(|k| f.var(k.cast::<f64>())).collect();
        f.for_range(0, 3, |_| {
            for (&(mut k), &(mut x)) in integers.iter().zip(&floats) {
                k += k * 3 - f.call(half, (k,));
                x += f.call(host, (x,));
            }
        });
        let integer = integers
            .iter()
            .fold(f.constant(0), |right, &k| (k + 1) - right);
        f.return_(
            floats
                .iter()
                .fold(integer.cast(), |right, &x| (x + 1.0) - right),
        );
    });
    let thrice = |k: i64| (0..3).fold(k, |k, _| k + k * 3 - k / 2);
    let integer = (7..37).fold(0, |right, k| thrice(k) + 1 - right);
    let expected = (7..37).fold(integer as f64, |right, k| f64::from(k) * 27.0 + 1.0 - right);
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, (7,)), expected);
    }
}
