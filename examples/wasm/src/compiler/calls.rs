//! Calls. A callee may use every register.

use super::Step;
use super::function::Compiler;
use super::operand::Operand;
use super::registers::{Reg, RegSet};
use crate::machine::Arguments;
use crate::stencils::Area;
use crate::stencils::constants::{FLOAT_ARGUMENTS, INT_ARGUMENTS};
use crate::{FuncType, Spec, Trap, ValType};

/// The commonest types of function, packed so that a large module's table of them stays in the
/// cache: all parameters are integers that pass in registers, and any result is an integer too.
#[derive(Clone, Copy)]
pub struct Signature(u16);

impl Signature {
    const OTHER: u16 = u16::MAX;

    /// The low byte has a bit for each i64 parameter. Then come the counts, and the result's bit.
    pub fn of(ty: &FuncType) -> Self {
        let wide = |types: &[ValType]| {
            types.iter().try_rfold(0, |bits, ty| match ty {
                ValType::I32 => Some(bits << 1),
                ValType::I64 => Some(bits << 1 | 1),
                _ => None,
            })
        };
        let (params, results) = (ty.params().len() as u16, ty.results().len() as u16);
        let fields = passes_in_registers(ty).then(|| wide(ty.params()).zip(wide(ty.results())));
        let pack = |(wide, is_wide): (u16, u16)| wide | params << 8 | results << 12 | is_wide << 13;
        Self(fields.flatten().map_or(Self::OTHER, pack))
    }

    #[inline(always)]
    fn integer(self, bit: usize) -> ValType {
        if self.0 >> bit & 1 == 0 {
            ValType::I32
        } else {
            ValType::I64
        }
    }

    #[inline(always)]
    fn params(self) -> usize {
        usize::from(self.0 >> 8 & 7)
    }

    #[inline(always)]
    fn result(self) -> Option<ValType> {
        (self.0 >> 12 & 1 != 0).then(|| self.integer(13))
    }
}

/// Whether a call is sure to pass nothing in slots.
fn passes_in_registers(ty: &FuncType) -> bool {
    const { assert!(INT_ARGUMENTS <= FLOAT_ARGUMENTS && INT_ARGUMENTS <= 7) };
    ty.params().len() <= INT_ARGUMENTS as usize && ty.results().len() <= 1
}

impl Compiler<'_> {
    #[inline(never)]
    pub fn call(&mut self) -> Step {
        let (unit, function) = (self.unit, self.reader.long_u32()?);
        let signature = unit.signatures.get(function as usize);
        let signature = *signature.ok_or_else(|| self.reader.unknown("function", function))?;
        let defined = (function as usize).wrapping_sub(unit.module.imported_functions);
        let (count, height) = (signature.params(), self.stack.len());
        let is_plain = signature.0 != Signature::OTHER && height >= self.floor + count;
        let Some(&entry) = unit.entries.get(defined).filter(|_| is_plain) else {
            return self.call_any(function);
        };
        let first = height - count;
        self.save_temporaries(first);
        for index in 0..count {
            let (argument, ty) = (self.stack[first + index], signature.integer(index));
            if !argument.is(ty) {
                self.check(unit.module.function_type(function as usize).params())?;
            }
            self.place_argument(argument, ty, Reg(index as u8));
        }
        self.lose_registers(first);
        self.emit.call(self.base_in_reach(), entry);
        match signature.result() {
            Some(ty) => self.push_fixed(ty, Reg::result(ty)),
            None => Ok(()),
        }
    }

    #[inline(never)]
    fn call_any(&mut self, function: u32) -> Step {
        let module = self.unit.module;
        let ty = module.function_type(function as usize);
        let base = self.pass_to(ty)?;
        match (function as usize).checked_sub(module.imported_functions) {
            Some(defined) => self.emit.call(base, self.unit.entries[defined]),
            None => {
                let word = self.unit.layout.function(function);
                self.emit
                    .load_word(Area::Context, ValType::FuncRef, Reg::SCRATCH, word);
                self.emit.call_function(base, self.context_slot());
            }
        }
        self.receive(ty.results())
    }

    #[inline(never)]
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
        self.place_argument(self.stack[position], ValType::I32, Reg::INDEX);
        self.stack.pop();
        let base = self.pass_to(ty)?;
        let traps = [
            Trap::UndefinedElement,
            Trap::UninitializedElement,
            Trap::IndirectCallTypeMismatch,
        ];
        let (table, type_id) = (unit.layout.table(table), unit.layout.type_id(index));
        self.emit
            .find_function(table, type_id, traps.map(|trap| unit.trap(trap)));
        self.emit.call_function(base, self.context_slot());
        self.receive(ty.results())
    }

    /// As `pass`, and returns the slot at which the callee's frame begins.
    fn pass_to(&mut self, ty: &FuncType) -> Step<u32> {
        self.pass(ty.params())?;
        // Values that pass in slots must find those of the stack to be those of the callee.
        Ok(if passes_in_registers(ty) {
            self.base_in_reach()
        } else {
            self.slot(self.stack.len())
        })
    }

    /// The best slot above the stack at which to begin a frame.
    #[inline(always)]
    fn base_in_reach(&self) -> u32 {
        self.slot(self.stack.len()).max(self.emit.reach())
    }

    /// Pops the arguments into their places, and saves the other operands.
    #[inline(never)]
    pub fn pass(&mut self, params: &[ValType]) -> Step {
        let first = self.check(params)?;
        self.save_temporaries(first);
        let mut arguments = Arguments::default();
        for (position, &ty) in (first..).zip(params) {
            match Reg::argument(arguments.next(ty)) {
                Some(register) => self.place_argument(self.stack[position], ty, register),
                None => self.spill(position),
            }
        }
        self.lose_registers(first);
        Ok(())
    }

    #[inline(always)]
    fn save_temporaries(&mut self, end: usize) {
        if end > self.floor {
            for position in self.window()..end {
                if self.stack[position].temporary().is_some() {
                    self.spill(position);
                }
            }
        }
    }

    #[inline(always)]
    fn lose_registers(&mut self, height: usize) {
        assert!(
            self.pinned.is_empty(),
            "a loop that calls has no pinned locals"
        );
        self.stack.truncate(height);
        self.temporaries = RegSet::EMPTY;
        self.cache.clear();
    }

    /// A later argument that was in `target` moves aside or, if it is a local, is read from its slot.
    #[inline(always)]
    fn place_argument(&mut self, argument: Operand, ty: ValType, target: Reg) {
        match self.locate(argument) {
            Some(source) if source == target => {}
            Some(source) => {
                self.vacate(target, RegSet::ARGUMENTS | source);
                self.release(source);
                self.emit.copy_other(target, source);
            }
            None => {
                self.vacate(target, RegSet::ARGUMENTS);
                self.load_absent(target, ty, argument);
            }
        }
    }

    #[inline(always)]
    pub fn receive(&mut self, results: &[ValType]) -> Step {
        match *results {
            [] => Ok(()),
            [ty] => self.push_fixed(ty, Reg::result(ty)),
            _ => self.push_slots(results),
        }
    }
}
