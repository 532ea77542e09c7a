//! The state of the walk that emits stencils, and what it does once for each function.

use metavar_runtime::{Assembler, Error, Label};

use super::operand::{Bank, Operand, Register, RegisterSet};
use super::promotion::Promotion;
use super::statement::{Deferred, Loop};
use super::stencils;
use crate::ast::{Definition, ExprId, Tree};
use crate::host::Trap;
use crate::program::Checked;
use crate::{CompileError, Optimization, Optimizations, stack};

/// The buffers that one compilation hands on to the next.
pub(super) struct Workspace {
    pub asm: Assembler<'static>,
    promotion: Promotion,
    pads: Vec<Pad>,
}

impl Default for Workspace {
    fn default() -> Self {
        Self {
            asm: Assembler::new(&stencils::LIBRARY),
            promotion: Promotion::default(),
            pads: Vec::new(),
        }
    }
}

/// A step on the path of a failure, which is emitted after the function.
#[derive(Clone, Copy)]
struct Pad {
    label: Label,
    action: Action,
    next: Label,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    Raise(Trap),
    /// A deferred drop, and the part of the frame that it must not disturb.
    Drop(ExprId, u64),
}

/// The variable that lives in a register.
#[derive(Clone, Copy, Default)]
pub(super) struct Resident {
    pub slot: u64,
    pub start: u32,
    pub end: u32,
}

pub(super) struct Compiler<'a> {
    pub asm: &'a mut Assembler<'static>,
    pub program: &'a Checked,
    pub tree: &'a Tree,
    pub definition: &'a Definition,
    pub functions: &'a [Label],
    optimizations: Optimizations,
    /// The first error of the assembler's. Emitting goes on, so no other function need fail.
    pub error: Option<Error>,
    pub promotion: &'a mut Promotion,

    /// Held by neither a variable nor a temporary.
    pub free: RegisterSet,
    /// Held by variables.
    pub resident: RegisterSet,
    /// Held by variables whose slots always have the same value, so that calls need not save them.
    pub backed: RegisterSet,
    pub residents: [Resident; Register::COUNT],
    /// No resident's life ends before the first position, or starts after the second.
    pub first_end: u32,
    pub last_start: u32,

    /// The end of what is in use in the frame, and the largest that has been.
    pub top: u64,
    peak: u64,

    pub position: u32,
    /// The expression after which the current statement reads no variable.
    pub root: Option<ExprId>,
    /// Whether control can run into the next stencil.
    pub reachable: bool,
    /// Whether the stack was checked since the last label.
    pub stack_checked: bool,
    /// Where a failure goes from here.
    pub on_failure: Label,
    pads: &'a mut Vec<Pad>,
    pub deferred: Vec<Deferred>,
    pub innermost_loop: Option<Loop>,
}

