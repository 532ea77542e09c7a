//! Rust types that stand for WebAssembly's, so that calls either way are checked once.

use std::{marker::PhantomData, sync::Arc};

use super::func::Host;
use super::{AsStore, Caller, ExternRef, Func, StoreId, open};
use crate::{Error, FuncType, ValType};

/// `i32`, `u32`, `i64`, `u64`, `f32`, `f64`, `Option<Func>` or `Option<ExternRef>`.
pub trait WasmType: sealed::Bits {}

/// A [`WasmType`], or a tuple of up to twelve.
pub trait WasmTypes: sealed::Slots {}

/// A closure from a [`Caller`] and some [`WasmType`]s to a `Result` of [`WasmTypes`].
pub trait HostFunction<T, Params, Results>: sealed::IntoHost<T, Params, Results> {}

pub(super) mod sealed {
    use super::{Error, Host, StoreId, ValType};

    pub trait Bits: Sized {
        const TYPE: ValType;
        /// An `i32` is zero-extended, as generated code relies on.
        fn into_bits(self, store: StoreId) -> Result<u64, Error>;
        /// # Safety
        ///
        /// The bits are those of this type in this store.
        unsafe fn of_bits(bits: u64, store: StoreId) -> Self;
    }

    pub trait Slots: Sized {
        const TYPES: &[ValType];
        fn write(self, slots: &mut [u64], store: StoreId) -> Result<(), Error>;
        /// # Safety
        ///
        /// The slots hold these types, from this store.
        unsafe fn read(slots: &[u64], store: StoreId) -> Self;
    }

    pub trait IntoHost<T, Params, Results> {
        fn into_host(self) -> Host<T>;
    }
}

use sealed::{Bits, Slots};

macro_rules! plain_types {
    ($($rust:ty as $wasm:ident: $into:expr, $from:expr;)*) => {$(
        impl WasmType for $rust {}

        impl Bits for $rust {
            const TYPE: ValType = ValType::$wasm;

            fn into_bits(self, _: StoreId) -> Result<u64, Error> {
                Ok(u64::from($into(self)))
            }

            unsafe fn of_bits(bits: u64, _: StoreId) -> Self {
                $from(bits)
            }
        }
    )*};
}

plain_types! {
    i32 as I32: i32::cast_unsigned, |bits| bits as i32;
    u32 as I32: u32::from, |bits| bits as u32;
    i64 as I64: i64::cast_unsigned, u64::cast_signed;
    u64 as I64: u64::from, u64::from;
    f32 as F32: f32::to_bits, |bits| f32::from_bits(bits as u32);
    f64 as F64: f64::to_bits, f64::from_bits;
    Option<ExternRef> as ExternRef:
        |value: Self| value.map_or(0, |ExternRef(number)| u64::from(number) + 1),
        |bits: u64| bits.checked_sub(1).map(|number| ExternRef(number as u32));
}

impl WasmType for Option<Func> {}

impl Bits for Option<Func> {
    const TYPE: ValType = ValType::FuncRef;

    fn into_bits(self, store: StoreId) -> Result<u64, Error> {
        self.map_or(Ok(0), |function| {
            function.store.check(store).map(|()| function.bits)
        })
    }

    unsafe fn of_bits(bits: u64, store: StoreId) -> Self {
        (bits != 0).then_some(Func { store, bits })
    }
}

impl<A: WasmType> WasmTypes for A {}

impl<A: WasmType> Slots for A {
    const TYPES: &[ValType] = &[A::TYPE];

    fn write(self, slots: &mut [u64], store: StoreId) -> Result<(), Error> {
        (self,).write(slots, store)
    }

    unsafe fn read(slots: &[u64], store: StoreId) -> Self {
        // SAFETY: the caller makes the same promise.
        unsafe { A::of_bits(slots[0], store) }
    }
}

macro_rules! tuples {
    ($(($($name:ident $index:tt)*))*) => {$(
        impl<$($name: WasmType),*> WasmTypes for ($($name,)*) {}

        #[allow(unused_variables, clippy::unused_unit)]
        impl<$($name: WasmType),*> Slots for ($($name,)*) {
            const TYPES: &[ValType] = &[$($name::TYPE),*];

            fn write(self, slots: &mut [u64], store: StoreId) -> Result<(), Error> {
                $(slots[$index] = self.$index.into_bits(store)?;)*
                Ok(())
            }

            unsafe fn read(slots: &[u64], store: StoreId) -> Self {
                // SAFETY: the caller makes the same promise of each slot.
                ($(unsafe { $name::of_bits(slots[$index], store) },)*)
            }
        }

        impl<T, Closure, $($name: WasmType,)* R: WasmTypes> HostFunction<T, ($($name,)*), R> for Closure
        where
            Closure: Fn(Caller<'_, T>, $($name),*) -> Result<R, Error> + Send + Sync + 'static,
        {
        }

        impl<T, Closure, $($name: WasmType,)* R: WasmTypes> sealed::IntoHost<T, ($($name,)*), R> for Closure
        where
            Closure: Fn(Caller<'_, T>, $($name),*) -> Result<R, Error> + Send + Sync + 'static,
        {
            fn into_host(self) -> Host<T> {
                Host {
                    ty: function_type::<($($name,)*), R>(),
                    call: Arc::new(move |caller, slots| {
                        let store = StoreId::of(&caller.store.state);
                        // SAFETY: callers of this function have been checked against its type.
                        let _arguments: ($($name,)*) = unsafe { Slots::read(slots, store) };
                        self(caller, $(_arguments.$index),*)?.write(slots, store)
                    }),
                }
            }
        }
    )*};
}

tuples! {
    ()
    (A 0)
    (A 0 B 1)
    (A 0 B 1 C 2)
    (A 0 B 1 C 2 D 3)
    (A 0 B 1 C 2 D 3 E 4)
    (A 0 B 1 C 2 D 3 E 4 F 5)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10)
    (A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11)
}

fn function_type<P: WasmTypes, R: WasmTypes>() -> FuncType {
    FuncType::new(P::TYPES.iter().copied(), R::TYPES.iter().copied())
}

/// A function that is known to take `P` and give `R`.
#[derive(Debug)]
pub struct TypedFunc<P, R>(Func, PhantomData<fn(P) -> R>);

impl<P, R> Clone for TypedFunc<P, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, R> Copy for TypedFunc<P, R> {}

impl<P: WasmTypes, R: WasmTypes> TypedFunc<P, R> {
    /// `ty` is the function's own type.
    pub(super) fn new(function: Func, ty: &FuncType) -> Result<Self, Error> {
        if ty.params() == P::TYPES && ty.results() == R::TYPES {
            Ok(Self(function, PhantomData))
        } else {
            Err(Error::Usage(format!(
                "the function's type is {ty}, not {}",
                function_type::<P, R>()
            )))
        }
    }

    /// Calls it.
    ///
    /// # Errors
    ///
    /// If it traps, or if a host function fails.
    pub fn call(&self, store: &mut impl AsStore, arguments: P) -> Result<R, Error> {
        let id = self.0.store;
        // SAFETY: `new` checked that these are the function's types.
        unsafe {
            self.0.call_unchecked(
                open(store),
                |slots| arguments.write(slots, id),
                |slots| R::read(slots, id),
            )
        }
    }
}
