//! The paper's three microbenchmarks, each with its input and the answer that plain Rust gives.

use std::time::{Duration, Instant};

use metavar_lang::{AnyFunction, Builder, Executable};

/// One program.
pub struct Micro {
    pub name: &'static str,
    pub build: fn(&Builder) -> AnyFunction,
    /// Times one run of what `build` made, and checks the answer.
    pub run: fn(&Executable, AnyFunction) -> Duration,
}

pub const ALL: [Micro; 3] = [
    Micro {
        name: "fib",
        build: fib,
        run: run_fib,
    },
    Micro {
        name: "sieve",
        build: sieve,
        run: run_sieve,
    },
    Micro {
        name: "quicksort",
        build: quicksort,
        run: run_quicksort,
    },
];

fn timed<T>(run: impl FnOnce() -> Result<T, metavar_lang::Error>) -> (T, Duration) {
    let start = Instant::now();
    let result = run().expect("the programs do not fail");
    (result, start.elapsed())
}

fn fib(builder: &Builder) -> AnyFunction {
    let fib = builder.declare::<fn(i32) -> i64>("fib");
    builder.define(fib, |f, (n,)| {
        f.if_(n.le(2), || f.return_(1));
        f.return_(f.call(fib, (n - 1,)) + f.call(fib, (n - 2,)));
    });
    fib.erase()
}

fn run_fib(executable: &Executable, fib: AnyFunction) -> Duration {
    const N: i32 = 32;
    // SAFETY: the program uses no pointers.
    let (result, time) = timed(|| unsafe { executable.call(fib.typed::<_, i64>(), (N,)) });
    assert_eq!(result, (0..N).fold((0, 1), |(a, b), _| (b, a + b)).0);
    time
}

/// Euler's sieve: strikes each composite once, by its least prime factor.
fn sieve(builder: &Builder) -> AnyFunction {
    let sieve =
        builder.function::<fn(i32, *mut i32, *mut i32) -> i32>("sieve", |f, (n, least, primes)| {
            let mut count = f.var(0);
            f.for_range(2, n + 1, |i| {
                f.if_(least.at(i).eq(0), || {
                    least.at(i).set(i);
                    primes.at(count).set(i);
                    count += 1;
                });
                let j = f.var(0);
                let more = j
                    .lt(count)
                    .and(primes.at(j).le(least.at(i)))
                    .and((i * primes.at(j)).le(n));
                f.for_(
                    more,
                    || j.set(j + 1),
                    || least.at(i * primes.at(j)).set(primes.at(j)),
                );
            });
            f.return_(count);
        });
    sieve.erase()
}

fn run_sieve(executable: &Executable, sieve: AnyFunction) -> Duration {
    const N: usize = 1_000_000;
    // Written to first, so that the run takes no page faults.
    let mut least = std::hint::black_box(vec![1i32; N + 1]);
    let mut primes = least.clone();
    least.fill(0);
    let arguments = (N as i32, least.as_mut_ptr(), primes.as_mut_ptr());
    // SAFETY: the program indexes both arrays up to `N`.
    let (count, time) = timed(|| unsafe { executable.call(sieve.typed::<_, i32>(), arguments) });

    let mut composite = vec![false; N + 1];
    for factor in 2..=N.isqrt() {
        (factor * factor..=N)
            .step_by(factor)
            .for_each(|multiple| composite[multiple] = true);
    }
    let expected = (2..=N).filter(|&number| !composite[number]);
    assert!(
        primes[..count as usize]
            .iter()
            .map(|&prime| prime as usize)
            .eq(expected)
    );
    time
}

/// Quicksort with Lomuto's partition.
fn quicksort(builder: &Builder) -> AnyFunction {
    let sort = builder.declare::<fn(*mut i32, i32, i32)>("quicksort");
    builder.define(sort, |f, (a, low, high)| {
        let swap = |i, j| {
            let kept = f.var(a.at::<i32>(i));
            a.at(i).set(a.at::<i32>(j));
            a.at(j).set(kept);
        };
        f.if_(low.lt(high), || {
            let (pivot, mut i) = (f.var(a.at(high)), f.var(low));
            f.for_range(low, high, |j| {
                f.if_(a.at(j).lt(pivot), || {
                    swap(i, j);
                    i += 1;
                });
            });
            swap(i, high);
            f.run(sort, (a, low, i - 1));
            f.run(sort, (a, i + 1, high));
        });
    });
    sort.erase()
}

fn run_quicksort(executable: &Executable, sort: AnyFunction) -> Duration {
    const N: i32 = 200_000;
    let mut rng = fastrand::Rng::with_seed(1);
    let mut values: Vec<_> = (0..N).map(|_| rng.i32(..)).collect();
    let mut expected = values.clone();
    // SAFETY: the program stays between the two indices.
    let ((), time) =
        timed(|| unsafe { executable.call(sort.typed(), (values.as_mut_ptr(), 0, N - 1)) });
    expected.sort_unstable();
    assert!(values == expected);
    time
}
