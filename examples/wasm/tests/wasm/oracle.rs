//! Runs a module here and in `wasmi`, and compares all that can be observed.

use metavar_wasm::{
    Error, Extern, ExternRef, Func, FuncType, Global, Instance, Memory, Module, Store, Table, Trap,
};
use metavar_wasm::{Val, ValType};
use wasmi::{ExternType, Nullable, TrapCode};

const FUEL: u64 = 200_000;
const EDGES: [i64; 8] = [
    0,
    1,
    -1,
    2,
    65_535,
    i32::MIN as i64,
    i32::MAX as i64,
    i64::MIN,
];

/// How many calls were compared.
#[derive(Debug, Default)]
pub struct Tally {
    pub returns: u64,
    pub traps: u64,
}

/// A value that both engines can take and give. A reference is told only from null.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Bits(ValType, u64);

impl Bits {
    fn new(ty: wasmi::ValType, bits: u64) -> Self {
        match ty {
            wasmi::ValType::I32 => Self(ValType::I32, bits & 0xffff_ffff),
            wasmi::ValType::I64 => Self(ValType::I64, bits),
            wasmi::ValType::F32 => Self(ValType::F32, (bits as i64 as f32 / 4.0).to_bits().into()),
            wasmi::ValType::F64 => Self(ValType::F64, (bits as i64 as f64 / 4.0).to_bits()),
            wasmi::ValType::FuncRef => Self(ValType::FuncRef, 0),
            _ => Self(ValType::ExternRef, 0),
        }
    }

    fn ours(self) -> Val {
        match self.0 {
            ValType::I32 => Val::I32(self.1 as i32),
            ValType::I64 => Val::I64(self.1 as i64),
            ValType::F32 => Val::F32(f32::from_bits(self.1 as u32)),
            ValType::F64 => Val::F64(f64::from_bits(self.1)),
            ValType::FuncRef => Val::FuncRef(None),
            _ => Val::ExternRef(None::<ExternRef>),
        }
    }

    fn theirs(self) -> wasmi::Val {
        match self.0 {
            ValType::I32 => wasmi::Val::I32(self.1 as i32),
            ValType::I64 => wasmi::Val::I64(self.1 as i64),
            ValType::F32 => wasmi::Val::F32(wasmi::F32::from_bits(self.1 as u32)),
            ValType::F64 => wasmi::Val::F64(wasmi::F64::from_bits(self.1)),
            ValType::FuncRef => wasmi::Val::FuncRef(Nullable::Null),
            _ => wasmi::Val::ExternRef(Nullable::Null),
        }
    }

    fn of_ours(value: &Val) -> Self {
        let bits = match *value {
            Val::I32(value) => value.cast_unsigned().into(),
            Val::I64(value) => value.cast_unsigned(),
            Val::F32(value) => value.to_bits().into(),
            Val::F64(value) => value.to_bits(),
            Val::FuncRef(None) | Val::ExternRef(None) => 0,
            _ => 1,
        };
        Self(value.ty(), bits)
    }

    fn of_theirs(value: &wasmi::Val) -> Self {
        match value {
            wasmi::Val::I32(value) => Self(ValType::I32, value.cast_unsigned().into()),
            wasmi::Val::I64(value) => Self(ValType::I64, value.cast_unsigned()),
            wasmi::Val::F32(value) => Self(ValType::F32, value.to_bits().into()),
            wasmi::Val::F64(value) => Self(ValType::F64, value.to_bits()),
            wasmi::Val::FuncRef(value) => Self(ValType::FuncRef, (!value.is_null()).into()),
            wasmi::Val::ExternRef(value) => Self(ValType::ExternRef, (!value.is_null()).into()),
            wasmi::Val::V128(_) => unreachable!("SIMD is off"),
        }
    }
}

/// What an imported function does: it stirs its arguments into the store, and returns from that.
fn host_function(
    digest: &mut u64,
    arguments: impl Iterator<Item = Bits>,
    ty: &wasmi::FuncType,
) -> Vec<Bits> {
    let mut stir = |bits: u64| {
        *digest = (*digest ^ bits)
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .rotate_left(23)
            | 1;
        *digest
    };
    arguments.for_each(|argument| _ = stir(argument.1));
    ty.results()
        .iter()
        .map(|&ty| Bits::new(ty, stir(1)))
        .collect()
}

struct Engines {
    ours: Store<u64>,
    theirs: wasmi::Store<u64>,
}