impl Compiler<'_> {
    /// Returns the label of each function.
    pub fn compile(
        program: &Checked,
        optimizations: Optimizations,
        workspace: &mut Workspace,
    ) -> Result<Vec<Label>, CompileError> {
        let Workspace {
            asm,
            promotion,
            pads,
        } = workspace;
        let tree = &program.tree;
        asm.reset();
        promotion.reset(tree);
        let functions: Vec<_> = tree.functions.iter().map(|_| asm.label()).collect();
        for (definition, &label) in tree.functions.iter().zip(&functions) {
            if optimizations.contains(Optimization::Mem2Reg) {
                promotion.plan(program, definition);
            }
            let on_failure = asm.label();
            let mut compiler = Compiler {
                asm,
                program,
                tree,
                definition,
                functions: &functions,
                optimizations,
                error: None,
                promotion,
                free: RegisterSet::ALL,
                resident: RegisterSet::EMPTY,
                backed: RegisterSet::EMPTY,
                residents: Default::default(),
                first_end: u32::MAX,
                last_start: 0,
                top: 0,
                peak: 0,
                position: 0,
                root: None,
                reachable: true,
                stack_checked: false,
                on_failure,
                pads,
                deferred: Vec::new(),
                innermost_loop: None,
            };
            compiler.function(label);
            stack::check_frame(&definition.name, compiler.peak as usize)?;
            if let Some(error) = compiler.error {
                return Err(CompileError::new(format_args!(
                    "in `{}`: {error}",
                    definition.name
                )));
            }
        }
        Ok(functions)
    }

    fn function(&mut self, label: Label) {
        self.align();
        self.bind(label);
        let parameters = &self.definition.locals[..self.definition.parameters.len()];
        for (index, &local) in parameters.iter().enumerate() {
            let slot = self.allocate_slot(8, 8);
            let bank = Bank::of(self.tree.local(local).ty);
            let is_last = index + 1 == parameters.len();
            let passed = if is_last {
                Operand::Register(Register::result(bank))
            } else {
                Operand::Slot(slot)
            };
            self.initialize(local, slot, passed, bank);
        }
        let failed = self.on_failure;
        self.scope(self.definition.body());
        if self.reachable {
            self.leave(false);
        }

        self.retire(|_| true);
        while let Some(Pad {
            label,
            action,
            next,
        }) = self.pads.pop()
        {
            self.bind(label);
            self.on_failure = next;
            match action {
                Action::Raise(trap) => {
                    let (thunk, state) = trap.thunk(&self.program.hosts);
                    emit!(self, call_host(thunk as usize as u64, state as u64, 0));
                }
                Action::Drop(drop, top) => {
                    self.top = top;
                    self.discard(drop);
                }
            }
            self.jump(next);
        }
        self.bind(failed);
        self.leave(true);
    }

    #[inline]
    pub fn uses(&self, optimization: Optimization) -> bool {
        self.optimizations.contains(optimization)
    }

    #[inline]
    fn check(&mut self, result: Result<(), Error>) {
        if let Err(error) = result {
            self.refuse(error);
        }
    }

    #[cold]
    fn refuse(&mut self, error: Error) {
        self.error.get_or_insert(error);
    }

    /// Follows every stencil.
    #[inline]
    pub fn emitted(&mut self, result: Result<(), Error>) {
        self.check(result);
        if !self.uses(Optimization::JumpRemoval) {
            self.jump_to_next();
        }
    }

    #[cold]
    fn jump_to_next(&mut self) {
        let next = self.asm.label();
        let result = self
            .asm
            .jump(next)
            .and_then(|()| stencils::gap(self.asm))
            .and_then(|()| self.asm.bind(next));
        self.check(result);
    }

    #[inline]
    pub fn bind(&mut self, label: Label) {
        let result = self.asm.bind(label);
        self.check(result);
        (self.reachable, self.stack_checked) = (true, false);
    }

    pub fn jump(&mut self, label: Label) {
        if std::mem::take(&mut self.reachable) {
            let result = self.asm.jump(label);
            self.check(result);
        }
    }

    pub fn leave(&mut self, failed: bool) {
        if self.tree.has_guards {
            emit!(self, leave(failed));
        } else if failed {
            emit!(self, abandon());
        } else {
            let result = self.asm.ret();
            self.check(result);
        }
        self.reachable = false;
    }

    pub fn align(&mut self) {
        if self.uses(Optimization::Alignment) {
            let result = self.asm.align(16);
            self.check(result);
        }
    }

    /// The label of code that does `action` and then goes where a failure goes from here.
    pub fn pad(&mut self, action: Action) -> Label {
        let next = self.on_failure;
        let mut recent = self.pads.iter().rev().take(8);
        if let Some(pad) = recent.find(|pad| pad.action == action && pad.next == next) {
            return pad.label;
        }
        let label = self.asm.label();
        self.pads.push(Pad {
            label,
            action,
            next,
        });
        label
    }

    /// A frame that grows too large is refused afterward, so it only needs not to wrap.
    pub fn allocate_slot(&mut self, size: u64, align: u64) -> u64 {
        let slot = (self.top + align - 1) & !(align - 1);
        self.top = (slot + size).min(2 * stack::FRAME_BUDGET as u64);
        self.peak = self.peak.max(self.top);
        slot
    }

    /// Frees the slots from `top` upward.
    #[inline]
    pub fn free_slots(&mut self, top: u64) {
        if self.uses(Optimization::SlotReuse) {
            self.top = top;
        }
    }
}
