use metavar_lang::{Backend, Body, Builder, Expr, limits};

use crate::compile_for;

/// LLVM's optimizer takes minutes on programs of this depth.
fn quick_backends() -> Vec<Backend> {
    let optimizes =
        |backend: &Backend| ["llvm-O1", "llvm-O2", "llvm-O3"].contains(&&*backend.to_string());
    Backend::available()
        .into_iter()
        .filter(|backend| !optimizes(backend))
        .collect()
}

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new()
        .stack_size(64 << 10)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

fn chain(depth: usize) -> (Builder, metavar_lang::Function<(i64,), i64>) {
    let builder = Builder::new();
    let same = builder.function::<fn(i64) -> i64>("same", |f, (x,)| f.return_(x));
    let main = builder.function::<fn(i64) -> i64>("main", |f, (x,)| {
        let step = |inner, level| match level % 4 {
            0 => inner + x,
            1 => (x * 1) + inner,
            2 => x.gt(0).select(inner, x),
            _ => f.call(same, (inner,)),
        };
        f.return_((0..depth).fold(x, step));
    });
    (builder, main)
}

fn nest<'b>(f: Body<'b, i32>, mut count: Expr<'b, i32>, levels: usize) {
    count += 1;
    match levels {
        0 => {}
        _ if levels.is_multiple_of(2) => f.if_(count.gt(0), || nest(f, count, levels - 1)),
        _ => f.while_(true, || {
            nest(f, count, levels - 1);
            f.break_();
        }),
    }
}

fn nested(levels: usize) -> (Builder, metavar_lang::Function<(i32,), i32>) {
    let builder = Builder::new();
    let main = builder.function::<fn(i32) -> i32>("main", |f, (count,)| {
        nest(f, count, levels);
        f.return_(count);
    });
    (builder, main)
}

#[test]
fn nesting_up_to_the_limit_runs() {
    on_a_small_stack(|| {
        let (builder, main) = chain(limits::NESTING - 4);
        for compiled in compile_for(builder, quick_backends()) {
            assert_eq!(compiled.call(main, (1,)), limits::NESTING as i64 / 2 - 1);
        }
        let (builder, main) = nested(limits::NESTING);
        for compiled in compile_for(builder, quick_backends()) {
            assert_eq!(compiled.call(main, (0,)), limits::NESTING as i32 + 1);
        }
    });
}

#[test]
fn deeper_nesting_is_refused() {
    on_a_small_stack(|| {
        assert!(
            chain(200_000)
                .0
                .finish()
                .unwrap_err()
                .message()
                .contains("nests more than 10000 deep")
        );
        assert!(
            nested(10_000_000)
                .0
                .finish()
                .unwrap_err()
                .message()
                .contains("nest more than 10000 deep")
        );
    });
}

#[test]
fn an_expression_that_doubles_is_refused() {
    let builder = Builder::new();
    builder.function::<fn(u8) -> u8>("main", |f, (x,)| f.return_((0..100).fold(x, |x, _| x + x)));
    assert!(
        builder
            .finish()
            .unwrap_err()
            .message()
            .contains("keep a shared one in a variable")
    );
}
