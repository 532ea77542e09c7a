//! Instantiation, and an instance's exports.

use std::ptr;

use super::{
    AsStore, Extern, Func, Global, Memory, StoreId, Table, TypedFunc, WasmTypes, open, state,
};
use crate::machine::{
    Context, ContextLayout, Elements, Function, InstanceState, LinearMemory, Owned, State,
};
use crate::structure::{ElementMode, Export};
use crate::{Error, Module, Trap};

/// A module that has been given its imports and its own state, in a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instance {
    pub(super) store: StoreId,
    pub(super) index: usize,
}

impl Instance {
    /// Instantiates `module` with its imports in order, and runs its start function.
    ///
    /// # Errors
    ///
    /// If an import does not suit, a segment does not fit, or the start function fails. What was
    /// written to imported memories and tables by then stays written.
    pub fn new(
        store: &mut impl AsStore,
        module: &Module,
        imports: &[Extern],
    ) -> Result<Self, Error> {
        let state = &mut open(store).state;
        check_imports(state, module, imports)?;
        let instance = allocate(state, module, imports)?;
        let (id, index) = (StoreId::of(state), state.instances.len());
        let start = module.structure().start.map(|function| Func {
            store: id,
            bits: instance.function(function),
        });
        state.instances.push(instance);
        initialize(state, module, index)?;
        if let Some(start) = start {
            start.call(store, &[])?;
        }
        Ok(Self { store: id, index })
    }

    /// The export called `name`.
    pub fn export(&self, store: &impl AsStore, name: &str) -> Option<Extern> {
        let instance = self.state(state(store));
        self.resolve(instance, *instance.module.structure().exports.get(name)?)
    }

    /// Its exports, sorted by name.
    pub fn exports<'a, S: AsStore<Data: 'a>>(
        self,
        store: &'a S,
    ) -> impl Iterator<Item = (&'a str, Extern)> {
        let instance = self.state(state(store));
        let exports = instance.module.structure().exports.iter();
        exports.filter_map(move |(name, &export)| Some((&**name, self.resolve(instance, export)?)))
    }

    /// The function exported as `name`.
    pub fn func(&self, store: &impl AsStore, name: &str) -> Result<Func, Error> {
        self.store.check(StoreId::of(state(store)))?;
        match self.export(store, name) {
            Some(Extern::Func(function)) => Ok(function),
            _ => Err(Error::Usage(format!(
                "the module exports no function `{name}`"
            ))),
        }
    }

    /// The function exported as `name`, if it takes `P` and gives `R`.
    pub fn typed_func<P: WasmTypes, R: WasmTypes>(
        &self,
        store: &impl AsStore,
        name: &str,
    ) -> Result<TypedFunc<P, R>, Error> {
        self.func(store, name)?
            .typed(store)
            .map_err(|error| Error::Usage(format!("export `{name}`: {error}")))
    }

    /// The memory exported as `name`.
    pub fn memory(&self, store: &impl AsStore, name: &str) -> Result<Memory, Error> {
        self.store.check(StoreId::of(state(store)))?;
        match self.export(store, name) {
            Some(Extern::Memory(memory)) => Ok(memory),
            _ => Err(Error::Usage(format!(
                "the module exports no memory `{name}`"
            ))),
        }
    }

    fn state(self, state: &State) -> &InstanceState {
        self.store.expect(state);
        &state.instances[self.index]
    }

    fn resolve(self, instance: &InstanceState, export: Export) -> Option<Extern> {
        let store = self.store;
        Some(match export {
            Export::Func(index) => Func {
                store,
                bits: instance.function(index),
            }
            .into(),
            Export::Table(index) => Table {
                store,
                index: instance.tables[index as usize],
            }
            .into(),
            Export::Memory => Memory {
                store,
                index: instance.memory?,
            }
            .into(),
            Export::Global(index) => Global {
                store,
                cell: instance.global(index),
            }
            .into(),
        })
    }
}

fn check_imports(state: &State, module: &Module, imports: &[Extern]) -> Result<(), Error> {
    let wanted = &module.structure().imports;
    if imports.len() != wanted.len() {
        return Err(Error::Link(format!(
            "the module has {} imports, but was given {}",
            wanted.len(),
            imports.len()
        )));
    }
    wanted
        .iter()
        .zip(imports)
        .try_for_each(|(wanted, given)| match given.ty(state)? {
            given if given.satisfies(&wanted.ty) => Ok(()),
            given => Err(Error::Link(format!(
                "incompatible import type: `{}::{}` must be {}, but is {given}",
                wanted.module, wanted.name, wanted.ty
            ))),
        })
}

