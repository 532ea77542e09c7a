use metavar_lang::{AnyExpr, Body, Builder, Type, Value};

/// Builds `fn main(i32, f64, pointer) -> i32`, which must be refused for `cause` at a line of this file.
#[track_caller]
fn refused(cause: &str, build: impl for<'b> FnOnce(Body<'b>, [AnyExpr<'b>; 3])) {
    let builder = Builder::new();
    let main = builder.declare_any("main", &[Type::I32, Type::F64, Type::Pointer], Type::I32);
    builder.define_any(main, |f, parameters| {
        build(f, parameters.try_into().unwrap())
    });
    let error = builder.finish().unwrap_err();
    assert!(error.message().contains(cause), "{error}");
    assert_eq!(error.location().unwrap().file(), file!(), "{error}");
}

#[test]
fn wrong_types_are_refused() {
    refused("in `main`: the operands are i32 and f64", |f, [n, x, _]| {
        f.evaluate(n + x)
    });
    refused("the operands are i32 and i64", |f, [n, ..]| {
        f.evaluate(n.lt(1i64))
    });
    refused("`Rem` does not apply to f64", |f, [_, x, _]| {
        f.evaluate(x % x)
    });
    refused("`Not` does not apply to pointer", |f, [.., p]| {
        f.evaluate(!p)
    });
    refused("pointer cannot be cast to f64", |f, [.., p]| {
        f.evaluate(p.cast(Type::F64))
    });
    refused("an address must be pointer, but is i32", |f, [n, ..]| {
        f.evaluate(n.load(Type::U8))
    });
    refused("an index must be an integer", |f, [_, x, p]| {
        f.evaluate(p.at(x, Type::U8))
    });
    refused("must be bool, but is i32", |f, [n, ..]| {
        f.if_(n.typed(), || {})
    });
    refused("the value assigned must be i32", |_, [n, x, _]| n.set(x));
    refused("the result must be i32, but is f64", |f, [_, x, _]| {
        f.return_any(x)
    });
    refused("the result must be i32, but there is none", |f, _| {
        f.return_void()
    });
    refused("() is not a value", |f, _| _ = f.var_any(Value::from(())));
    refused("`abs` takes (i32), but is given (f64)", |f, [_, x, _]| {
        f.evaluate(f.call_any(f.builder().host("abs", i32::abs).erase(), &[x]));
    });
}

#[test]
fn wrong_places_are_refused() {
    refused("can be assigned to", |_, [n, ..]| (n + 1).set(n));
    refused("can be assigned to", |_, [.., p]| {
        p.typed::<*mut u8>().offset(0).set(p.typed())
    });
    refused("has an address", |f, [n, ..]| f.evaluate((-n).address()));
    refused("`*const` pointer", |_, [.., p]| {
        p.typed::<*const [u8; 2]>().deref().index(1).set(0)
    });
    refused("the index 4 is outside an array of 4", |f, _| {
        f.zeroed::<[u8; 4]>().index(4).set(0)
    });
    refused("the index -1 is outside", |f, _| {
        f.zeroed::<[u8; 4]>().index(-1).set(0)
    });
}

#[test]
fn wrong_scopes_are_refused() {
    refused("outside its scope", |f, [n, ..]| {
        let mut leaked = n;
        f.scope(|| leaked = f.var_any(n));
        f.return_any(leaked);
    });
    refused(
        "in `inner`: a variable is used outside its scope",
        |f, [n, ..]| {
            f.builder()
                .function::<fn() -> i32>("inner", |f, ()| f.return_any(n));
        },
    );
    refused("`break` is not in the body of a loop", |f, _| f.break_());
    refused("`continue` is not in the body of a loop", |f, _| {
        f.for_(true, || f.continue_(), || {})
    });
    refused("the function belongs to another program", |f, _| {
        f.run(Builder::new().declare::<fn()>("other"), ())
    });
}

#[test]
fn a_missing_return_is_refused() {
    let cause = "control can reach the end without returning i32";
    refused(cause, |f, [n, ..]| f.if_(n.gt(0), || f.return_any(n)));
    refused(cause, |f, [n, ..]| f.while_(n.gt(0), || f.return_any(n)));
    refused(cause, |f, [n, ..]| {
        f.while_(true, || f.if_(n.gt(0), || f.break_()))
    });
    refused(cause, |f, [n, ..]| f.try_catch(|| f.return_any(n), |_| {}));
}

#[test]
fn wrong_definitions_are_refused() {
    refused("`helper` is never defined", |f, [n, ..]| {
        f.builder().declare::<fn()>("helper");
        f.return_any(n);
    });
    refused("`helper` is defined twice", |f, _| {
        let helper = f.builder().function::<fn()>("helper", |_, ()| {});
        f.builder().define(helper, |_, ()| {});
    });
    refused("more than 64 parameters", |f, _| {
        _ = f.builder().declare_any("wide", &[Type::U8; 65], Type::Unit)
    });
    refused("the locals take more than", |f, _| {
        _ = f.zeroed::<[u8; 17 << 20]>()
    });
    refused("aligned to 64 bytes", |f, _| {
        _ = f.zeroed_any(std::alloc::Layout::from_size_align(64, 64).unwrap())
    });
}

#[test]
fn an_expression_of_another_program_is_refused() {
    let (first, second) = (Builder::new(), Builder::new());
    first.function::<fn(i32)>("first", |_, (n,)| {
        second.function::<fn(i32)>("second", |_, (m,)| m.set(n));
    });
    assert!(
        second
            .finish()
            .unwrap_err()
            .message()
            .contains("belongs to another program")
    );
}

#[test]
fn the_error_names_the_line_of_the_operator() {
    let builder = Builder::new();
    let mut line = 0;
    builder.function::<fn(u8)>("main", |f, (n,)| {
        line = line!() + 1;
        let sum = n.erase() + 1.5;
        f.evaluate(sum);
    });
    assert_eq!(
        builder.finish().unwrap_err().location().unwrap().line(),
        line
    );
}
