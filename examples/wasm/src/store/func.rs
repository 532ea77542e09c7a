//! Functions, of the guest's or the host's.

use std::{ptr, sync::Arc};

use super::{
    AsStore, Caller, HostFunction, Instance, Store, StoreId, TypedFunc, Val, WasmTypes, open, state,
};
use crate::machine::{self, Function, MAX_PARAMS, Owned, State};
use crate::{Error, FuncType, ValType};

/// Finds its arguments in the slots, and leaves its results there.
pub(super) type HostCall<T> =
    Arc<dyn Fn(Caller<'_, T>, &mut [u64]) -> Result<(), Error> + Send + Sync>;

/// A host function that belongs to no store yet. `call` agrees with `ty`.
pub struct Host<T> {
    pub(super) ty: FuncType,
    pub(super) call: HostCall<T>,
}

/// A function in a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Func {
    pub(super) store: StoreId,
    /// The address of its `Function`.
    pub(super) bits: u64,
}

impl Func {
    /// A host function whose type is that of a closure: a [`Caller`] and up to twelve
    /// [`WasmType`](crate::WasmType)s, to a `Result` of [`WasmTypes`].
    pub fn wrap<S: AsStore, Params, Results>(
        store: &mut S,
        function: impl HostFunction<S::Data, Params, Results>,
    ) -> Result<Self, Error> {
        Self::from_host(open(store), &function.into_host())
    }

    /// A host function of any type. It fails when called if its results are not of that type.
    pub fn new<S: AsStore>(
        store: &mut S,
        ty: FuncType,
        function: impl Fn(Caller<'_, S::Data>, &[Val]) -> Result<Vec<Val>, Error>
        + Send
        + Sync
        + 'static,
    ) -> Result<Self, Error> {
        if ty.params().len().max(ty.results().len()) > MAX_PARAMS {
            return Err(Error::Usage(format!(
                "a function has at most {MAX_PARAMS} parameters and as many results"
            )));
        }
        let (id, own_type) = (StoreId::of(state(store)), ty.clone());
        let call: HostCall<S::Data> = Arc::new(move |caller, slots| {
            // SAFETY: callers of this function have been checked against its type.
            let arguments = unsafe { read_values(own_type.params(), slots, id) };
            write_values(
                "result",
                own_type.results(),
                &function(caller, &arguments)?,
                slots,
                id,
            )
        });
        Self::from_host(open(store), &Host { ty, call })
    }

    pub(super) fn from_host<T>(store: &mut Store<T>, host: &Host<T>) -> Result<Self, Error> {
        let function = Owned::<Function>::new(Function {
            code: machine::host_function_code()?,
            context: store.state.root.as_ptr(),
            memory: ptr::null_mut(),
            type_id: store.state.type_id(&host.ty),
            host: store.host_functions.len(),
        });
        let bits = function.as_ptr().expose_provenance() as u64;
        store.host_functions.push(host.call.clone());
        store.state.host_functions.push(function);
        Ok(Self {
            store: StoreId::of(&store.state),
            bits,
        })
    }

    /// Its type.
    pub fn ty<'a, S: AsStore<Data: 'a>>(&self, store: &'a S) -> &'a FuncType {
        self.type_in(state(store))
    }

    pub(super) fn type_in(self, state: &State) -> &FuncType {
        self.store.expect(state);
        // SAFETY: a handle is made only from a live function of its store, which this is.
        let function = unsafe { &*ptr::with_exposed_provenance::<Function>(self.bits as usize) };
        &state.types[function.type_id as usize]
    }

    /// Calls it.
    ///
    /// # Errors
    ///
    /// If the arguments do not suit it, if it traps, or if a host function fails.
    pub fn call(&self, store: &mut impl AsStore, arguments: &[Val]) -> Result<Vec<Val>, Error> {
        self.store.check(StoreId::of(state(store)))?;
        let ty = self.ty(store).clone();
        let write =
            |slots: &mut [u64]| write_values("argument", ty.params(), arguments, slots, self.store);
        // SAFETY: `write` checks the arguments against the function's type, and the results have it.
        unsafe {
            self.call_unchecked(open(store), write, |slots| {
                read_values(ty.results(), slots, self.store)
            })
        }
    }

    /// A handle that needs no further checks or allocation to call, if the types are right.
    pub fn typed<P: WasmTypes, R: WasmTypes>(
        &self,
        store: &impl AsStore,
    ) -> Result<TypedFunc<P, R>, Error> {
        self.store.check(StoreId::of(state(store)))?;
        TypedFunc::new(*self, self.ty(store))
    }

    /// # Safety
    ///
    /// `write` gives valid bits for each parameter.
    pub(super) unsafe fn call_unchecked<T, R>(
        self,
        store: &mut Store<T>,
        write: impl FnOnce(&mut [u64]) -> Result<(), Error>,
        read: impl FnOnce(&[u64]) -> R,
    ) -> Result<R, Error> {
        self.store.check(StoreId::of(&store.state))?;
        let store = ptr::from_mut(store);
        // SAFETY: the store is borrowed for the whole call, and owns the function.
        unsafe {
            let function = &*ptr::with_exposed_provenance::<Function>(self.bits as usize);
            machine::call(
                &raw mut (*store).state,
                (store.cast(), dispatch::<T>),
                function,
                write,
                read,
            )
        }
    }
}

/// # Safety
///
/// `store` is a `Store<T>` that nothing else is using.
unsafe fn dispatch<T>(
    store: *mut (),
    host: usize,
    caller: usize,
    slots: &mut [u64],
) -> Result<(), Error> {
    // SAFETY: as the caller promises.
    let store = unsafe { &mut *store.cast::<Store<T>>() };
    let call = Arc::as_ptr(&store.host_functions[host]);
    let id = StoreId::of(&store.state);
    let instance = (caller < store.state.instances.len()).then_some(Instance {
        store: id,
        index: caller,
    });
    // SAFETY: the store keeps the closure until it is dropped, which a `Caller` cannot bring about.
    unsafe { (*call)(Caller { store, instance }, slots) }
}

fn write_values(
    what: &str,
    types: &[ValType],
    values: &[Val],
    slots: &mut [u64],
    store: StoreId,
) -> Result<(), Error> {
    if values.len() != types.len() {
        return Err(Error::Usage(format!(
            "expected {} {what}s, but was given {}",
            types.len(),
            values.len()
        )));
    }
    for (index, (&ty, value)) in types.iter().zip(values).enumerate() {
        slots[index] = value
            .to_bits(ty, store)
            .map_err(|error| Error::Usage(format!("{what} {index}: {error}")))?;
    }
    Ok(())
}

/// # Safety
///
/// The slots hold values of these types, from this store.
unsafe fn read_values(types: &[ValType], slots: &[u64], store: StoreId) -> Vec<Val> {
    // SAFETY: as the caller promises.
    types
        .iter()
        .zip(slots)
        .map(|(&ty, &bits)| unsafe { Val::from_bits(ty, bits, store) })
        .collect()
}
