//! Blocks, loops and `if`s.
//!
//! Entering one settles the operands below it, and values cross a label in their slots. So all that
//! can differ between the paths to a label is which locals are in registers, and those are in their
//! slots too: the label keeps what every path agrees on, and no branch needs code to reconcile them.

use metavar_runtime::Label;

use super::Step;
use super::cache::Holdings;
use super::conditions::Condition;
use super::function::Compiler;
use super::stack::BOTTOM;
use crate::ValType;

/// The type of a block that takes and gives nothing.
const NO_TYPE: u8 = 0x40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Also a function's body, and the `else` of an `if`.
    Block,
    Loop,
    /// Holds where its condition leads when false.
    If(Label),
}

/// A construct that has not yet ended.
#[derive(Clone, Copy)]
pub struct Frame<'m> {
    pub kind: Kind,
    pub params: &'m [ValType],
    pub results: &'m [ValType],
    /// The height of the operand stack below it.
    pub floor: usize,
    /// Where a branch to it leads. A block has none until a branch needs it.
    pub label: Option<Label>,
    /// Whether an unconditional branch has left the rest of it free to pop anything.
    pub polymorphic: bool,
}

impl<'m> Frame<'m> {
    #[inline(always)]
    fn block(params: &'m [ValType], results: &'m [ValType], floor: usize) -> Self {
        Self {
            kind: Kind::Block,
            params,
            results,
            floor,
            label: None,
            polymorphic: false,
        }
    }

    /// The values that a branch to it carries.
    #[inline(always)]
    pub fn carried(&self) -> &'m [ValType] {
        if self.kind == Kind::Loop {
            self.params
        } else {
            self.results
        }
    }
}

/// What is known of the paths that lead to a frame.
#[derive(Clone, Copy, Default)]
pub struct Junction {
    /// What all branches so far agree on, once the frame has a label.
    pub arrivals: Holdings,
    /// The holdings on entry to an `if`.
    otherwise: Holdings,
    /// The way here out of the loop that begins at this offset in the module.
    pub loop_exit: Option<(usize, Label)>,
    /// The way here from the `br_table` at this offset in the module.
    pub table_entry: Option<(usize, Label)>,
}

impl<'m> Compiler<'m> {
    pub fn open_function(&mut self, results: &'m [ValType]) {
        self.reachable = true;
        self.open(Frame::block(&[], results, BOTTOM));
    }

    #[inline(always)]
    fn open(&mut self, frame: Frame<'m>) {
        self.floor = frame.floor;
        self.frames.push(frame);
        if self.junctions.len() < self.frames.len() {
            self.add_junction();
        }
    }

    #[cold]
    fn add_junction(&mut self) {
        self.junctions.push(Junction::default());
    }

