//! Calls. A callee may use every register, and its frame begins at the slot of its first argument.

use super::Step;
use super::function::Compiler;
use super::registers::{Reg, RegSet};
use super::stack::Place;
use crate::machine::Arguments;
use crate::stencils::Area;
use crate::{Spec, Trap, ValType};

impl Compiler<'_> {
    pub fn call(&mut self) -> Step {
        let (unit, function) = (self.unit, self.reader.long_u32()?);
        let ty = unit
            .module
            .function_type(function)
            .ok_or_else(|| self.reader.unknown("function", function))?;
        let advance = self.pass(ty.params())?;
        match (function as usize).checked_sub(unit.module.imported_functions) {
            Some(defined) => self.emit.call(advance, unit.functions[defined]),
            None => {
                self.emit.load_word(
                    Area::Context,
                    ValType::FuncRef,
                    Reg::SCRATCH,
                    unit.layout.function(function),
                );
                self.emit.call_function(advance, self.context_slot());
            }
        }
        self.receive(ty.results())
    }

    pub fn call_indirect(&mut self) -> Step {
        let (unit, index) = (self.unit, self.reader.long_u32()?);
        let ty = unit
            .module
            .types
            .get(index as usize)
            .ok_or_else(|| self.reader.unknown("type", index))?;
        if unit.module.spec == Spec::V1 && self.reader.peek() != 0 {
            return Err(self.reader.unsupported("reference-types"));
        }
        let (table, element) = self.table()?;
        if element != ValType::FuncRef {
            return Err(self.mismatch(&"a table of funcref", &element));
        }
        let position = self.check(&[ValType::I32])?;
        self.place_argument(position, ValType::I32, Reg::INDEX);
        self.stack.pop();
        let advance = self.pass(ty.params())?;
        let traps = [
            Trap::UndefinedElement,
            Trap::UninitializedElement,
            Trap::IndirectCallTypeMismatch,
        ];
        let (table, type_id) = (unit.layout.table(table), unit.layout.type_id(index));
        self.emit
            .find_function(table, type_id, traps.map(|trap| unit.trap(trap)));
        self.emit.call_function(advance, self.context_slot());
        self.receive(ty.results())
    }

    /// Pops the arguments into their places, saves the other operands, and returns the slot at
    /// which the callee's frame begins.
    #[inline(always)]
    pub fn pass(&mut self, params: &[ValType]) -> Step<u32> {
        assert!(
            self.pinned.is_empty(),
            "a loop that calls has no pinned locals"
        );
        let first = self.check(params)?;
        for position in self.window()..first {
            if let Place::Register(_) = self.stack[position].place() {
                self.spill(position);
            }
        }
        let mut arguments = Arguments::default();
        for (position, &ty) in (first..).zip(params) {
            match Reg::argument(arguments.next(ty)) {
                Some(register) => self.place_argument(position, ty, register),
                None => self.spill(position),
            }
        }
        self.stack.truncate(first);
        self.temporaries = RegSet::EMPTY;
        self.cache.clear();
        Ok(self.slot(first))
    }

    /// A later argument that was in `target` moves aside or, if it is a local, is read from its slot.
    #[inline(always)]
    fn place_argument(&mut self, position: usize, ty: ValType, target: Reg) {
        let place = self.stack[position].place();
        let source = self.locate(place);
        if source != Some(target) {
            self.vacate(target, RegSet::ARGUMENTS | source);
            self.load(target, ty, place);
        }
    }

    #[inline(always)]
    pub fn receive(&mut self, results: &[ValType]) -> Step {
        match *results {
            [] => Ok(()),
            [ty] => self.push_register(ty, Reg::result(ty)),
            _ => self.push_slots(results),
        }
    }
}
