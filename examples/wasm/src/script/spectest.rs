//! The module `spectest`, which every script may import.

use crate::ValType::{F32, F64, I32, I64};
use crate::{Error, Func, FuncType, Global, Linker, Memory, Store, Table, Val};

pub fn linker(store: &mut Store<()>) -> Result<Linker<()>, Error> {
    let mut linker = Linker::new();
    let printers: [(_, &[_]); _] = [
        ("print", &[]),
        ("print_i32", &[I32]),
        ("print_i64", &[I64]),
        ("print_f32", &[F32]),
        ("print_f64", &[F64]),
        ("print_i32_f32", &[I32, F32]),
        ("print_f64_f64", &[F64, F64]),
    ];
    for (name, params) in printers {
        // No script asserts anything of what they print.
        let printer = Func::new(store, FuncType::new(params.iter().copied(), []), |_, _| {
            Ok(Vec::new())
        })?;
        linker.define("spectest", name, printer);
    }
    for value in [
        Val::I32(666),
        Val::I64(666),
        Val::F32(666.6),
        Val::F64(666.6),
    ] {
        linker.define(
            "spectest",
            &format!("global_{}", value.ty()),
            Global::new(store, value, false)?,
        );
    }
    linker.define(
        "spectest",
        "table",
        Table::new(store, 10, Some(20), Val::FuncRef(None))?,
    );
    linker.define("spectest", "memory", Memory::new(store, 1, Some(2))?);
    Ok(linker)
}
