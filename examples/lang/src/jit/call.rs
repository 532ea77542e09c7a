//! Stencils for calls: to the program's functions, to Rust, and to user-defined nodes.
//!
//! Arguments go in the frame, but for a function's last one. The caller saves the variables in
//! registers that are needed afterward.

use super::compiler::{Action, Compiler};
use super::operand::{Bank, Operand, Register, RegisterSet};
use super::{Site, stencils};
use crate::ast::{ArgumentList, ExprId};
use crate::host::{Outcome, Thunk, Trap};

/// A callee's frame is this far above its caller's at least, which keeps the native stack, where
/// a call takes as much, from filling first.
const FRAME_STEP: u64 = 16;

/// Storage up to this size is zeroed without a call.
const LARGEST_ZEROED_INLINE: u64 = 128;

impl Compiler<'_> {
    /// Evaluates arguments into consecutive slots, and returns the first.
    fn pass(&mut self, arguments: &[ExprId], align: u64) -> u64 {
        let start = self.allocate_slot(8 * arguments.len() as u64, align);
        let top = self.top;
        for (slot, &argument) in (start..).step_by(8).zip(arguments) {
            let operand = self.operand(argument);
            self.store_in_slot(slot, operand, Bank::of(self.tree.expression(argument).ty));
            self.free_slots(top);
        }
        start
    }

    /// Keeps the variables in `clobbered` across the stencils that `call` emits.
    fn saving(&mut self, id: Option<ExprId>, clobbered: RegisterSet, call: impl FnOnce(&mut Self)) {
        let mut live = self.resident.and(clobbered);
        if id.is_some() && id == self.root {
            for register in live {
                if self.residents[register.index()].end <= self.position {
                    live.remove(register);
                }
            }
        }
        for register in live.without(self.backed) {
            self.save(register, self.residents[register.index()].slot);
        }
        call(self);
        for register in live {
            self.put(
                register,
                Operand::Slot(self.residents[register.index()].slot),
            );
        }
    }

    fn result(&mut self, id: ExprId) -> Register {
        let bank = Bank::of(self.tree.expression(id).ty);
        self.destination(Some(Register::result(bank)), bank)
    }

    #[inline(never)]
    pub(super) fn call(&mut self, id: ExprId, function: u32, arguments: ArgumentList) -> Register {
        let arguments = self.tree.arguments(arguments);
        self.top = self.top.max(FRAME_STEP);
        let base = self.pass(&arguments[..arguments.len().saturating_sub(1)], FRAME_STEP);
        if let Some(&last) = arguments.last() {
            let register = Register::result(Bank::of(self.tree.expression(last).ty));
            self.evaluate_into(last, register);
            self.release(register);
        }
        let (callee, failed) = (self.functions[function as usize], self.on_failure);
        if !std::mem::replace(&mut self.stack_checked, true) {
            let overflow = self.pad(Action::Raise(Trap::StackOverflow));
            emit!(self, check_stack(overflow));
        }
        self.saving(Some(id), RegisterSet::ALL, |this| {
            emit!(this, call(base, callee));
            if this.tree.has_guards {
                emit!(this, after_call(-(base as i32), failed));
            } else {
                emit!(this, after_plain_call(-(base as i32)));
            }
        });
        self.result(id)
    }

    #[inline(never)]
    pub(super) fn call_host(&mut self, id: ExprId, host: u32, arguments: ArgumentList) -> Register {
        let host = &self.program.hosts[host as usize];
        let arguments = self.pass(self.tree.arguments(arguments), 8);
        self.call_thunk(Some(id), host.thunk, host.state() as u64, arguments);
        if host.result.is_float() {
            emit!(self, real_result());
        }
        self.result(id)
    }

    fn call_thunk(&mut self, id: Option<ExprId>, thunk: Thunk, state: u64, arguments: u64) {
        let failed = self.on_failure;
        self.saving(
            id,
            RegisterSet::ALL.without(RegisterSet::PRESERVED),
            |this| {
                emit!(this, call_host(thunk as usize as u64, state, arguments));
                emit!(this, after_host_call(failed));
            },
        );
    }

    #[inline(never)]
    pub(super) fn zero(&mut self, slot: u64, size: u64) {
        /// Takes the size in place of a state, and the storage in place of arguments.
        unsafe extern "C" fn fill(size: *const (), storage: *const u64) -> Outcome {
            // SAFETY: the storage is a local of this size, in the frame.
            unsafe { storage.cast::<u8>().cast_mut().write_bytes(0, size.addr()) };
            Outcome {
                value: 0,
                failed: 0,
            }
        }
        if size > LARGEST_ZEROED_INLINE {
            return self.call_thunk(None, fill, size, slot);
        }
        for word in (slot..slot + size).step_by(8) {
            self.store_in_slot(word, Operand::Constant(0), Bank::Integer);
        }
    }

    /// A node of three operands counts as a call, so all three temporaries are free for it.
    #[inline(never)]
    pub(super) fn node(
        &mut self,
        index: u32,
        arguments: ArgumentList,
        wanted: Option<Register>,
    ) -> Register {
        let (host, arguments) = (
            &self.program.hosts[index as usize],
            self.tree.arguments(arguments),
        );
        let bank = Bank::of(host.result);
        let in_place = host
            .parameters
            .first()
            .is_some_and(|&first| Bank::of(first) == bank);
        let mut operands = [Operand::Constant(0); Site::MAX_OPERANDS];
        for (position, &argument) in arguments.iter().enumerate() {
            let toward = self.vacant(wanted).filter(|_| position == 0 && in_place);
            let operand = self.operand_toward(argument, toward);
            operands[position] = arguments[position + 1..]
                .iter()
                .fold(operand, |operand, &later| self.hold(operand, later));
        }
        let operands = &operands[..arguments.len()];
        let result = match operands {
            [first, others @ ..] if in_place => {
                let is_read = |register| others.contains(&Operand::Register(register));
                self.writable(*first, bank, wanted.filter(|&wanted| !is_read(wanted)))
            }
            _ => self.allocate(bank),
        };
        let mut site = Site {
            operands: [result.number(); Site::MAX_OPERANDS],
            result: result.number(),
        };
        let mut read = RegisterSet::EMPTY;
        for (position, &operand) in operands.iter().enumerate().skip(in_place.into()) {
            let register = self.readable(operand, Bank::of(host.parameters[position]));
            site.operands[position] = register.number();
            read.insert(register);
        }
        let failed = self.pad(Action::Raise(Trap::Node(index)));
        let stencil = host.node.as_ref().and_then(|node| node.stencil(&site));
        let stencil = stencil.expect("a node has a stencil for every site or for none");
        let emitted = stencil.and_then(|stencil| self.asm.emit(stencil, [], [failed]));
        self.emitted(emitted);
        read.for_each(|register| self.release(register));
        result
    }
}
