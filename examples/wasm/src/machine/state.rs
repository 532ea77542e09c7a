//! Everything that a store owns, but for the host's data and functions.
//!
//! Nothing is freed or moved before the store is dropped, so items refer to each other by address.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{any::Any, ptr};

use super::convention::MAX_FRAME_BYTES;
use super::layout::{Activation, Machine};
use super::reservation::Reservation;
use super::{Context, ContextLayout, Elements, Function, LinearMemory, Owned, activation};
use crate::structure::Constant;
use crate::types::GlobalType;
use crate::{Error, FuncType, Module, Trap};

/// The room for frames. A thread with a smaller native stack uses less of it.
pub const STACK_BYTES: usize = 8 << 20;

pub struct State {
    /// Tells this store's handles from any other's.
    pub id: u64,
    pub machine: Owned<Machine>,
    /// The context of host functions, which belongs to no instance.
    pub root: Owned<Context>,
    stack: Option<Reservation>,
    pub types: Vec<FuncType>,
    type_ids: HashMap<FuncType, u64>,
    pub instances: Vec<InstanceState>,
    pub memories: Vec<Owned<LinearMemory>>,
    pub tables: Vec<Owned<Elements>>,
    pub host_functions: Vec<Owned<Function>>,
    pub host_globals: Vec<Owned<u64>>,
    /// Why a host function failed, on its way past the guest's frames.
    pub failure: Option<Failure>,
}

// SAFETY: every pointer in the state leads to something that the state owns or shares by `Arc`, and
// is followed to write only by way of `&mut State`.
unsafe impl Send for State {}

pub enum Failure {
    Error(Error),
    Panic(Box<dyn Any + Send>),
}

pub struct InstanceState {
    pub module: Module,
    pub layout: ContextLayout,
    /// A [`Context`] and the words that follow it.
    pub context: Owned<[u64]>,
    /// Those that it defines. The context points to them.
    pub _functions: Owned<[Function]>,
    /// Positions in the store.
    pub memory: Option<usize>,
    pub tables: Vec<usize>,
    pub dropped_elements: Vec<bool>,
    pub dropped_data: Vec<bool>,
}

/// Where a global's bits lie. One of 32 bits leaves the upper half of the word unspecified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GlobalCell {
    pub address: usize,
    pub ty: GlobalType,
}

impl InstanceState {
    /// The bits of a reference to a function.
    pub fn function(&self, index: u32) -> u64 {
        self.context[self.layout.function(index) as usize]
    }

    pub fn global(&self, index: u32) -> GlobalCell {
        let (module, word) = (self.module.structure(), self.layout.global(index) as usize);
        let address = if (index as usize) < module.imported_globals {
            self.context[word] as usize
        } else {
            self.context
                .as_ptr()
                .cast::<u64>()
                .wrapping_add(word)
                .expose_provenance()
        };
        GlobalCell {
            address,
            ty: module.globals[index as usize],
        }
    }

    pub fn evaluate(&self, constant: Constant) -> u64 {
        match constant {
            Constant::Bits(bits) => bits,
            Constant::Function(index) => self.function(index),
            // SAFETY: the cell belongs to the same store as this instance.
            Constant::Global(index) => unsafe {
                *ptr::with_exposed_provenance(self.global(index).address)
            },
        }
    }
}

/// `count` items from `start`, if a sequence of `size` has them.
pub fn span(start: u32, count: u32, size: usize) -> Option<Range<usize>> {
    let range = start as usize..start as usize + count as usize;
    (range.end <= size).then_some(range)
}

impl State {
    pub fn new() -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let null = ptr::null_mut;
        let activation = Activation {
            state: ptr::null_mut(),
            store: null(),
            dispatch: None,
            top: ptr::null_mut(),
        };
        let machine = Owned::<Machine>::new(Machine {
            registers: ptr::null_mut(),
            trap: 0,
            call_host: activation::call_host,
            integers: [0; _],
            floats: [0; _],
            activation,
        });
        let root = Owned::new(Context {
            stack_limit: ptr::null(),
            memory: ptr::null_mut(),
            memory_size: ptr::null(),
            machine: machine.as_ptr(),
            instance: usize::MAX,
        });
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            machine,
            root,
            stack: None,
            types: Vec::new(),
            type_ids: HashMap::new(),
            instances: Vec::new(),
            memories: Vec::new(),
            tables: Vec::new(),
            host_functions: Vec::new(),
            host_globals: Vec::new(),
            failure: None,
        }
    }

    /// The address above which no frame may begin.
    pub fn stack_limit(&mut self) -> Result<*mut u64, Error> {
        if let Some(stack) = &self.stack {
            return Ok(stack.start().wrapping_add(STACK_BYTES).cast());
        }
        let size = (STACK_BYTES + MAX_FRAME_BYTES).next_multiple_of(1 << 16);
        let stack = Reservation::new(size).and_then(|mut stack| stack.commit(size).map(|()| stack));
        self.stack =
            Some(stack.map_err(|error| Error::System(format!("cannot map a stack: {error}")))?);
        self.stack_limit()
    }

    /// The number that stands for `ty` in this store.
    pub fn type_id(&mut self, ty: &FuncType) -> u64 {
        *self.type_ids.entry(ty.clone()).or_insert_with(|| {
            self.types.push(ty.clone());
            self.types.len() as u64 - 1
        })
    }

    /// `memory.init`.
    pub fn copy_data(
        &mut self,
        instance: usize,
        segment: u32,
        [to, from, count]: [u32; 3],
    ) -> Result<(), Trap> {
        let instance = &self.instances[instance];
        let data = &instance.module.structure().data[segment as usize].bytes;
        let size = if instance.dropped_data[segment as usize] {
            0
        } else {
            data.len()
        };
        let memory = self.memories[instance.memory.ok_or(Trap::MemoryOutOfBounds)?].bytes_mut();
        let (to, from) = span(to, count, memory.len())
            .zip(span(from, count, size))
            .ok_or(Trap::MemoryOutOfBounds)?;
        memory[to].copy_from_slice(&data[from]);
        Ok(())
    }

    /// `table.init`.
    pub fn copy_elements(
        &mut self,
        instance: usize,
        table: u32,
        segment: u32,
        [to, from, count]: [u32; 3],
    ) -> Result<(), Trap> {
        let instance = &self.instances[instance];
        let items = &instance.module.structure().elements[segment as usize].items;
        let size = if instance.dropped_elements[segment as usize] {
            0
        } else {
            items.len()
        };
        let table = self.tables[instance.tables[table as usize]].items_mut();
        let (to, from) = span(to, count, table.len())
            .zip(span(from, count, size))
            .ok_or(Trap::TableOutOfBounds)?;
        // A segment names only constant globals, so it may as well be evaluated now.
        for (element, &item) in table[to].iter_mut().zip(&items[from]) {
            *element = instance.evaluate(item);
        }
        Ok(())
    }
}
