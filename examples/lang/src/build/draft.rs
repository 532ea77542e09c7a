//! The state of a program under construction, and its functions.

use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::scoping::OpenFunction;
use super::{AnyFunction, Callee};
use crate::ast::{Definition, ExprId, ExprKind, Expression, Tree};
use crate::host::Host;
use crate::program::{Checked, Program};
use crate::{CompileError, Type, limits};

/// Why a part of a program is refused.
pub(super) type Fault = String;

pub(super) struct Draft {
    program: Checked,
    /// For each expression, its nodes with every shared one counted each time.
    pub sizes: Vec<u32>,
    /// The same, over all statements so far.
    pub size: usize,
    /// For each local that is in scope, the function that it belongs to.
    pub owners: Vec<Option<u32>>,
    /// The functions being defined, the innermost last.
    pub open: Vec<OpenFunction>,
    /// The user's closures that have begun and not returned.
    pub unfinished: usize,
    /// For each function that is yet to be defined, where it was declared.
    undefined: Vec<Option<&'static Location<'static>>>,
    fault: Option<CompileError>,
}

impl Default for Draft {
    fn default() -> Self {
        static PROGRAMS: AtomicU64 = AtomicU64::new(0);
        let placeholder = Expression {
            kind: ExprKind::Constant(0),
            ty: Type::Unit,
            calls: false,
            writes: false,
            depth: 1,
        };
        Self {
            program: Checked {
                identity: PROGRAMS.fetch_add(1, Ordering::Relaxed),
                tree: Tree {
                    expressions: vec![placeholder],
                    ..Tree::default()
                },
                hosts: Vec::new(),
            },
            sizes: vec![1],
            size: 0,
            owners: Vec::new(),
            open: Vec::new(),
            unfinished: 0,
            undefined: Vec::new(),
            fault: None,
        }
    }
}

impl Draft {
    /// Stands for every expression that is built after a fault.
    pub const PLACEHOLDER: ExprId = ExprId(0);

    pub fn identity(&self) -> u64 {
        self.program.identity
    }

    pub fn tree(&self) -> &Tree {
        &self.program.tree
    }

    pub fn tree_mut(&mut self) -> &mut Tree {
        &mut self.program.tree
    }

    pub fn host(&self, index: u32) -> &Host {
        &self.program.hosts[index as usize]
    }

    pub fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    /// Keeps `fault` if it is the first.
    pub fn report(&mut self, fault: Fault, location: &'static Location<'static>) {
        let message = match self.open.last() {
            Some(open) => format!(
                "in `{}`: {fault}",
                self.tree().functions[open.index as usize].name
            ),
            None => fault,
        };
        self.fault
            .get_or_insert(CompileError::new(message).at(location));
    }

    pub fn callee(&self, function: AnyFunction) -> Result<Callee, Fault> {
        function
            .callee_in(self.identity())
            .ok_or_else(|| "the function belongs to another program".into())
    }

    pub fn add_host(&mut self, host: Host) -> u32 {
        self.program.hosts.push(host);
        self.program.hosts.len() as u32 - 1
    }

    #[track_caller]
    pub fn declare(&mut self, name: &str, parameters: &[Type], result: Type) -> u32 {
        let caller = Location::caller();
        if parameters.len() > limits::PARAMETERS {
            self.report(
                format!("`{name}` has more than {} parameters", limits::PARAMETERS),
                caller,
            );
        }
        if parameters.contains(&Type::Unit) {
            self.report(format!("`{name}` has a parameter of type ()"), caller);
        }
        self.tree_mut().functions.push(Definition {
            name: name.to_owned(),
            parameters: parameters.to_vec(),
            result,
            locals: Vec::new(),
            statements: Vec::new(),
        });
        self.undefined.push(Some(caller));
        self.undefined.len() as u32 - 1
    }

    /// Returns the parameters.
    pub fn begin_function(&mut self, function: AnyFunction) -> Result<Vec<ExprId>, Fault> {
        let index = match self.callee(function)? {
            Callee::Defined(index) => index,
            Callee::Host(index) => {
                return Err(format!(
                    "`{}` is Rust code, and cannot be defined",
                    self.host(index).name
                ));
            }
        };
        let definition = &self.program.tree.functions[index as usize];
        if self.undefined[index as usize].take().is_none() {
            return Err(format!("`{}` is defined twice", definition.name));
        }
        if self.open.len() >= limits::NESTING {
            return Err(format!(
                "definitions nest more than {} deep",
                limits::NESTING
            ));
        }
        let parameters = definition.parameters.clone();
        self.open.push(OpenFunction::new(index));
        parameters
            .into_iter()
            .map(|ty| {
                let local = self.add_variable(ty)?;
                self.add(ExprKind::Local(local), ty)
            })
            .collect()
    }

    pub fn end_function(&mut self) -> Result<(), Fault> {
        let reachable = self.current()?.reachable;
        let result = self.definition()?.result;
        if reachable && result != Type::Unit {
            return Err(format!(
                "control can reach the end without returning {result}"
            ));
        }
        self.leave_scope(0)?;
        self.open.pop();
        Ok(())
    }

    pub fn finish(self) -> Result<Program, CompileError> {
        if let Some(fault) = self.fault {
            return Err(fault);
        }
        let functions = &self.program.tree.functions;
        for (function, declared) in functions.iter().zip(self.undefined) {
            if let Some(location) = declared {
                return Err(CompileError::new(format_args!(
                    "`{}` is never defined",
                    function.name
                ))
                .at(location));
            }
        }
        if self.unfinished > 0 {
            return Err(CompileError::new(
                "a panic left part of the program unfinished",
            ));
        }
        Ok(Program(Arc::new(self.program)))
    }
}
