//! Building programs.
//!
//! The public types are thin handles on a `Draft`, which checks each part as it is added. The
//! first fault is kept, with the Rust line that caused it, until [`Builder::finish`].

mod any;
mod body;
mod draft;
mod expr;
mod function;
mod memory;
mod object;
mod operators;
mod scoping;
mod typing;

use std::cell::RefCell;
use std::fmt;

pub use any::{AnyExpr, IntoAny};
pub use body::Body;
pub use expr::{Expr, IntoExpr};
pub(crate) use function::Callee;
pub use function::{AnyFunction, Function};
pub use memory::Field;
pub use object::Constructor;

use crate::ast::ExprId;
use crate::host::{Host, host_failure};
use crate::{
    CompileError, HostFn, HostResult, Node, Parameters, Program, Returnable, Signature, Type, node,
    stack,
};
use draft::{Draft, Fault};

/// A program under construction.
///
/// No method fails: the first fault in the program is reported by [`finish`](Self::finish).
#[derive(Default)]
pub struct Builder {
    draft: RefCell<Draft>,
}

impl Builder {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares a function, which may be called before it is [defined](Self::define).
    #[track_caller]
    pub fn declare<S: Signature>(&self, name: &str) -> Function<S::Parameters, S::Output> {
        self.declare_any(name, S::Parameters::TYPES, S::Output::TYPE)
            .typed()
    }

    /// [`declare`](Self::declare), for a signature that is known only at run time.
    #[track_caller]
    pub fn declare_any(&self, name: &str, parameters: &[Type], result: Type) -> AnyFunction {
        let index = self.draft.borrow_mut().declare(name, parameters, result);
        self.handle(Callee::Defined(index))
    }

    /// Gives a declared function its statements. `body` is given the parameters, which are variables.
    #[track_caller]
    pub fn define<'b, P: Parameters, R: Returnable>(
        &'b self,
        function: Function<P, R>,
        body: impl FnOnce(Body<'b, R>, P::Exprs<'b>),
    ) {
        let caller = std::panic::Location::caller();
        self.define_any(function.erase(), |f, parameters| {
            if parameters
                .iter()
                .map(|parameter| parameter.ty())
                .eq(P::TYPES.iter().copied())
            {
                body(f.returning(), P::exprs(parameters));
            } else {
                self.draft
                    .borrow_mut()
                    .report("the function has other parameters".into(), caller);
            }
        });
    }

    /// [`define`](Self::define), for a signature that is known only at run time.
    #[track_caller]
    pub fn define_any<'b>(
        &'b self,
        function: AnyFunction,
        body: impl FnOnce(Body<'b>, &[AnyExpr<'b>]),
    ) {
        let Some(parameters) = self.check(|draft| draft.begin_function(function)) else {
            return;
        };
        let parameters: Vec<_> = parameters
            .into_iter()
            .map(|id| AnyExpr::new(self, id))
            .collect();
        self.nested(|| body(Body::new(self), &parameters));
        self.check(Draft::end_function);
    }

    /// Declares and defines a function that does not call itself.
    #[track_caller]
    pub fn function<'b, S: Signature>(
        &'b self,
        name: &str,
        body: impl FnOnce(Body<'b, S::Output>, <S::Parameters as Parameters>::Exprs<'b>),
    ) -> Function<S::Parameters, S::Output> {
        let function = self.declare::<S>(name);
        self.define(function, body);
        function
    }

    /// Lets the program call a Rust function, closure or method. An `Err` or a panic from it
    /// is a failure of the call.
    pub fn host<Form, F>(
        &self,
        name: &str,
        function: F,
    ) -> Function<F::Parameters, <F::Output as HostResult>::Output>
    where
        F: HostFn<Form, Output: HostResult>,
    {
        let result = <F::Output as HostResult>::Output::TYPE;
        let host = Host::new(name, F::Parameters::TYPES, result, move |bits| {
            // SAFETY: a host is given a value for each parameter, and whoever runs the program
            // vouches for the pointers among them.
            let output = unsafe { function.invoke(F::Parameters::read(bits)) };
            output
                .into_result()
                .map(Returnable::encode)
                .map_err(host_failure)
        });
        self.add_host(host).typed()
    }

    /// Adds a user-defined node, which the program uses as it would call a function.
    pub fn node<N: Node>(&self, node: N) -> Function<N::Operands, N::Output> {
        self.add_host(node::host(node)).typed()
    }

    /// The program, or the first fault in it.
    pub fn finish(self) -> Result<Program, CompileError> {
        self.draft.into_inner().finish()
    }

    /// Runs one of the user's closures, by whose recursion statements nest.
    fn nested(&self, build: impl FnOnce()) {
        // A panic that the user catches would leave a statement half built.
        self.draft.borrow_mut().unfinished += 1;
        stack::on_large_stack(build);
        self.draft.borrow_mut().unfinished -= 1;
    }

    fn add_host(&self, host: Host) -> AnyFunction {
        let index = self.draft.borrow_mut().add_host(host);
        self.handle(Callee::Host(index))
    }

    fn handle(&self, callee: Callee) -> AnyFunction {
        AnyFunction::new(self.draft.borrow().identity(), callee)
    }

    /// Changes the draft unless it has a fault, and lays a new fault at the user's line.
    #[track_caller]
    fn check<T>(&self, change: impl FnOnce(&mut Draft) -> Result<T, Fault>) -> Option<T> {
        let caller = std::panic::Location::caller();
        let mut draft = self.draft.borrow_mut();
        if draft.has_fault() {
            return None;
        }
        change(&mut draft)
            .map_err(|fault| draft.report(fault, caller))
            .ok()
    }

    /// Adds an expression. After a fault, a placeholder stands in.
    #[track_caller]
    fn expression(&self, add: impl FnOnce(&mut Draft) -> Result<ExprId, Fault>) -> AnyExpr<'_> {
        AnyExpr::new(self, self.check(add).unwrap_or(Draft::PLACEHOLDER))
    }

    /// The expression that `operand` is in this program.
    #[track_caller]
    fn operand<'b>(&'b self, operand: impl IntoAny<'b>) -> ExprId {
        let operand = operand.into_any(self);
        if std::ptr::eq(operand.builder, self) {
            return operand.id;
        }
        self.expression(|_| Err("the expression belongs to another program".into()))
            .id
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").finish_non_exhaustive()
    }
}
