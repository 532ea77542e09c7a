//! The checker's rules for statements: scopes, loops and the paths to a `return`.

use std::alloc::Layout;

use super::draft::{Draft, Fault};
use super::typing::{too_large, value_type};
use crate::ast::{Definition, ExprId, ExprKind, Local, LocalId, Statement};
use crate::{Type, limits};

/// A function that is being defined.
pub(super) struct OpenFunction {
    pub index: u32,
    /// Whether control can reach the next statement.
    pub reachable: bool,
    pub innermost_loop: LoopState,
    /// The locals in scope, in order of declaration.
    visible: Vec<LocalId>,
    /// How many of those are reserved storage, which may need a drop.
    objects: usize,
    local_bytes: usize,
    depth: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LoopState {
    Outside,
    /// In the body, where a reachable `break` was seen or not.
    Body {
        breaks: bool,
    },
    Step,
}

impl OpenFunction {
    pub fn new(index: u32) -> Self {
        Self {
            index,
            reachable: true,
            innermost_loop: LoopState::Outside,
            visible: Vec::new(),
            objects: 0,
            local_bytes: 0,
            depth: 0,
        }
    }
}

impl Draft {
    pub fn current(&mut self) -> Result<&mut OpenFunction, Fault> {
        self.open
            .last_mut()
            .ok_or_else(|| "a statement is outside every function".into())
    }

    pub fn definition(&mut self) -> Result<&mut Definition, Fault> {
        let index = self.current()?.index;
        Ok(&mut self.tree_mut().functions[index as usize])
    }

    /// The position of the next statement.
    pub fn position(&mut self) -> Result<u32, Fault> {
        Ok(self.definition()?.statements.len() as u32)
    }

    pub fn push(&mut self, statement: Statement) -> Result<(), Fault> {
        self.grow(1)?;
        self.definition()?.statements.push(statement);
        Ok(())
    }

    fn grow(&mut self, nodes: usize) -> Result<(), Fault> {
        self.size += nodes;
        if self.size > limits::NODES {
            Err(too_large())
        } else {
            Ok(())
        }
    }

    /// Checks an expression that is to be evaluated by the next statement.
    pub fn use_here(&mut self, id: ExprId) -> Result<(), Fault> {
        self.grow(self.sizes[id.0 as usize] as usize)?;
        let function = self.current()?.index;
        if self.sees(function, id) {
            Ok(())
        } else {
            Err("a variable is used outside its scope".into())
        }
    }

    fn sees(&self, function: u32, id: ExprId) -> bool {
        match self.kind(id) {
            ExprKind::Local(local) | ExprKind::AddressOf(local) => {
                self.owners[local.index()] == Some(function)
            }
            kind => {
                let mut all = true;
                self.tree()
                    .for_each_operand(kind, |operand| all &= self.sees(function, operand));
                all
            }
        }
    }

    /// Returns what [`leave_scope`](Self::leave_scope) needs.
    pub fn enter_scope(&mut self) -> Result<usize, Fault> {
        let function = self.current()?;
        function.depth += 1;
        if function.depth > limits::NESTING {
            return Err(format!(
                "statements nest more than {} deep",
                limits::NESTING
            ));
        }
        Ok(function.visible.len())
    }

    pub fn leave_scope(&mut self, visible: usize) -> Result<(), Fault> {
        let function = self.current()?;
        function.depth = function.depth.saturating_sub(1);
        for local in function
            .visible
            .split_off(visible.min(function.visible.len()))
        {
            self.owners[local.index()] = None;
            self.current()?.objects -= usize::from(self.tree().local(local).ty == Type::Unit);
        }
        Ok(())
    }

    fn add_local(&mut self, ty: Type, layout: Layout) -> Result<LocalId, Fault> {
        if layout.align() > limits::ALIGNMENT {
            return Err(format!(
                "a local is aligned to {} bytes, and the limit is {}; keep it in a `Box`",
                layout.align(),
                limits::ALIGNMENT
            ));
        }
        let (size, align) = (
            layout.size().max(1).next_multiple_of(8),
            layout.align().max(8),
        );
        let local = LocalId(self.owners.len() as u32);
        let function = self.current()?;
        function.local_bytes += size + (align - 8);
        if function.local_bytes > limits::LOCAL_BYTES {
            return Err(format!(
                "the locals take more than {} bytes",
                limits::LOCAL_BYTES
            ));
        }
        let in_memory = ty == Type::Unit;
        function.visible.push(local);
        function.objects += usize::from(in_memory);
        let owner = function.index;
        self.owners.push(Some(owner));
        self.definition()?.locals.push(local);
        self.tree_mut().locals.push(Local {
            ty,
            size: size as u32,
            align: align as u8,
            in_memory,
        });
        Ok(local)
    }

    pub fn add_variable(&mut self, ty: Type) -> Result<LocalId, Fault> {
        self.add_local(value_type(ty)?, Layout::new::<u64>())
    }

    /// Returns the variable.
    pub fn declare_variable(&mut self, value: ExprId) -> Result<ExprId, Fault> {
        self.use_here(value)?;
        let ty = self.ty(value);
        let local = self.add_variable(ty)?;
        self.push(Statement::Declare(local, value))?;
        self.add(ExprKind::Local(local), ty)
    }

    /// Returns the address of the storage.
    pub fn reserve(&mut self, layout: Layout, zeroed: bool) -> Result<ExprId, Fault> {
        let local = self.add_local(Type::Unit, layout)?;
        self.push(Statement::Reserve { local, zeroed })?;
        self.add(ExprKind::AddressOf(local), Type::Pointer)
    }

    pub fn assign(&mut self, place: ExprId, value: ExprId) -> Result<(), Fault> {
        let statement = match self.kind(place) {
            ExprKind::Local(local) => Statement::Assign(local, value),
            ExprKind::Load(address) => Statement::Store { address, value },
            _ => return Err("only a variable or a place in memory can be assigned to".into()),
        };
        self.expect(value, self.ty(place), "the value assigned")?;
        self.use_here(place)?;
        self.use_here(value)?;
        self.push(statement)
    }

    pub fn evaluate(&mut self, value: ExprId) -> Result<(), Fault> {
        self.use_here(value)?;
        self.push(Statement::Evaluate(value))
    }

    pub fn leave_function(&mut self, value: Option<ExprId>) -> Result<(), Fault> {
        let result = self.definition()?.result;
        match value {
            Some(value) => {
                self.expect(value, result, "the result")?;
                value_type(result)?;
                self.use_here(value)?;
            }
            None if result != Type::Unit => {
                return Err(format!("the result must be {result}, but there is none"));
            }
            None => {}
        }
        self.jump(Statement::Return(value))
    }

    /// Adds a `break` or a `continue`.
    pub fn leave_loop_body(&mut self, statement: Statement) -> Result<(), Fault> {
        let is_break = matches!(statement, Statement::Break);
        let function = self.current()?;
        let LoopState::Body { breaks } = &mut function.innermost_loop else {
            let keyword = if is_break { "break" } else { "continue" };
            return Err(format!("`{keyword}` is not in the body of a loop"));
        };
        *breaks |= is_break && function.reachable;
        self.jump(statement)
    }

    fn jump(&mut self, statement: Statement) -> Result<(), Fault> {
        let function = self.current()?;
        function.reachable = false;
        // Compilers repeat the drops at each way out.
        let drops = function.objects;
        self.grow(drops)?;
        self.push(statement)
    }
}
