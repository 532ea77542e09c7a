use metavar_lang::{
    AnyExpr, Backend, BinaryOp, Body, Builder, Comparison, Error, Optimization, Optimizations,
    Type, Value,
};

use crate::{backends, compile, compile_for};

const LIBRARY: &[u8] = include_bytes!("../../stencils/x86_64-unknown-linux-gnu.stencils");

const IN_FRAME: Optimizations = Optimizations::ALL
    .without(Optimization::Mem2Reg)
    .without(Optimization::Alignment);

#[test]
fn names_parse_back() {
    for backend in backends() {
        assert_eq!(backend.to_string().parse::<Backend>().unwrap(), backend);
    }
    assert_eq!(
        Backend::Jit(IN_FRAME).to_string(),
        "jit-no-alignment-no-mem2reg"
    );
    assert!(
        "jit-no-speed"
            .parse::<Backend>()
            .unwrap_err()
            .message()
            .contains("choose from jit, interp")
    );
    assert_eq!("llvm-O2".parse::<Backend>().is_ok(), cfg!(feature = "llvm"));
}

/// The bytes of code for a function of two pointers, two indices and an `i64`.
fn code_size(
    optimizations: Optimizations,
    build: impl for<'b> FnOnce(Body<'b>, [AnyExpr<'b>; 5]),
) -> usize {
    let builder = Builder::new();
    let types = [
        Type::Pointer,
        Type::Pointer,
        Type::I32,
        Type::I32,
        Type::I64,
    ];
    builder.define_any(
        builder.declare_any("main", &types, Type::Unit),
        |f, given| build(f, given.try_into().unwrap()),
    );
    let compiled = compile_for(builder, vec![Backend::Jit(optimizations)])
        .next()
        .unwrap();
    compiled.executable.machine_code().unwrap().len()
}

#[test]
fn each_switch_changes_the_code() {
    let size = |optimizations| {
        code_size(optimizations, |f, [a, b, i, j, mut sum]| {
            f.for_(
                i.lt(j),
                || i.set(i + 1),
                || sum += (a.at(i, Type::I64) * 3i64) ^ (b.at(i, Type::I64) + 1i64),
            );
        })
    };
    let packed = Optimizations::ALL.without(Optimization::Alignment);
    assert!(size(Optimizations::ALL) > size(packed));
    for optimization in [
        Optimization::Mem2Reg,
        Optimization::Supernodes,
        Optimization::Temporaries,
        Optimization::JumpRemoval,
    ] {
        assert!(
            size(packed.without(optimization)) > size(packed),
            "{optimization:?}"
        );
    }
}

#[test]
fn reused_slots_leave_room_for_deeper_recursion() {
    let builder = Builder::new();
    let descend = builder.declare::<fn(u32)>("descend");
    builder.define(descend, |f, (depth,)| {
        (0..100).for_each(|_| f.scope(|| _ = f.zeroed::<[u8; 1000]>()));
        f.if_(depth.gt(0), || f.run(descend, (depth - 1,)));
    });
    let without = Backend::Jit(Optimizations::ALL.without(Optimization::SlotReuse));
    let results: Vec<_> = compile_for(builder, vec![Backend::JIT, without])
        .map(|compiled| compiled.try_call(descend, (1000,)))
        .collect();
    assert!(matches!(results[..], [Ok(()), Err(Error::StackOverflow)]));
}

#[test]
fn a_whole_statement_is_one_supernode() {
    // An address that is spelt with a stride of one byte matches no supernode.
    fn spelt_out<'b>(base: AnyExpr<'b>, index: AnyExpr<'b>) -> AnyExpr<'b> {
        base.element(index << 3, 1).load(Type::I64)
    }
    let empty = code_size(IN_FRAME, |_, _| {});
    let stencil = |name: &str, vars: &str| {
        let library = metavar_runtime::Library::open(LIBRARY).unwrap();
        let generator = library.find(name).unwrap();
        let spell = |key| {
            generator
                .assignment(key)
                .map(|(_, value)| value.to_string())
                .collect::<Vec<_>>()
                .join(" ")
        };
        generator
            .variants()
            .find(|&(key, _)| spell(key) == vars)
            .unwrap()
            .1
            .size()
    };
    let assigns = code_size(IN_FRAME, |_, [a, b, i, _, c]| {
        c.set(a.at(i, Type::I64) + b.at(3, Type::I64))
    });
    assert_eq!(assigns - empty, stencil("assign_elements", "u64 Add true"));
    let branches = code_size(IN_FRAME, |f, [a, b, i, j, _]| {
        f.if_(a.at(i, Type::I64).lt(b.at(j, Type::I64)), || {})
    });
    assert_eq!(branches - empty, stencil("branch_elements", "u64 Ge"));
    assert!(
        code_size(IN_FRAME, |f, [a, b, i, j, _]| f
            .if_(spelt_out(a, i).lt(spelt_out(b, j)), || {}))
            > branches
    );
}

#[test]
fn supernodes_agree_with_the_interpreter() {
    use {BinaryOp::*, Comparison::*, Type::*};
    let builder = Builder::new();
    let mut functions = Vec::new();
    for ty in [I8, I16, I32, I64, U8, U16, U32, U64] {
        let function = builder.declare_any("elements", &[Pointer, Pointer, I8, U64], U64);
        builder.define_any(function, |f, given| {
            let [a, b, i, j] = given.try_into().unwrap();
            let (c, digest) = (f.var_any(Value::from_bits(ty, 0)), f.var(0u64));
            for op in [Add, Sub, Mul, And, Or, Xor] {
                for right in [b.at(j, ty), b.at(3, ty)] {
                    c.set(a.at(i, ty).binary(op, right));
                    digest.set(digest * 31 + c.cast(U64).typed::<u64>());
                }
            }
            for (bit, comparison) in [Eq, Ne, Lt, Le, Gt, Ge].into_iter().enumerate() {
                f.if_(a.at(i, ty).compare(comparison, b.at(j, ty)), || {
                    digest.set(digest ^ (1 << bit))
                });
            }
            f.return_any(digest);
        });
        functions.push(function);
    }
    let mut memory = [0u8; 64];
    fastrand::Rng::with_seed(1).fill(&mut memory);
    let (a, b) = (
        Value::from(memory.as_ptr().wrapping_add(32)),
        Value::from(memory.as_ptr()),
    );
    let results = compile(builder).map(|compiled| {
        let indices = (-4..4i8).flat_map(|i| (0..8u64).map(move |j| (i, j)));
        let calls = indices.flat_map(|(i, j)| {
            functions
                .iter()
                .map(move |&function| (function, [a, b, i.into(), j.into()]))
        });
        calls
            .map(|(function, arguments)| {
                // SAFETY: every element is within `memory`.
                unsafe { compiled.executable.call_any(function, &arguments) }.unwrap()
            })
            .collect()
    });
    let results: Vec<Vec<Value>> = results.collect();
    assert!(results.iter().all(|each| *each == results[0]));
}
