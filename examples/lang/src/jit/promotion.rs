//! `mem2reg`: which variables live in registers.
//!
//! A variable lives from its declaration to its last use, or to the end of the loop around that
//! use. It is worth its uses, weighted by how often they are likely to run, less the saving and
//! restoring that calls in its life would cause. A linear scan then gives each register to the
//! worthiest, for the whole of its life.

use std::ops::Range;

use super::operand::{Bank, Register, RegisterSet};
use crate::ast::{Definition, ExprId, ExprKind, Expression, LocalId, Statement};
use crate::program::Checked;

/// How often a function's own statements run. A branch halves it, and a loop multiplies it.
const ONCE: i64 = 1 << 8;
const ITERATIONS: i64 = 8;
const MOST_OFTEN: i64 = 1 << 32;

/// A call to Rust is usually on a rare path, and where it is not, it hides the cost of saving.
const HOST_DISCOUNT: i64 = 4;

/// Where a local is.
#[derive(Clone, Copy, Default)]
pub(super) struct Home {
    pub register: Option<Register>,
    /// Whether it is stored to its slot once, rather than before each call.
    pub backed: bool,
    /// Chosen when its declaration is emitted.
    pub slot: u64,
    /// The first position after its declaration, and the last at which it is needed.
    pub start: u32,
    pub end: u32,
    reassigned: bool,
    /// How many loops are around its declaration.
    loops: u16,
    declared: i64,
    used: i64,
}

/// How often calls run, summed over all up to and including one at `position`.
#[derive(Clone, Copy, Default)]
struct Calls {
    position: u32,
    functions: i64,
    hosts: i64,
}

#[derive(Default)]
pub(super) struct Promotion {
    homes: Vec<Home>,
    calls: Vec<Calls>,
    /// Where each handler begins, in order.
    handlers: Vec<u32>,
    /// The ends of the loops around the walk, the outermost first.
    loops: Vec<u32>,
}

impl Promotion {
    pub fn reset(&mut self, tree: &crate::ast::Tree) {
        self.homes.clear();
        self.homes.resize(tree.locals.len(), Home::default());
    }

    #[inline]
    pub fn home(&self, local: LocalId) -> &Home {
        &self.homes[local.index()]
    }

    pub fn set_slot(&mut self, local: LocalId, slot: u64) {
        self.homes[local.index()].slot = slot;
    }

    pub fn plan(&mut self, program: &Checked, definition: &Definition) {
        self.calls.clear();
        self.handlers.clear();
        Walk {
            promotion: self,
            program,
            expressions: &program.tree.expressions,
            definition,
            position: 0,
            frequency: ONCE,
        }
        .block(definition.body(), ONCE);

        // For each register, its latest variable, when that ends, and its worth.
        let mut holders = [(LocalId(0), 0, 0); Register::COUNT];
        // Locals come in the order of their declarations, so the calls before each only grow.
        let mut earlier_calls = 0;
        for (index, &id) in definition.locals.iter().enumerate() {
            let (local, mut home) = (program.tree.local(id), *self.home(id));
            // A failure leaves no register intact.
            let handler = self.handlers.get(
                self.handlers
                    .partition_point(|&handler| handler <= home.start),
            );
            if local.in_memory || handler.is_some_and(|&handler| handler <= home.end) {
                continue;
            }
            let is_earlier = |calls: &&Calls| calls.position < home.start;
            earlier_calls += self.calls[earlier_calls..]
                .iter()
                .take_while(is_earlier)
                .count();
            let (functions, hosts) = self.calls_between(earlier_calls, home.end);
            if index < definition.parameters.len() {
                // Only the last parameter arrives in a register.
                home.declared = if index + 1 == definition.parameters.len() {
                    ONCE
                } else {
                    -ONCE
                };
            }
            let stored_once = if home.reassigned {
                i64::MAX
            } else {
                home.declared.max(0)
            };
            let worth = |calls: i64| home.declared + home.used - calls - calls.min(stored_once);
            let (if_preserved, otherwise) = (worth(functions), worth(functions + hosts));

            if if_preserved <= 0 {
                continue;
            }

            // Registers come last first, so those that survive calls to Rust are kept for need.
            let mut best = (0, None);
            for register in Bank::of(local.ty).for_variables() {
                let (_, end, rival) = holders[register.index()];
                let own = if RegisterSet::PRESERVED.has(register) {
                    if_preserved
                } else {
                    otherwise
                };
                let gain = if end >= home.start.saturating_sub(1) {
                    own - rival
                } else {
                    own
                };
                if gain > best.0 {
                    best = (gain, Some((register, own)));
                    if gain == if_preserved {
                        break;
                    }
                }
            }
            let Some((register, own)) = best.1 else {
                continue;
            };
            let (rival, end, worth) =
                std::mem::replace(&mut holders[register.index()], (id, home.end, own));
            if worth > 0 && end >= home.start.saturating_sub(1) {
                self.homes[rival.index()].register = None;
            }
            let calls = if RegisterSet::PRESERVED.has(register) {
                functions
            } else {
                functions + hosts
            };
            self.homes[id.index()] = Home {
                register: Some(register),
                backed: calls > 0 && stored_once <= calls,
                ..home
            };
        }
    }

