//! Resolves imports by name.

use std::collections::HashMap;
use std::fmt;

use super::func::Host;
use super::{AsStore, Extern, Func, HostFunction, Instance, open};
use crate::{Error, Module};

enum Definition<T> {
    Extern(Extern),
    Host(Host<T>),
}

/// Names for modules to import. A later definition replaces an earlier one of the same name.
///
/// One that holds only host functions serves any number of stores.
pub struct Linker<T> {
    modules: HashMap<String, HashMap<String, Definition<T>>>,
}

impl<T> Linker<T> {
    /// A linker with no names.
    pub fn new() -> Self {
        Self {
            modules: HashMap::new(),
        }
    }

    /// Names an item of a store.
    pub fn define(&mut self, module: &str, name: &str, item: impl Into<Extern>) -> &mut Self {
        self.insert(module, name, Definition::Extern(item.into()))
    }

    /// Names a host function, as [`Func::wrap`] takes it.
    pub fn func<P, R>(
        &mut self,
        module: &str,
        name: &str,
        function: impl HostFunction<T, P, R>,
    ) -> &mut Self {
        self.insert(module, name, Definition::Host(function.into_host()))
    }

    /// Makes `module` stand for the exports of `instance`, and nothing else.
    pub fn instance(
        &mut self,
        store: &impl AsStore<Data = T>,
        module: &str,
        instance: Instance,
    ) -> &mut Self {
        let exports = instance
            .exports(store)
            .map(|(name, item)| (name.into(), Definition::Extern(item)));
        self.modules.insert(module.into(), exports.collect());
        self
    }

    fn insert(&mut self, module: &str, name: &str, definition: Definition<T>) -> &mut Self {
        self.modules
            .entry(module.into())
            .or_default()
            .insert(name.into(), definition);
        self
    }

    /// As [`Instance::new`], with each import found by its name.
    pub fn instantiate(
        &self,
        store: &mut impl AsStore<Data = T>,
        module: &Module,
    ) -> Result<Instance, Error> {
        let resolve =
            |(module, name)| match self.modules.get(module).and_then(|names| names.get(name)) {
                Some(Definition::Extern(item)) => Ok(*item),
                Some(Definition::Host(host)) => {
                    Func::from_host(open(store), host).map(Extern::Func)
                }
                None => Err(Error::Link(format!(
                    "unknown import: `{module}::{name}` has not been defined"
                ))),
            };
        let imports = module
            .imports()
            .map(resolve)
            .collect::<Result<Vec<_>, _>>()?;
        Instance::new(store, module, &imports)
    }
}

impl<T> Default for Linker<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Linker<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Linker")
            .field("modules", &self.modules.keys())
            .finish()
    }
}
