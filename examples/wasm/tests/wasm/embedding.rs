//! The library as a host uses it.

use std::panic::{self, AssertUnwindSafe};
use std::thread;

use metavar_wasm::{
    Caller, Config, Error, Extern, ExternRef, Func, FuncType, Global, Instance, Linker, Memory,
};
use metavar_wasm::{Module, Store, Table, Trap, Val, ValType, text};

use crate::instantiate;

#[test]
fn typed_host_functions_take_many_arguments_and_give_many_results() {
    let mut linker = Linker::new();
    let mix = |mut caller: Caller<'_, Vec<String>>,
               a: i32,
               b: f64,
               c: i64,
               d: u32,
               e: f32,
               f: i32,
               g: i32,
               h: u64,
               i: i32,
               j: Option<ExternRef>| {
        caller
            .data_mut()
            .push(format!("{a} {b} {c} {d} {e} {f} {g} {h} {i} {j:?}"));
        Ok((e, j, -1i32))
    };
    linker.func("host", "mix", mix);
    let module = Module::from_text(
        r#"(module
             (import "host" "mix" (func $mix (param i32 f64 i64 i32 f32 i32 i32 i64 i32 externref) (result f32 externref i32)))
             (func (export "run") (param externref) (result f32 externref i64)
               (call $mix (i32.const -1) (f64.const 2.5) (i64.const -3) (i32.const -4) (f32.const 5.5)
                 (i32.const 6) (i32.const 7) (i64.const 8) (i32.const 9) (local.get 0))
               i64.extend_i32_u))"#,
    );
    let mut store = Store::default();
    let instance = linker.instantiate(&mut store, &module.unwrap()).unwrap();
    let run = instance
        .typed_func::<Option<ExternRef>, (f32, Option<ExternRef>, i64)>(&store, "run")
        .unwrap();
    let reference = Some(ExternRef(u32::MAX));
    assert_eq!(
        run.call(&mut store, reference).unwrap(),
        (5.5, reference, 0xffff_ffff)
    );
    assert_eq!(
        store.into_data(),
        ["-1 2.5 -3 4294967292 5.5 6 7 8 9 Some(ExternRef(4294967295))"]
    );
}

/// `run(n)` is `n + host(n)`, with `n` held in the frame across the call.
fn calling<T: Default + 'static>(
    host: fn(Caller<'_, T>, i32) -> Result<i32, Error>,
) -> (Store<T>, Instance) {
    let text = r#"(module (import "" "host" (func $host (param i32) (result i32))) (memory (export "memory") 1)
        (func (export "run") (param i32) (result i32) (i32.add (call $host (local.get 0)) (local.get 0)))
        (func (export "peek") (param i32) (result i32) (i32.load (local.get 0))))"#;
    let mut store = Store::default();
    let host = Func::wrap(&mut store, host).unwrap();
    let instance = Instance::new(
        &mut store,
        &Module::from_text(text).unwrap(),
        &[host.into()],
    )
    .unwrap();
    (store, instance)
}

fn call(
    store: &mut impl metavar_wasm::AsStore,
    instance: Instance,
    name: &str,
    argument: i32,
) -> Result<i32, Error> {
    instance.typed_func(store, name)?.call(store, argument)
}

#[test]
fn the_host_reenters_the_guest_until_the_stack_runs_out() {
    let (mut store, instance) = calling::<()>(|mut caller, n| {
        let instance = caller.instance().unwrap();
        if n == 0 {
            Ok(0)
        } else {
            call(&mut caller, instance, "run", n - 1)
        }
    });
    assert_eq!(call(&mut store, instance, "run", 50).unwrap(), 1275);
    assert_eq!(
        call(&mut store, instance, "run", i32::MAX)
            .unwrap_err()
            .trap(),
        Some(Trap::StackExhausted)
    );
    assert_eq!(call(&mut store, instance, "run", 3).unwrap(), 6);
}

#[test]
fn a_host_function_survives_an_inner_trap_and_may_grow_the_memory() {
    let (mut store, instance) = calling::<()>(|mut caller, address| {
        let (instance, memory) = (caller.instance().unwrap(), caller.memory()?);
        assert_eq!(
            call(&mut caller, instance, "peek", address)
                .unwrap_err()
                .trap(),
            Some(Trap::MemoryOutOfBounds)
        );
        memory.grow(&mut caller, 1)?;
        memory.data_mut(&mut caller)[address as usize] = 9;
        call(&mut caller, instance, "peek", address)
    });
    assert_eq!(call(&mut store, instance, "run", 65_536).unwrap(), 65_545);
    assert_eq!(
        call(&mut store, instance, "peek", 131_069)
            .unwrap_err()
            .trap(),
        Some(Trap::MemoryOutOfBounds)
    );
}

#[test]
fn errors_and_panics_pass_through_the_guest() {
    let (mut store, instance) = calling::<()>(|_, n| match n {
        0 => Err(Error::host("no zeroes")),
        1 => panic::resume_unwind(Box::new(42u8)),
        _ => Ok(n),
    });
    assert_eq!(
        call(&mut store, instance, "run", 0)
            .unwrap_err()
            .to_string(),
        "no zeroes"
    );
    let payload =
        panic::catch_unwind(AssertUnwindSafe(|| call(&mut store, instance, "run", 1))).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&42u8));
    assert_eq!(call(&mut store, instance, "run", 2).unwrap(), 4);
}