    /// Reads a block type, and readies the stack to enter a construct of that type.
    #[inline(never)]
    fn prepare(&mut self) -> Step<Frame<'m>> {
        let (mut params, mut results): (&[_], &[_]) = (&[], &[]);
        let mut floor = self.stack.len();
        if !self.reader.eat(NO_TYPE) {
            (params, results) = self.block_type()?;
            floor = self.check_and_keep(params)?;
            self.spill_from(floor);
        }
        for position in self.window()..floor {
            self.settle(position);
        }
        Ok(Frame::block(params, results, floor))
    }

    #[inline(never)]
    fn block_type(&mut self) -> Step<(&'m [ValType], &'m [ValType])> {
        use ValType::{ExternRef, F32, F64, FuncRef, I32, I64};
        if let 0x40..0x80 = self.reader.peek() {
            let ty = self.value_type()? as usize;
            return Ok((&[], &[I32, I64, F32, F64, FuncRef, ExternRef][ty..=ty]));
        }
        let index = u32::try_from(self.reader.integer(33, true)?);
        let index = index.map_err(|_| self.reader.invalid("malformed block type"))?;
        self.require("multi-value")?;
        let ty = self
            .unit
            .module
            .types
            .get(index as usize)
            .ok_or_else(|| self.reader.unknown("type", index))?;
        Ok((ty.params(), ty.results()))
    }

    #[inline(always)]
    pub fn block(&mut self) -> Step {
        if self.stack.len() == self.floor && self.reader.eat(NO_TYPE) {
            self.open(Frame::block(&[], &[], self.floor));
        } else {
            let frame = self.prepare()?;
            self.open(frame);
        }
        Ok(())
    }

    #[inline(never)]
    pub fn loop_(&mut self) -> Step {
        let frame = self.prepare()?;
        self.enter_loop();
        let label = self.emit.label();
        self.emit.bind(label);
        self.open(Frame {
            kind: Kind::Loop,
            label: Some(label),
            ..frame
        });
        Ok(())
    }

    #[inline(never)]
    pub fn if_(&mut self, condition: Condition) -> Step {
        let frame = self.prepare()?;
        let otherwise = self.emit.label();
        self.emit.any_branch(condition.negated(), otherwise);
        self.open(Frame {
            kind: Kind::If(otherwise),
            ..frame
        });
        self.junctions[self.frames.len() - 1].otherwise = self.cache.holdings();
        Ok(())
    }

    #[inline(never)]
    pub fn else_(&mut self) -> Step {
        let depth = self.frames.len() - 1;
        let Frame {
            kind: Kind::If(otherwise),
            params,
            results,
            ..
        } = self.frames[depth]
        else {
            return Err(self.reader.invalid("`else` outside an `if`"));
        };
        self.check_results(results)?;
        if self.reachable {
            self.spill_from(self.floor);
            let end = self.edge(depth);
            self.emit.jump(end);
        }
        self.discard_operands();
        self.frames[depth] = Frame {
            kind: Kind::Block,
            polymorphic: false,
            ..self.frames[depth]
        };
        self.emit.bind(otherwise);
        self.cache.restore(&self.junctions[depth].otherwise);
        self.reachable = true;
        self.push_slots(params)
    }

    #[inline(always)]
    pub fn end(&mut self) -> Step {
        let depth = self.frames.len() - 1;
        match self.frames[depth] {
            Frame {
                kind: Kind::Block,
                results: [],
                label,
                ..
            } if self.stack.len() == self.floor => {
                if let Some(label) = label {
                    self.join(label, depth, |junction| &junction.arrivals);
                }
            }
            _ => self.end_any(depth)?,
        }
        self.frames.pop();
        self.floor = self.frames[depth - 1].floor;
        Ok(())
    }

    #[inline(never)]
    fn end_any(&mut self, depth: usize) -> Step {
        let Frame {
            kind,
            params,
            results,
            label,
            ..
        } = self.frames[depth];
        self.check_results(results)?;
        match (kind, label) {
            (Kind::Loop, _) => self.leave_loop(),
            (Kind::Block, None) => {}
            (Kind::Block, Some(label)) => {
                self.fall_into(results)?;
                self.join(label, depth, |junction| &junction.arrivals);
            }
            (Kind::If(otherwise), _) => {
                if params != results {
                    return Err(self
                        .reader
                        .invalid("type mismatch: an `if` that changes the stack needs an `else`"));
                }
                self.fall_into(results)?;
                self.join(otherwise, depth, |junction| &junction.otherwise);
                if let Some(label) = label {
                    self.join(label, depth, |junction| &junction.arrivals);
                }
            }
        }
        Ok(())
    }

    /// Puts a block's results where its branches have put theirs.
    #[inline(always)]
    fn fall_into(&mut self, results: &[ValType]) -> Step {
        if results.is_empty() {
            return Ok(());
        }
        self.spill_from(self.floor);
        self.discard_operands();
        self.push_slots(results)
    }

    /// Binds a label at which other paths arrive.
    #[inline(always)]
    fn join(&mut self, label: Label, depth: usize, holdings: impl FnOnce(&Junction) -> &Holdings) {
        let holdings = holdings(&self.junctions[depth]);
        if self.reachable {
            self.cache.intersect(holdings);
        } else {
            self.cache.restore(holdings);
        }
        self.reachable = true;
        self.emit.bind(label);
    }

    #[inline(never)]
    pub fn end_function(&mut self) -> Step {
        let Frame { results, label, .. } = self.frames[0];
        self.check_results(results)?;
        if let Some(label) = label {
            if self.reachable && !results.is_empty() {
                self.return_values(results);
            }
            self.emit.bind(label);
            self.discard_operands();
            self.push_slots(results)?;
        }
        if self.reachable || label.is_some() {
            self.return_values(results);
        }
        self.discard_operands();
        self.frames.clear();
        Ok(())
    }

    /// Checks that the innermost block leaves exactly `results`.
    #[inline(always)]
    fn check_results(&mut self, results: &[ValType]) -> Step {
        if self.check_and_keep(results)? == self.floor {
            Ok(())
        } else {
            Err(self
                .reader
                .invalid("type mismatch: values remain on the stack at the end of a block"))
        }
    }

    /// Follows an instruction that never continues.
    #[inline(always)]
    pub fn diverge(&mut self) {
        self.discard_operands();
        self.reachable = false;
        if let Some(frame) = self.frames.last_mut() {
            frame.polymorphic = true;
        }
    }
}
