//! The instructions that generated code leaves to the host.

use super::state::span;
use super::{Context, Elements, State};
use crate::Trap;

/// Takes the context, up to three operands, and up to two indices from the instruction.
pub type Builtin = unsafe extern "C-unwind" fn(*mut Context, u64, u64, u64, u32, u32) -> u64;

/// What `memory.grow` and `table.grow` give when they cannot.
const CANNOT_GROW: u32 = u32::MAX;

/// The instance that executes an instruction.
struct Site<'a> {
    state: &'a mut State,
    instance: usize,
}

impl Site<'_> {
    fn table_position(&self, index: u32) -> usize {
        self.state.instances[self.instance].tables[index as usize]
    }

    fn table(&mut self, index: u32) -> &mut Elements {
        let position = self.table_position(index);
        &mut self.state.tables[position]
    }

    fn elements(&mut self, table: u32, start: u64, count: u64) -> Result<&mut [u64], Trap> {
        let items = self.table(table).items_mut();
        let range = span(start as u32, count as u32, items.len()).ok_or(Trap::TableOutOfBounds)?;
        Ok(&mut items[range])
    }
}

macro_rules! builtins {
    ($(fn $name:ident($site:ident, $operands:pat, $indices:pat) $body:block)*) => {$(
        /// # Safety
        ///
        /// Only generated code may call it, with its own context.
        pub unsafe extern "C-unwind" fn $name(context: *mut Context, a: u64, b: u64, c: u64, i: u32, j: u32) -> u64 {
            fn run($site: &mut Site<'_>, $operands: [u64; 3], $indices: [u32; 2]) -> Result<u64, Trap> $body
            // SAFETY: while generated code runs, the activation holds the only way to the state.
            unsafe {
                let Context { machine, instance, .. } = *context;
                let mut site = Site { state: &mut *(*machine).activation.state, instance };
                run(&mut site, [a, b, c], [i, j]).unwrap_or_else(|trap| {
                    (*machine).trap = trap as u64;
                    0
                })
            }
        }
    )*};
}

builtins! {
    fn memory_grow(site, [pages, ..], _) {
        let memory = site.state.instances[site.instance].memory;
        let before = memory.and_then(|memory| site.state.memories[memory].grow(pages as u32));
        Ok(before.unwrap_or(CANNOT_GROW).into())
    }

    fn memory_init(site, operands, [segment, _]) {
        site.state.copy_data(site.instance, segment, operands.map(|operand| operand as u32)).map(|()| 0)
    }

    fn data_drop(site, _, [segment, _]) {
        site.state.instances[site.instance].dropped_data[segment as usize] = true;
        Ok(0)
    }

    fn table_get(site, [index, ..], [table, _]) {
        Ok(site.elements(table, index, 1)?[0])
    }

    fn table_set(site, [index, value, _], [table, _]) {
        site.elements(table, index, 1)?[0] = value;
        Ok(0)
    }

    fn table_size(site, _, [table, _]) {
        Ok(site.table(table).items().len() as u64)
    }

    fn table_grow(site, [value, count, _], [table, _]) {
        Ok(site.table(table).grow(count as u32, value).unwrap_or(CANNOT_GROW).into())
    }

    fn table_fill(site, [start, value, count], [table, _]) {
        site.elements(table, start, count)?.fill(value);
        Ok(0)
    }

    fn table_copy(site, [to, from, count], [target, source]) {
        site.elements(target, to, count)?;
        site.elements(source, from, count)?;
        let [to, from, count] = [to, from, count].map(|operand| operand as u32 as usize);
        let positions = [target, source].map(|table| site.table_position(table));
        match site.state.tables.get_disjoint_mut(positions) {
            Ok([target, source]) => target.items_mut()[to..][..count].copy_from_slice(&source.items()[from..][..count]),
            Err(_) => site.table(target).items_mut().copy_within(from..from + count, to),
        }
        Ok(0)
    }

    fn table_init(site, operands, [table, segment]) {
        site.state.copy_elements(site.instance, table, segment, operands.map(|operand| operand as u32)).map(|()| 0)
    }

    fn elem_drop(site, _, [segment, _]) {
        site.state.instances[site.instance].dropped_elements[segment as usize] = true;
        Ok(0)
    }
}