#[test]
fn each_instance_keeps_its_own_memory_across_calls_to_another() {
    let module = Module::from_text(
        r#"(module (import "" "next" (func $next (result i32))) (import "" "mark" (global $mark i32)) (memory 1)
             (func $start (i32.store (i32.const 0) (global.get $mark))) (start $start)
             (func (export "next") (result i32) (i32.add (i32.mul (call $next) (i32.const 10)) (i32.load (i32.const 0)))))"#,
    );
    let (module, mut store) = (module.unwrap(), Store::new(()));
    let mut next = Func::wrap(&mut store, |_: Caller<'_, ()>| Ok(0)).unwrap();
    for mark in 1..=3 {
        let mark = Global::new(&mut store, Val::I32(mark), false).unwrap();
        next = Instance::new(&mut store, &module, &[next.into(), mark.into()])
            .unwrap()
            .func(&store, "next")
            .unwrap();
    }
    assert_eq!(next.call(&mut store, &[]).unwrap(), [Val::I32(123)]);
}

#[test]
fn misuse_is_an_error() {
    let text = r#"(module (func (export "f") (param funcref)) (table (export "t") 1 1 funcref) (global (export "g") i32 (i32.const 0)))"#;
    let ((mut store, instance), (mut other, stranger)) = (instantiate(text), instantiate(text));
    let (f, foreign) = (
        instance.func(&store, "f").unwrap(),
        stranger.func(&other, "f").unwrap(),
    );
    let Some(Extern::Table(table)) = instance.export(&store, "t") else {
        panic!()
    };
    let Some(Extern::Global(global)) = instance.export(&store, "g") else {
        panic!()
    };
    let importer =
        Module::from_text(r#"(module (import "m" "f" (func (param funcref))))"#).unwrap();
    let liar = Func::new(&mut store, FuncType::new([], [ValType::FuncRef]), |_, _| {
        Ok(vec![Val::I64(8)])
    })
    .unwrap();
    let failures = [
        (f.call(&mut store, &[]).err(), "expected 1 arguments"),
        (
            f.call(&mut store, &[Val::I64(8)]).err(),
            "argument 0: expected funcref, but was given i64",
        ),
        (
            f.call(&mut store, &[Val::FuncRef(Some(foreign))]).err(),
            "another store",
        ),
        (
            f.call(&mut other, &[Val::FuncRef(None)]).err(),
            "another store",
        ),
        (
            liar.call(&mut store, &[]).err(),
            "result 0: expected funcref",
        ),
        (
            instance.typed_func::<i64, ()>(&store, "f").err(),
            "is (funcref) -> (), not (i64) -> ()",
        ),
        (instance.func(&store, "t").err(), "no function `t`"),
        (
            table.set(&mut store, 0, Val::FuncRef(Some(foreign))).err(),
            "another store",
        ),
        (
            table.set(&mut store, 0, Val::ExternRef(None)).err(),
            "expected funcref",
        ),
        (
            table.set(&mut store, 1, Val::FuncRef(None)).err(),
            "out of bounds",
        ),
        (
            table.grow(&mut store, 1, Val::FuncRef(None)).err(),
            "cannot grow",
        ),
        (global.set(&mut store, Val::I32(1)).err(), "constant"),
        (
            Table::new(&mut store, 1, None, Val::I64(8)).err(),
            "cannot have",
        ),
        (Memory::new(&mut store, 65_537, None).err(), "cannot have"),
        (
            Instance::new(&mut store, &importer, &[foreign.into()]).err(),
            "another store",
        ),
        (
            Instance::new(&mut store, &importer, &[liar.into()]).err(),
            "`m::f` must be a function (funcref) -> ()",
        ),
        (
            Linker::new().instantiate(&mut store, &importer).err(),
            "unknown import: `m::f`",
        ),
    ];
    for (error, expected) in failures {
        let message = error.expect(expected).to_string();
        assert!(message.contains(expected), "{message}");
    }
}

/// Each function calls the next, so every split among threads has calls that cross it.
fn chain(length: usize, faulty: &[usize]) -> Vec<u8> {
    let link = |index| {
        let padding = if faulty.contains(&index) {
            "drop drop".into()
        } else {
            "nop ".repeat(100)
        };
        format!(
            "(func (result i32) (i32.add (call {}) (i32.const 1)) {padding})",
            index + 1
        )
    };
    let links: String = (0..length).map(link).collect();
    text::encode(
        &format!(r#"(module {links} (func (result i32) i32.const 0) (export "run" (func 0)))"#),
        None,
    )
    .unwrap()
}

#[test]
fn threads_compile_one_module_and_run_it() {
    let (bytes, faulty) = (chain(3000, &[]), chain(3000, &[1400, 2999]));
    for threads in [1, 2, 7] {
        let config = Config::new().threads(threads.try_into().unwrap());
        let module = Module::with_config(&bytes, config).unwrap();
        let run = |mut store: Store<()>| {
            let instance = Instance::new(&mut store, &module, &[]).unwrap();
            assert_eq!(
                instance
                    .typed_func::<(), i32>(&store, "run")
                    .unwrap()
                    .call(&mut store, ())
                    .unwrap(),
                3000
            );
        };
        thread::scope(|scope| {
            [Store::new(()), Store::new(())]
                .map(|store| scope.spawn(|| run(store)))
                .map(drop)
        });
        let error = Module::with_config(&faulty, config).unwrap_err();
        assert!(
            matches!(
                error,
                Error::Invalid {
                    function: Some(1400),
                    ..
                }
            ),
            "{error}"
        );
    }
}
