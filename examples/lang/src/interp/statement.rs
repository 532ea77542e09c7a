//! Closures for statements.

use std::ops::Range;

use super::expression::element;
use super::operand::{Evaluate, Operand, Source, specialize};
use super::{Failed, Frame, Preparer};
use crate::ast::{ExprId, ExprKind, Statement};
use crate::types::with_type;
use crate::{Returnable, Type};

/// How a statement ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flow {
    Next,
    Break,
    Continue,
    /// The result is in the frame.
    Return,
    Failed,
}

pub(super) type Execute = Box<dyn Fn(Frame) -> Flow + Send + Sync>;

#[inline(always)]
fn simple(run: impl Fn(Frame) -> Result<Flow, Failed> + Send + Sync + 'static) -> Execute {
    Box::new(move |frame| run(frame).unwrap_or(Flow::Failed))
}

fn assign(offset: usize, value: Operand, flow: Flow) -> Execute {
    specialize!(value, |value| simple(move |frame| {
        frame.set(offset, value.get(frame)?);
        Ok(flow)
    }))
}

fn store<T: Returnable>(
    address: impl Fn(Frame) -> Result<u64, Failed> + Send + Sync + 'static,
    value: Operand,
) -> Execute {
    specialize!(value, |value| simple(move |frame| {
        let address = address(frame)? as *mut T;
        // SAFETY: whoever began the run vouches for the address.
        unsafe { address.write_unaligned(T::decode(value.get(frame)?)) };
        Ok(Flow::Next)
    }))
}

#[inline(always)]
fn run_all(statements: &[Execute], frame: Frame) -> Flow {
    for statement in statements {
        match statement(frame) {
            Flow::Next => {}
            flow => return flow,
        }
    }
    Flow::Next
}

/// Runs statements, and then the deferred expressions that were reached, each of which is paired
/// with the number of statements before it.
fn with_deferred(statements: Vec<Execute>, deferred: Vec<(usize, Evaluate)>) -> Execute {
    Box::new(move |frame| {
        let ended = statements
            .iter()
            .map(|statement| statement(frame))
            .enumerate()
            .find(|(_, flow)| *flow != Flow::Next);
        let (completed, mut flow) = ended.unwrap_or((statements.len(), Flow::Next));
        for (_, evaluate) in deferred
            .iter()
            .rev()
            .skip_while(|(before, _)| *before > completed)
        {
            if evaluate(frame).is_err() {
                flow = Flow::Failed;
            }
        }
        flow
    })
}

impl Preparer<'_> {
    pub(super) fn block(&mut self, range: Range<u32>) -> Execute {
        let mut statements = self.statements(range);
        match statements.len() {
            1 => statements.remove(0),
            _ => Box::new(move |frame| run_all(&statements, frame)),
        }
    }

    /// A scope, as a list that its parent runs without another call.
    fn statements(&mut self, range: Range<u32>) -> Vec<Execute> {
        let (mut statements, mut deferred) = (Vec::new(), Vec::new());
        let mut position = range.start;
        while position < range.end {
            let statement = self.definition.statements[position as usize];
            match statement {
                Statement::Defer(drop) => deferred.push((statements.len(), self.closure(drop))),
                _ => statements.extend(self.statement(statement, position + 1)),
            }
            position = statement.end(position);
        }
        if deferred.is_empty() {
            statements
        } else {
            vec![with_deferred(statements, deferred)]
        }
    }

    /// `inside` is where the statements within a compound one begin.
    fn statement(&mut self, statement: Statement, inside: u32) -> Option<Execute> {
        Some(match statement {
            Statement::Declare(local, value) | Statement::Assign(local, value) => {
                assign(self.offset(local), self.operand(value), Flow::Next)
            }
            Statement::Reserve { zeroed: false, .. } | Statement::Defer(_) => return None,
            Statement::Reserve {
                local,
                zeroed: true,
            } => {
                let (offset, size) = (self.offset(local), self.tree.local(local).size as usize);
                Box::new(move |frame| {
                    // SAFETY: the local is within the frame.
                    unsafe { frame.address(offset).write_bytes(0, size) };
                    Flow::Next
                })
            }
            Statement::Store { address, value } => self.store(address, value),
            Statement::Evaluate(value) => {
                let value = self.closure(value);
                simple(move |frame| value(frame).map(|_| Flow::Next))
            }
            Statement::Scope { end } => self.block(inside..end),
            Statement::If {
                condition,
                otherwise,
                end,
            } => {
                let condition = self.closure(condition);
                let (then, otherwise) = (
                    self.statements(inside..otherwise),
                    self.statements(otherwise..end),
                );
                simple(move |frame| {
                    Ok(if condition(frame)? != 0 {
                        run_all(&then, frame)
                    } else {
                        run_all(&otherwise, frame)
                    })
                })
            }
            Statement::Loop {
                condition,
                step,
                end,
            } => {
                let condition = self.closure(condition);
                let (body, step) = (self.statements(inside..step), self.statements(step..end));
                simple(move |frame| {
                    while condition(frame)? != 0 {
                        match run_all(&body, frame) {
                            Flow::Next | Flow::Continue => {}
                            Flow::Break => break,
                            flow => return Ok(flow),
                        }
                        match run_all(&step, frame) {
                            Flow::Next => {}
                            flow => return Ok(flow),
                        }
                    }
                    Ok(Flow::Next)
                })
            }
            Statement::Try { handler, end } => {
                let (body, handler) = (self.block(inside..handler), self.block(handler..end));
                Box::new(move |frame| match body(frame) {
                    Flow::Failed => handler(frame),
                    flow => flow,
                })
            }
            Statement::Break => Box::new(|_| Flow::Break),
            Statement::Continue => Box::new(|_| Flow::Continue),
            Statement::Return(None) => Box::new(|_| Flow::Return),
            Statement::Return(Some(value)) => assign(0, self.operand(value), Flow::Return),
        })
    }

    fn store(&mut self, address: ExprId, value: ExprId) -> Execute {
        let width = match self.tree.expression(value).ty.size() {
            1 => Type::U8,
            2 => Type::U16,
            4 => Type::U32,
            _ => Type::U64,
        };
        with_type!(width, T => {
            if let ExprKind::Element(base, index, stride) = self.tree.expression(address).kind {
                let (base, index) = (self.operand(base), self.operand(index));
                store::<T>(move |frame| Ok(element(base.get(frame)?, index.get(frame)?, stride)), self.operand(value))
            } else {
                let (base, bytes) = self.displaced(address);
                store::<T>(move |frame| Ok(base.get(frame)?.wrapping_add_signed(bytes)), self.operand(value))
            }
        }; U8: u8, U16: u16, U32: u32)
    }
}