/// Makes the instance's memory, tables, functions and globals, and the context that leads to them.
fn allocate(
    state: &mut State,
    module: &Module,
    imports: &[Extern],
) -> Result<InstanceState, Error> {
    let (structure, compiled) = (module.structure(), module.compiled());
    let layout = ContextLayout::of(structure);
    let mut context = Owned::<[u64]>::new(vec![0; layout.words()]);

    let (mut memory, mut tables, mut function_count, mut global_count) = (None, Vec::new(), 0, 0);
    for import in imports {
        match import {
            Extern::Memory(imported) => memory = Some(imported.index),
            Extern::Table(table) => tables.push(table.index),
            Extern::Func(function) => {
                context[layout.function(function_count) as usize] = function.bits;
                function_count += 1;
            }
            Extern::Global(global) => {
                context[layout.global(global_count) as usize] = global.cell.address as u64;
                global_count += 1;
            }
        }
    }
    if let (None, Some(limits)) = (memory, structure.memory) {
        memory = Some(state.memories.len());
        state.memories.push(Owned::new(LinearMemory::new(limits)?));
    }
    for &ty in &structure.tables[tables.len()..] {
        tables.push(state.tables.len());
        state.tables.push(Owned::new(Elements::new(ty)?));
    }
    for (index, &table) in (0..).zip(&tables) {
        context[layout.table(index) as usize] =
            state.tables[table].as_ptr().expose_provenance() as u64;
    }
    for (index, ty) in (0..).zip(&structure.types) {
        context[layout.type_id(index) as usize] = state.type_id(ty);
    }

    let header = context.as_ptr().cast::<Context>();
    let stack_limit = state.stack_limit()?;
    let linear = memory.map(|memory| &state.memories[memory]);
    let base = linear.map_or(ptr::null_mut(), |memory| memory.base());
    let memory_size = linear.map_or(ptr::null_mut(), |memory| memory.as_ptr().cast());
    let (machine, instance) = (state.machine.as_ptr(), state.instances.len());
    // SAFETY: the layout leaves the first words for the header, whose alignment is a word's.
    unsafe {
        header.write(Context {
            stack_limit,
            memory: base,
            memory_size,
            machine,
            instance,
        })
    };

    let defined = structure.functions[structure.imported_functions..]
        .iter()
        .zip(&compiled.functions);
    let functions = Owned::<[Function]>::new(Vec::from_iter(defined.map(|(&ty, &label)| {
        Function {
            code: compiled
                .code
                .address(label)
                .expect("every function's label is bound"),
            context: header,
            memory: base,
            type_id: context[layout.type_id(ty) as usize],
            host: usize::MAX,
        }
    })));
    for (index, function) in (function_count..).zip(&*functions) {
        context[layout.function(index) as usize] =
            ptr::from_ref(function).expose_provenance() as u64;
    }

    let mut instance = InstanceState {
        module: module.clone(),
        layout,
        context,
        _functions: functions,
        memory,
        tables,
        dropped_elements: vec![false; structure.elements.len()],
        dropped_data: vec![false; structure.data.len()],
    };
    for (index, &initializer) in (global_count..).zip(&structure.initializers) {
        instance.context[layout.global(index) as usize] = instance.evaluate(initializer);
    }
    Ok(instance)
}

/// Copies the active segments, and drops all but the passive ones.
fn initialize(state: &mut State, module: &Module, instance: usize) -> Result<(), Trap> {
    for (index, segment) in (0..).zip(&module.structure().elements) {
        if let ElementMode::Active { table, offset } = segment.mode {
            let offset = state.instances[instance].evaluate(offset) as u32;
            state.copy_elements(
                instance,
                table,
                index,
                [offset, 0, segment.items.len() as u32],
            )?;
        }
        state.instances[instance].dropped_elements[index as usize] =
            !matches!(segment.mode, ElementMode::Passive);
    }
    for (index, segment) in (0..).zip(&module.structure().data) {
        if let Some(offset) = segment.offset {
            let offset = state.instances[instance].evaluate(offset) as u32;
            state.copy_data(instance, index, [offset, 0, segment.bytes.len() as u32])?;
            state.instances[instance].dropped_data[index as usize] = true;
        }
    }
    Ok(())
}
