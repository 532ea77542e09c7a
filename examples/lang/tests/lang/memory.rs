use metavar_lang::{Builder, field};

use crate::compile;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
struct Row {
    flag: bool,
    small: i8,
    weights: [f32; 3],
    total: u64,
    inner: Inner,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, packed)]
struct Inner(u8, i32);

#[test]
fn fields_and_arrays_are_where_rust_has_them() {
    let builder = Builder::new();
    let fill = builder.function::<fn(*mut Row, usize)>("fill", |f, (rows, count)| {
        f.for_range(0, count, |i| {
            let row = rows.at(i);
            row.field(field!(Row, flag)).set(i.ne(1));
            row.field(field!(Row, small)).set(-i.cast::<i8>());
            row.field(field!(Row, weights)).index(i).set(1.5);
            row.field(field!(Row, inner))
                .field(field!(Inner, 1))
                .set(row.field(field!(Row, small)).cast::<i32>());
            let mut total = row.field(field!(Row, total));
            total += u64::MAX;
        });
    });
    let start = Row {
        total: 5,
        inner: Inner(9, 9),
        ..Row::default()
    };
    let mut expected = [start; 4];
    for (i, row) in expected.iter_mut().enumerate().take(3) {
        (row.flag, row.small, row.weights[i], row.inner.1, row.total) =
            (i != 1, -(i as i8), 1.5, -(i as i32), 4);
    }
    for compiled in compile(builder) {
        let mut rows = [start; 4];
        compiled.call(fill, (rows.as_mut_ptr(), 3));
        assert_eq!(rows, expected);
    }
}

#[test]
fn pointers_reach_variables() {
    let builder = Builder::new();
    let swap = builder.function::<fn(*mut i16, *mut i16)>("swap", |f, (a, b)| {
        let kept = f.var(a.deref());
        a.deref().set(b.deref());
        b.deref().set(kept);
    });
    let main = builder.function::<fn(i16) -> i64>("main", |f, (x,)| {
        let y = f.var(-7);
        f.run(swap, (x.address(), y.address()));
        f.return_(x.cast::<i64>() * 1000 + y.cast::<i64>());
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, (12,)), -6988);
    }
}

#[test]
fn a_linked_list_is_walked() {
    #[repr(C)]
    struct Link {
        value: u16,
        next: *const Link,
    }
    let builder = Builder::new();
    let sum = builder.function::<fn(*const Link) -> u32>("sum", |f, (link,)| {
        let mut sum = f.var(0);
        let advance = || link.set(link.deref().field(field!(Link, next)));
        f.for_(!link.is_null(), advance, || {
            sum += link.deref().field(field!(Link, value)).cast::<u32>()
        });
        f.return_(sum);
    });
    let last = Link {
        value: 60_000,
        next: std::ptr::null(),
    };
    let first = Link {
        value: 50_000,
        next: &last,
    };
    for compiled in compile(builder) {
        assert_eq!(compiled.call(sum, (&first,)), 110_000);
    }
}

#[test]
fn negative_and_distant_offsets_are_exact() {
    let builder = Builder::new();
    let before = builder
        .function::<fn(*const i64, i8) -> i64>("before", |f, (p, i)| f.return_(p.at(i) + p.at(-1)));
    let distant =
        builder.function::<fn(*const i64) -> i64>("distant", |f, (p,)| f.return_(p.at(1i64 << 40)));
    let cells = [10, 20, 30i64];
    for compiled in compile(builder) {
        assert_eq!(
            compiled.call(before, (cells.as_ptr().wrapping_add(2), -2)),
            30
        );
        assert_eq!(
            compiled.call(distant, (cells.as_ptr().wrapping_sub(1 << 40),)),
            10
        );
    }
}

#[test]
fn storage_is_zeroed_each_time_and_aligned() {
    let builder = Builder::new();
    let main = builder.function::<fn() -> usize>("main", |f, ()| {
        let mut sum = f.var(0);
        f.for_range(0, 3, |i| {
            let (small, large) = (f.zeroed::<[u8; 3]>(), f.zeroed::<[u8; 1000]>());
            sum += (small.index(2) + large.index(999) + large.index(i)).cast::<usize>();
            sum += f.zeroed::<u128>().address().cast::<usize>() % 16;
            small.index(2).set(1);
            large.index(999).set(1);
            large.index(i + 1).set(1);
        });
        f.return_(sum);
    });
    for compiled in compile(builder) {
        assert_eq!(compiled.call(main, ()), 0);
    }
}
