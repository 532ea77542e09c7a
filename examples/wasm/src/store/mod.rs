//! Stores, and the handles to what they own.

mod externs;
mod func;
mod instance;
mod linker;
mod typed;
mod value;

use std::fmt;

use crate::Error;
use crate::machine::State;

pub use externs::{Extern, Global, Memory, Table};
pub use func::Func;
pub use instance::Instance;
pub use linker::Linker;
pub use typed::{HostFunction, TypedFunc, WasmType, WasmTypes};
pub use value::{ExternRef, Val};

/// Owns instances with their memories, tables and globals, and the host's data `T`.
///
/// Nothing in it is freed until it is dropped. A handle works only with the store that made it:
/// given another, a method that can fail does so, and any other panics.
pub struct Store<T> {
    state: State,
    host_functions: Vec<func::HostCall<T>>,
    data: T,
}

impl<T> Store<T> {
    /// An empty store.
    pub fn new(data: T) -> Self {
        Self {
            state: State::new(),
            host_functions: Vec::new(),
            data,
        }
    }

    /// The host's data.
    pub fn data(&self) -> &T {
        &self.data
    }

    /// The host's data.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.data
    }

    /// Frees all else, and gives back the host's data.
    pub fn into_data(self) -> T {
        self.data
    }
}

impl<T: Default> Default for Store<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: fmt::Debug> fmt::Debug for Store<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store")
            .field("data", &self.data)
            .finish_non_exhaustive()
    }
}

/// A host function's view of its store.
#[derive(Debug)]
pub struct Caller<'a, T> {
    store: &'a mut Store<T>,
    instance: Option<Instance>,
}

impl<T> Caller<'_, T> {
    /// The host's data.
    pub fn data(&self) -> &T {
        &self.store.data
    }

    /// The host's data.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.store.data
    }

    /// The instance that made the call, unless the host did.
    pub fn instance(&self) -> Option<Instance> {
        self.instance
    }

    /// The calling instance's export called `memory`.
    pub fn memory(&self) -> Result<Memory, Error> {
        let instance = self
            .instance
            .ok_or_else(|| Error::Usage("the caller is the host, which has no memory".into()));
        instance?.memory(self, "memory")
    }
}

/// A [`Store`] or a [`Caller`].
pub trait AsStore: sealed::Access<Self::Data> {
    /// The host's data.
    type Data;
}

mod sealed {
    /// Only this crate can make one. A host function that got at the `Store` could replace it, and
    /// so free the code that called it.
    pub struct Key(pub(super) ());

    pub trait Access<T> {
        fn store(&self, key: Key) -> &super::Store<T>;
        fn store_mut(&mut self, key: Key) -> &mut super::Store<T>;
    }
}

impl<T> AsStore for Store<T> {
    type Data = T;
}

impl<T> sealed::Access<T> for Store<T> {
    fn store(&self, _: sealed::Key) -> &Self {
        self
    }

    fn store_mut(&mut self, _: sealed::Key) -> &mut Self {
        self
    }
}

impl<T> AsStore for Caller<'_, T> {
    type Data = T;
}

impl<T> sealed::Access<T> for Caller<'_, T> {
    fn store(&self, _: sealed::Key) -> &Store<T> {
        self.store
    }

    fn store_mut(&mut self, _: sealed::Key) -> &mut Store<T> {
        self.store
    }
}

fn state<'a, S: AsStore<Data: 'a>>(store: &'a S) -> &'a State {
    &store.store(sealed::Key(())).state
}

fn open<S: AsStore>(store: &mut S) -> &mut Store<S::Data> {
    store.store_mut(sealed::Key(()))
}

/// Which store a handle belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StoreId(u64);

impl StoreId {
    fn of(state: &State) -> Self {
        Self(state.id)
    }

    fn check(self, actual: Self) -> Result<(), Error> {
        if self == actual {
            Ok(())
        } else {
            Err(Error::Usage(
                "a handle was used with another store than its own".into(),
            ))
        }
    }

    #[track_caller]
    fn expect(self, state: &State) {
        assert!(
            self == Self::of(state),
            "a handle was used with another store than its own"
        );
    }
}
