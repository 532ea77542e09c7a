//! What is refused is refused by name, and with its place.

use metavar_wasm::{Config, Error, Module, Spec, text};

fn assert_needs(spec: Spec, cases: &[(&str, &str)]) {
    for (fields, expected) in cases {
        let bytes = text::encode(&format!("(module {fields})"), None).unwrap();
        match Module::with_config(&bytes, Config::new().spec(spec)) {
            Err(Error::Unsupported { proposal, .. }) => assert_eq!(proposal, *expected, "{fields}"),
            other => panic!("{fields}: {other:?}"),
        }
    }
}

#[test]
fn later_proposals() {
    assert_needs(
        Spec::V2,
        &[
            ("(func (param v128))", "simd"),
            ("(func (local v128))", "simd"),
            ("(func (drop (v128.const i64x2 0 0)))", "simd"),
            ("(global v128 (v128.const i64x2 0 0))", "simd"),
            ("(func return_call 0)", "tail-call"),
            ("(tag)", "exceptions"),
            ("(func try_table end)", "exceptions"),
            ("(func try end)", "legacy-exceptions"),
            ("(memory 1 1 shared)", "threads"),
            ("(func atomic.fence)", "threads"),
            ("(memory i64 1)", "memory64"),
            ("(table i64 1 funcref)", "memory64"),
            ("(memory 1) (memory 1)", "multi-memory"),
            ("(memory 1 (pagesize 1))", "custom-page-sizes"),
            (
                "(global i32 (i32.add (i32.const 1) (i32.const 2)))",
                "extended-const",
            ),
            ("(type (struct))", "gc"),
            ("(func (drop (ref.null any)))", "gc"),
            ("(func (param (ref func)))", "function-references"),
            ("(func (local (ref null 0)))", "function-references"),
            (
                "(func unreachable i64.mul_wide_s unreachable)",
                "wide-arithmetic",
            ),
        ],
    );
    let component = Module::new(b"\0asm\x0d\0\x01\0").unwrap_err().to_string();
    assert!(component.contains("`component-model`"), "{component}");
}

#[test]
fn version_2_under_version_1() {
    assert_needs(
        Spec::V1,
        &[
            ("(func (result i32 i32) unreachable)", "multi-value"),
            (
                "(func (drop (i32.extend8_s (i32.const 0))))",
                "sign-extension",
            ),
            (
                "(func (drop (i32.trunc_sat_f32_s (f32.const 0))))",
                "saturating-float-to-int",
            ),
            ("(memory 1) (func unreachable memory.fill)", "bulk-memory"),
            ("(func (local externref))", "reference-types"),
        ],
    );
}

#[test]
fn an_invalid_body_is_located() {
    let error = Module::from_text(
        r#"(module (import "" "" (func)) (func (drop (i32.eqz (f32.const 0)))))"#,
    )
    .unwrap_err();
    assert_eq!(
        error.to_string(),
        "invalid module: type mismatch: expected i32, found f32 (in function 1, at offset 0x24)"
    );
}
