//! The guest stays inside its memory and its stack, and hostile shapes compile in linear space.

use std::thread;

use metavar_wasm::{Module, Trap, Val, text};

use crate::instantiate;

#[test]
fn no_address_and_offset_reach_outside_the_memory() {
    let offsets: [u32; 7] = [0, 65_528, 65_529, (1 << 30) - 1, 1 << 30, 1 << 31, u32::MAX];
    let addresses: [u32; 7] = [0, 1, 65_528, (1 << 30) - 1, 1 << 31, u32::MAX - 7, u32::MAX];
    for (offset, address) in offsets
        .into_iter()
        .flat_map(|offset| addresses.map(|address| (offset, address)))
    {
        // Each of these leaves the address in its register by another route.
        let routes = [
            "(local.get 0)".into(),
            format!("(i32.const {address})"),
            "(i32.wrap_i64 (i64.or (i64.extend_i32_s (local.get 0)) (i64.const 0x7fff00000000)))"
                .into(),
            "(i32.add (i32.sub (local.get 0) (i32.const 9)) (i32.const 9))".into(),
            "(i32.reinterpret_f32 (f32.reinterpret_i32 (local.get 0)))".into(),
        ];
        let accesses = routes.iter().flat_map(|base: &String| {
            [
                format!("(drop (i64.load offset={offset} {base}))"),
                format!("(i64.store offset={offset} {base} (i64.const 1))"),
            ]
        });
        let functions = accesses
            .enumerate()
            .map(|(index, access)| format!(r#"(func (export "{index}") (param i32) {access})"#));
        let (mut store, instance) = instantiate(&format!(
            "(module (memory 1) {})",
            String::from_iter(functions)
        ));
        let expected = (u64::from(address) + u64::from(offset) + 8 > 65_536)
            .then_some(Trap::MemoryOutOfBounds);
        for index in 0..2 * routes.len() {
            let outcome = instance
                .typed_func::<u32, ()>(&store, &index.to_string())
                .unwrap()
                .call(&mut store, address);
            assert_eq!(
                outcome.err().map(|error| error.trap().unwrap()),
                expected,
                "{index}: {address} + {offset}"
            );
        }
    }
}

#[test]
fn unreachable_code_is_held_to_the_limit_on_operands() {
    let (words, count) = ("i32 ".repeat(1000), 1100);
    let text = format!(
        "(module (type $t (func (param {words}) (result {words}))) (func {} {} unreachable))",
        "unreachable block (type $t) end block ".repeat(count),
        "unreachable end ".repeat(count),
    );
    let error = Module::from_text(&text).unwrap_err().to_string();
    assert!(error.contains("values on the operand stack"), "{error}");
}

#[test]
fn all_of_the_largest_memory_is_reachable() {
    let (mut store, instance) = instantiate(
        r#"(module (memory 65535) (func (export "run") (result i32 i32 i64)
             (memory.grow (i32.const 1)) (memory.grow (i32.const 1))
             (i64.store offset=0xfffffff0 (i32.const 8) (i64.const -2)) (i64.load (i32.const -8))))"#,
    );
    let results = instance
        .func(&store, "run")
        .unwrap()
        .call(&mut store, &[])
        .unwrap();
    assert_eq!(results, [Val::I32(65_535), Val::I32(-1), Val::I64(-2)]);
}

#[test]
fn recursion_traps_on_threads_of_any_size() {
    let locals = "i64 ".repeat(49_999);
    let text = format!(
        r#"(module (type $t (func)) (table funcref (elem $indirect))
             (func $bare (export "bare") call $bare)
             (func $indirect (export "indirect") (call_indirect (type $t) (i32.const 0)))
             (func $wide (export "wide") (local {locals}) call $wide)
             (func $count (export "count") (param i32) (result i32)
               (if (result i32) (local.get 0)
                 (then (i32.add (call $count (i32.sub (local.get 0) (i32.const 1))) (i32.const 1)))
                 (else (i32.const 0)))))"#
    );
    for (stack_size, depth) in [(192 << 10, 1000), (2 << 20, 40_000), (64 << 20, 250_000)] {
        let (mut store, instance) = instantiate(&text);
        let run = move || {
            for name in ["bare", "indirect", "wide"] {
                let error = instance
                    .func(&store, name)
                    .unwrap()
                    .call(&mut store, &[])
                    .unwrap_err();
                assert_eq!(error.trap(), Some(Trap::StackExhausted));
            }
            instance
                .typed_func::<i32, i32>(&store, "count")
                .unwrap()
                .call(&mut store, depth)
                .unwrap()
        };
        assert_eq!(
            thread::Builder::new()
                .stack_size(stack_size)
                .spawn(run)
                .unwrap()
                .join()
                .unwrap(),
            depth
        );
    }
}

#[test]
fn hostile_shapes_give_code_of_linear_size_that_runs() {
    const N: usize = 20_000;
    let wide = format!("(type $wide (func (result {})))", "i32 ".repeat(1000));
    let drops = "drop ".repeat(999);
    let bodies = [
        // Deep nesting.
        (
            "block ".repeat(N) + "local.get 0 br_if 777 " + &"end ".repeat(N) + "local.get 0",
            1,
        ),
        ("loop ".repeat(N) + &"end ".repeat(N) + "local.get 0", 1),
        // A deep stack of one local, which is then set over and over.
        (
            "local.get 0 ".repeat(N)
                + &"i32.const 5 local.set 0 ".repeat(N)
                + &"i32.add ".repeat(N - 1),
            N as i32,
        ),
        // Many branches that each carry many values to another height.
        (
            format!(
                "block (type $wide) i32.const 9 {} {} br 0 end {drops}",
                "local.get 0 ".repeat(1000),
                "local.get 0 br_if 0 ".repeat(2000)
            ),
            1,
        ),
        // One table with many targets.
        (
            format!(
                "{} local.get 0 br_table {} {} i32.const 3",
                "block ".repeat(N),
                String::from_iter((0..N).map(|n| format!("{n} "))),
                "end ".repeat(N)
            ),
            3,
        ),
    ];
    for (body, expected) in bodies {
        let text =
            format!(r#"(module {wide} (func (export "run") (param i32) (result i32) {body}))"#);
        let module = Module::new(&text::encode(&text, None).unwrap()).unwrap();
        assert!(module.machine_code().len() < 40 * module.wasm_code_size());
        let (mut store, instance) = instantiate(&text);
        assert_eq!(
            instance
                .typed_func::<i32, i32>(&store, "run")
                .unwrap()
                .call(&mut store, 1)
                .unwrap(),
            expected
        );
    }
}

#[test]
fn limits_are_named() {
    let too_many_locals = format!(
        "(module (func (param i32) (local {})))",
        "i32 ".repeat(50_000)
    );
    let too_deep = format!(
        "(module (func $f (result {}) {} unreachable))",
        "i32 ".repeat(1000),
        "call $f ".repeat(1100)
    );
    for (text, expected) in [
        (too_many_locals, "the limit is 50000"),
        (too_deep, "more than 1048576 values"),
    ] {
        let message = Module::from_text(&text).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