impl Engines {
    fn import(&mut self, ty: &ExternType) -> (Extern, wasmi::Extern) {
        let Self { ours, theirs } = self;
        match ty.clone() {
            ExternType::Func(ty) => {
                let list = |types: &[wasmi::ValType]| {
                    Vec::from_iter(types.iter().map(|&ty| Bits::new(ty, 0).0))
                };
                let (our_type, same) = (
                    FuncType::new(list(ty.params()), list(ty.results())),
                    ty.clone(),
                );
                let ours = Func::new(ours, our_type, move |mut caller, arguments| {
                    let results = host_function(
                        caller.data_mut(),
                        arguments.iter().map(Bits::of_ours),
                        &same,
                    );
                    Ok(results.into_iter().map(Bits::ours).collect())
                });
                let theirs =
                    wasmi::Func::new(theirs, ty.clone(), move |mut caller, arguments, slots| {
                        let results = host_function(
                            caller.data_mut(),
                            arguments.iter().map(Bits::of_theirs),
                            &ty,
                        );
                        slots
                            .iter_mut()
                            .zip(results)
                            .for_each(|(slot, result)| *slot = result.theirs());
                        Ok(())
                    });
                (ours.unwrap().into(), theirs.into())
            }
            ExternType::Global(ty) => {
                let value = Bits::new(ty.content(), 7);
                let ours = Global::new(ours, value.ours(), ty.mutability().is_mut()).unwrap();
                (
                    ours.into(),
                    wasmi::Global::new(theirs, value.theirs(), ty.mutability()).into(),
                )
            }
            ExternType::Memory(ty) => {
                let ours = Memory::new(
                    ours,
                    ty.minimum() as u32,
                    ty.maximum().map(|max| max as u32),
                )
                .unwrap();
                (ours.into(), wasmi::Memory::new(theirs, ty).unwrap().into())
            }
            ExternType::Table(ty) => {
                let null = Bits::new(ty.element().into(), 0).ours();
                let ours = Table::new(
                    ours,
                    ty.minimum() as u32,
                    ty.maximum().map(|max| max as u32),
                    null,
                )
                .unwrap();
                (
                    ours.into(),
                    wasmi::Table::new(theirs, ty, wasmi::Ref::null(ty.element()))
                        .unwrap()
                        .into(),
                )
            }
        }
    }

    fn compare_state(&self, ours: Instance, theirs: wasmi::Instance) {
        assert_eq!(
            self.ours.data(),
            self.theirs.data(),
            "the arguments of host functions differ"
        );
        for (name, export) in ours.exports(&self.ours) {
            match (export, theirs.get_export(&self.theirs, name).unwrap()) {
                (Extern::Memory(ours), wasmi::Extern::Memory(theirs)) => {
                    assert!(
                        ours.data(&self.ours) == theirs.data(&self.theirs),
                        "memory {name:?} differs"
                    );
                }
                (Extern::Global(ours), wasmi::Extern::Global(theirs)) => {
                    let theirs = Bits::of_theirs(&theirs.get(&self.theirs));
                    assert_eq!(
                        Bits::of_ours(&ours.get(&self.ours)),
                        theirs,
                        "global {name:?}"
                    );
                }
                (Extern::Table(ours), wasmi::Extern::Table(theirs)) => {
                    let ours = (0..)
                        .map_while(|index| ours.get(&self.ours, index))
                        .map(|item| Bits::of_ours(&item));
                    let theirs = (0..).map_while(|index| theirs.get(&self.theirs, index));
                    assert!(
                        ours.eq(theirs.map(|item| Bits::of_theirs(&item.into()))),
                        "table {name:?} differs"
                    );
                }
                (Extern::Func(_), wasmi::Extern::Func(_)) => {}
                _ => panic!("export {name:?} is of another kind"),
            }
        }
    }
}

/// Whether `wasmi` stopped at a limit of its own, after which the two cannot be compared.
fn gave_up(error: &wasmi::Error) -> bool {
    matches!(
        error.as_trap_code(),
        Some(TrapCode::OutOfFuel | TrapCode::StackOverflow)
    ) || matches!(error.kind(), wasmi::errors::ErrorKind::Translation(_))
}

fn compare_traps(ours: &Error, theirs: &wasmi::Error) {
    let expected = match ours.trap().unwrap_or_else(|| panic!("{ours}")) {
        Trap::Unreachable => TrapCode::UnreachableCodeReached,
        Trap::MemoryOutOfBounds => TrapCode::MemoryOutOfBounds,
        Trap::TableOutOfBounds | Trap::UndefinedElement => TrapCode::TableOutOfBounds,
        Trap::UninitializedElement => TrapCode::IndirectCallToNull,
        Trap::IndirectCallTypeMismatch => TrapCode::BadSignature,
        Trap::DivisionByZero => TrapCode::IntegerDivisionByZero,
        Trap::IntegerOverflow => TrapCode::IntegerOverflow,
        Trap::InvalidConversion => TrapCode::BadConversionToInteger,
        _ => TrapCode::StackOverflow,
    };
    // An element segment that does not fit has no code there.
    assert_eq!(
        theirs.as_trap_code().unwrap_or(TrapCode::TableOutOfBounds),
        expected,
        "{theirs}"
    );
}

