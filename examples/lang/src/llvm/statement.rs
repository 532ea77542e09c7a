//! IR for statements.

use std::ops::Range;

use inkwell::basic_block::BasicBlock;

use super::Result;
use super::function::Lowerer;
use crate::ast::{ExprId, Statement};

/// A drop that is due when its scope is left.
#[derive(Clone, Copy)]
pub(super) struct Deferred<'c> {
    drop: ExprId,
    /// Where a failure went before it was deferred.
    on_failure: BasicBlock<'c>,
}

#[derive(Clone, Copy)]
pub(super) struct Loop<'c> {
    step: BasicBlock<'c>,
    end: BasicBlock<'c>,
    /// How many drops were due outside it.
    deferred: usize,
}

impl<'c> Lowerer<'_, 'c> {
    pub(super) fn scope(&mut self, range: Range<u32>) -> Result<()> {
        let (deferred, on_failure) = (self.deferred.len(), self.on_failure);
        let mut position = range.start;
        while position < range.end {
            let statement = self.definition.statements[position as usize];
            self.statement(statement, position + 1)?;
            position = statement.end(position);
        }
        self.run_deferred(deferred)?;
        self.deferred.truncate(deferred);
        self.on_failure = on_failure;
        Ok(())
    }

    /// Runs the drops that are due, but for the first `kept`.
    fn run_deferred(&mut self, kept: usize) -> Result<()> {
        let on_failure = self.on_failure;
        for index in (kept..self.deferred.len()).rev() {
            self.on_failure = self.deferred[index].on_failure;
            self.expression(self.deferred[index].drop)?;
        }
        self.on_failure = on_failure;
        Ok(())
    }

    /// Builds a scope in the block `start`, which goes on to `next`.
    fn scope_between(
        &mut self,
        start: BasicBlock<'c>,
        range: Range<u32>,
        next: BasicBlock<'c>,
    ) -> Result<()> {
        self.begin(start)?;
        self.scope(range)?;
        self.builder.build_unconditional_branch(next)?;
        Ok(())
    }

    /// `inside` is where the statements within a compound one begin.
    fn statement(&mut self, statement: Statement, inside: u32) -> Result<()> {
        let builder = self.builder;
        match statement {
            Statement::Declare(local, value) | Statement::Assign(local, value) => {
                let value = self.expression(value)?;
                self.store(self.slot(local), value)?;
            }
            Statement::Reserve { zeroed: false, .. } => {}
            Statement::Reserve {
                local,
                zeroed: true,
            } => {
                let size = self.word(self.program.tree.local(local).size.into());
                builder.build_memset(
                    self.slot(local),
                    8,
                    self.context.i8_type().const_zero(),
                    size,
                )?;
            }
            Statement::Store { address, value } => {
                let (address, value) = (self.expression(address)?, self.expression(value)?);
                self.store(address.into_pointer_value(), value)?;
            }
            Statement::Evaluate(value) => _ = self.expression(value)?,
            Statement::Defer(drop) => {
                let (here, cleanup) = (self.current()?, self.block());
                builder.position_at_end(cleanup);
                self.expression(drop)?;
                builder.build_unconditional_branch(self.on_failure)?;
                builder.position_at_end(here);
                self.deferred.push(Deferred {
                    drop,
                    on_failure: self.on_failure,
                });
                self.on_failure = cleanup;
            }
            Statement::Scope { end } => self.scope(inside..end)?,
            Statement::If {
                condition,
                otherwise,
                end,
            } => {
                let (then, after) = (self.block(), self.block());
                let other = if otherwise == end {
                    after
                } else {
                    self.block()
                };
                self.branch(condition, then, other)?;
                self.scope_between(then, inside..otherwise, after)?;
                if other != after {
                    self.scope_between(other, otherwise..end, after)?;
                }
                self.begin(after)?;
            }
            Statement::Loop {
                condition,
                step,
                end,
            } => {
                let (test, body) = (self.block(), self.block());
                let this = Loop {
                    step: self.block(),
                    end: self.block(),
                    deferred: self.deferred.len(),
                };
                builder.build_unconditional_branch(test)?;
                self.begin(test)?;
                self.branch(condition, body, this.end)?;
                let outer = self.innermost_loop.replace(this);
                self.scope_between(body, inside..step, this.step)?;
                self.innermost_loop = outer;
                self.scope_between(this.step, step..end, test)?;
                self.begin(this.end)?;
            }
            Statement::Try { handler, end } => {
                let (caught, after) = (self.block(), self.block());
                let outer = std::mem::replace(&mut self.on_failure, caught);
                self.scope_between(self.current()?, inside..handler, after)?;
                self.on_failure = outer;
                builder.position_at_end(caught);
                self.set_failed(false)?;
                self.scope_between(caught, handler..end, after)?;
                self.begin(after)?;
            }
            Statement::Break | Statement::Continue => {
                let this = self.innermost_loop.expect("the checker saw a loop");
                self.run_deferred(this.deferred)?;
                builder.build_unconditional_branch(if matches!(statement, Statement::Break) {
                    this.end
                } else {
                    this.step
                })?;
                self.begin(self.block())?;
            }
            Statement::Return(value) => {
                let bits = match value {
                    Some(value) => self.encoded(value)?,
                    None => self.word(0),
                };
                self.run_deferred(0)?;
                builder.build_return(Some(&bits))?;
                self.begin(self.block())?;
            }
        }
        Ok(())
    }
}