    /// How often calls to functions and to hosts run, from the one at `first` up to a position.
    fn calls_between(&self, first: usize, position: u32) -> (i64, i64) {
        let (earlier, later) = self.calls.split_at(first);
        if later.first().is_none_or(|next| next.position > position) {
            return (0, 0);
        }
        let before = earlier.last().copied().unwrap_or_default();
        let last = later[later.partition_point(|calls| calls.position <= position) - 1];
        (last.functions - before.functions, last.hosts - before.hosts)
    }
}

struct Walk<'a> {
    promotion: &'a mut Promotion,
    program: &'a Checked,
    expressions: &'a [Expression],
    definition: &'a Definition,
    position: u32,
    frequency: i64,
}

impl Walk<'_> {
    fn block(&mut self, range: Range<u32>, frequency: i64) {
        let mut position = range.start;
        while position < range.end {
            let statement = self.definition.statements[position as usize];
            (self.position, self.frequency) = (position, frequency);
            self.statement(statement, position + 1);
            position = statement.end(position);
        }
    }

    fn statement(&mut self, statement: Statement, inside: u32) {
        let frequency = self.frequency;
        match statement {
            Statement::Declare(local, value) => {
                self.expression(value);
                let loops = self.promotion.loops.len() as u16;
                self.promotion.homes[local.index()] = Home {
                    start: inside,
                    end: self.position,
                    loops,
                    declared: frequency,
                    ..Home::default()
                };
            }
            Statement::Assign(local, value) => {
                self.expression(value);
                self.mention(local);
                self.promotion.homes[local.index()].reassigned = true;
            }
            Statement::Store { address, value } => {
                self.expression(address);
                self.expression(value);
            }
            Statement::Evaluate(value)
            | Statement::Defer(value)
            | Statement::Return(Some(value)) => self.expression(value),
            Statement::Scope { end } => self.block(inside..end, frequency),
            Statement::If {
                condition,
                otherwise,
                end,
            } => {
                self.expression(condition);
                self.block(inside..otherwise, (frequency + 1) / 2);
                if otherwise < end {
                    self.block(otherwise..end, (frequency + 1) / 2);
                }
            }
            Statement::Loop { condition, end, .. } => {
                self.promotion.loops.push(end);
                self.frequency = (frequency * ITERATIONS).min(MOST_OFTEN);
                self.expression(condition);
                self.block(inside..end, self.frequency);
                self.promotion.loops.pop();
            }
            Statement::Try { handler, end } => {
                self.block(inside..handler, frequency);
                self.promotion.handlers.push(handler);
                self.block(handler..end, 1);
            }
            Statement::Reserve { .. }
            | Statement::Break
            | Statement::Continue
            | Statement::Return(None) => {}
        }
    }

    #[inline(always)]
    fn mention(&mut self, local: LocalId) {
        let home = &mut self.promotion.homes[local.index()];
        let end = self
            .promotion
            .loops
            .get(usize::from(home.loops))
            .unwrap_or(&self.position);
        home.end = home.end.max(*end);
        home.used += self.frequency;
    }

    #[inline(always)]
    fn expression(&mut self, id: ExprId) {
        match self.expressions[id.0 as usize].kind {
            ExprKind::Local(local) => self.mention(local),
            ExprKind::Constant(_) => {}
            _ => self.compound(id),
        }
    }

    /// The order of operands makes no difference here, so it goes round again for the first,
    /// which is most often the deeper.
    #[inline(never)]
    fn compound(&mut self, mut id: ExprId) {
        use ExprKind::*;
        loop {
            id = match self.expressions[id.0 as usize].kind {
                Local(local) => return self.mention(local),
                Constant(_) | AddressOf(_) => return,
                Load(a) | Offset(a, _) | Unary(_, a) | Cast(a) => a,
                Element(a, b, _)
                | Binary(_, a, b)
                | Compare(_, a, b)
                | AndThen(a, b)
                | OrElse(a, b) => {
                    self.expression(b);
                    a
                }
                Select(..) | Call(..) | HostCall(..) => return self.wide(id),
            };
        }
    }

    #[inline(never)]
    fn wide(&mut self, id: ExprId) {
        let kind = self.expressions[id.0 as usize].kind;
        self.call(kind);
        self.program
            .tree
            .for_each_operand(kind, |operand| self.expression(operand));
    }

    fn call(&mut self, kind: ExprKind) {
        let (functions, hosts) = match kind {
            ExprKind::Call(..) => (self.frequency, 0),
            ExprKind::HostCall(host, _) if !self.program.hosts[host as usize].has_stencil => {
                (0, (self.frequency + HOST_DISCOUNT - 1) / HOST_DISCOUNT)
            }
            _ => (0, 0),
        };
        if functions + hosts > 0 {
            let so_far = self.promotion.calls.last().copied().unwrap_or_default();
            let (functions, hosts) = (so_far.functions + functions, so_far.hosts + hosts);
            self.promotion.calls.push(Calls {
                position: self.position,
                functions,
                hosts,
            });
        }
    }
}