/// Calls each export twice. `wasmi` goes first, with fuel, so that an endless loop never runs here.
pub fn compare(bytes: &[u8], random: &mut fastrand::Rng, tally: &mut Tally) {
    let module = Module::new(bytes).unwrap();
    let engine = wasmi::Engine::new(wasmi::Config::default().consume_fuel(true));
    let their_module = wasmi::Module::new(&engine, bytes).unwrap();
    let mut engines = Engines {
        ours: Store::new(0),
        theirs: wasmi::Store::new(&engine, 0),
    };

    // `wasmi` lists imports by kind, and within a kind in the module's order.
    let (mut our_imports, their_imports): (Vec<_>, Vec<_>) = their_module
        .imports()
        .map(|import| engines.import(import.ty()))
        .unzip();
    let our_imports = import_kinds(bytes).into_iter().map(|kind| {
        let is_of_kind = |item: &Extern| {
            matches!(
                (item, kind),
                (Extern::Func(_), 0)
                    | (Extern::Table(_), 1)
                    | (Extern::Memory(_), 2)
                    | (Extern::Global(_), 3)
            )
        };
        our_imports.remove(our_imports.iter().position(is_of_kind).unwrap())
    });

    engines.theirs.set_fuel(FUEL).unwrap();
    let theirs = wasmi::Instance::new(&mut engines.theirs, &their_module, &their_imports);
    if theirs.as_ref().is_err_and(gave_up) {
        return;
    }
    let (ours, theirs) = match (
        Instance::new(&mut engines.ours, &module, &Vec::from_iter(our_imports)),
        theirs,
    ) {
        (Ok(ours), Ok(theirs)) => (ours, theirs),
        (Err(ours), Err(theirs)) => return compare_traps(&ours, &theirs),
        (ours, theirs) => panic!("instantiation gave {ours:?}, but in wasmi {theirs:?}"),
    };
    engines.compare_state(ours, theirs);

    for name in module.exports().chain(module.exports()) {
        let Some(function) = theirs.get_func(&engines.theirs, name) else {
            continue;
        };
        let ty = function.ty(&engines.theirs);
        let mut bits = || {
            if random.bool() {
                EDGES[random.usize(..EDGES.len())]
            } else {
                random.i64(..) >> random.u32(..64)
            }
        };
        let arguments = Vec::from_iter(
            ty.params()
                .iter()
                .map(|&ty| Bits::new(ty, bits().cast_unsigned())),
        );
        let mut results = Vec::from_iter(ty.results().iter().map(|&ty| Bits::new(ty, 0).theirs()));

        engines.theirs.set_fuel(FUEL).unwrap();
        let their_arguments = Vec::from_iter(arguments.iter().map(|bits| bits.theirs()));
        let expected = function.call(&mut engines.theirs, &their_arguments, &mut results);
        if expected.as_ref().is_err_and(gave_up) {
            return;
        }
        let our_arguments = Vec::from_iter(arguments.iter().map(|bits| bits.ours()));
        match (
            ours.func(&engines.ours, name)
                .unwrap()
                .call(&mut engines.ours, &our_arguments),
            expected,
        ) {
            (Ok(actual), Ok(())) => {
                let expected = Vec::from_iter(results.iter().map(Bits::of_theirs));
                assert_eq!(
                    Vec::from_iter(actual.iter().map(Bits::of_ours)),
                    expected,
                    "{name:?} of {arguments:?}"
                );
                tally.returns += 1;
            }
            (Err(ours), Err(theirs)) => {
                compare_traps(&ours, &theirs);
                tally.traps += 1;
            }
            (ours, theirs) => {
                panic!("{name:?} of {arguments:?} gave {ours:?}, but in wasmi {theirs:?}")
            }
        }
    }
    engines.compare_state(ours, theirs);
}

/// The kind of each import, as the binary format numbers them.
fn import_kinds(bytes: &[u8]) -> Vec<u8> {
    use wasmparser::{Parser, Payload, TypeRef};
    let imports = Parser::new(0)
        .parse_all(bytes)
        .filter_map(|payload| match payload.unwrap() {
            Payload::ImportSection(imports) => Some(imports.into_imports()),
            _ => None,
        });
    let kind = |import: wasmparser::Result<wasmparser::Import<'_>>| match import.unwrap().ty {
        TypeRef::Table(_) => 1,
        TypeRef::Memory(_) => 2,
        TypeRef::Global(_) => 3,
        _ => 0,
    };
    imports.flatten().map(kind).collect()
}

/// Checks each seed, and names the one that fails. `METAVAR_WASM_SEEDS=FIRST..END` overrides them.
pub fn for_seeds(default: std::ops::Range<u64>, mut check: impl FnMut(&mut fastrand::Rng)) {
    let chosen = std::env::var("METAVAR_WASM_SEEDS").ok().map(|text| {
        let (first, end) = text
            .split_once("..")
            .expect("METAVAR_WASM_SEEDS is FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    for seed in chosen.unwrap_or(default) {
        let check = std::panic::AssertUnwindSafe(|| check(&mut fastrand::Rng::with_seed(seed)));
        assert!(
            std::panic::catch_unwind(check).is_ok(),
            "to repeat: METAVAR_WASM_SEEDS={seed}..{}",
            seed + 1
        );
    }
}
