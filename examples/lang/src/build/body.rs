//! Statements.

use std::alloc::Layout;
use std::fmt;
use std::marker::PhantomData;
use std::mem::replace;

use super::scoping::LoopState;
use super::{AnyExpr, AnyFunction, Builder, Expr, Function, IntoAny, IntoExpr};
use crate::ast::{ExprKind, Statement};
use crate::{Arguments, Integer, Returnable, Scalar};

/// Adds statements to the function that is being defined, which returns an `R`.
///
/// The closures that its methods take run once, at once, to build the statements inside; each is
/// a scope. Once the program has a fault, they no longer run.
pub struct Body<'b, R = ()> {
    pub(super) builder: &'b Builder,
    result: PhantomData<fn(R)>,
}

impl<'b, R> Body<'b, R> {
    pub(super) fn new(builder: &'b Builder) -> Self {
        Self {
            builder,
            result: PhantomData,
        }
    }

    /// The builder, with which to add functions and hosts meanwhile.
    pub fn builder(self) -> &'b Builder {
        self.builder
    }

    /// The same body with another result type for rustc. The checker knows the true one.
    pub fn returning<U>(self) -> Body<'b, U> {
        Body::new(self.builder)
    }

    /// A constant. Operators and calls take Rust constants as they are.
    #[track_caller]
    pub fn constant<T: Scalar>(self, value: T) -> Expr<'b, T> {
        value.into_expr(self.builder)
    }

    /// A constant or an expression, with its type hidden from rustc.
    #[track_caller]
    pub fn any(self, value: impl IntoAny<'b>) -> AnyExpr<'b> {
        value.into_any(self.builder)
    }

    /// Declares a variable, which lives to the end of the scope.
    #[track_caller]
    pub fn var<T: Scalar>(self, initial: impl IntoExpr<'b, T>) -> Expr<'b, T> {
        Expr::value(self.var_any(initial.into_expr(self.builder)))
    }

    /// [`var`](Self::var), for a type that is known only at run time.
    #[track_caller]
    pub fn var_any(self, initial: impl IntoAny<'b>) -> AnyExpr<'b> {
        let initial = self.builder.operand(initial);
        self.builder
            .expression(|draft| draft.declare_variable(initial))
    }

    /// Declares an array or a struct, filled with zero bytes.
    #[track_caller]
    pub fn zeroed<T: Copy>(self) -> Expr<'b, T> {
        Expr::place(self.zeroed_any(Layout::new::<T>()), true)
    }

    /// Declares storage that is filled with zero bytes, and returns a pointer to it.
    #[track_caller]
    pub fn zeroed_any(self, layout: Layout) -> AnyExpr<'b> {
        self.builder.expression(|draft| draft.reserve(layout, true))
    }

    /// A call, as an expression. [`run`](Self::run) makes a statement of one.
    #[track_caller]
    pub fn call<P, T: Returnable>(
        self,
        function: Function<P, T>,
        arguments: impl Arguments<'b, P>,
    ) -> Expr<'b, T> {
        self.call_any(
            function.erase(),
            arguments.into_arguments(self.builder).as_ref(),
        )
        .typed()
    }

    /// [`call`](Self::call), for a signature that is known only at run time.
    #[track_caller]
    pub fn call_any(self, function: AnyFunction, arguments: &[AnyExpr<'b>]) -> AnyExpr<'b> {
        let mut ids = Vec::with_capacity(arguments.len());
        for &argument in arguments {
            ids.push(self.builder.operand(argument));
        }
        self.builder.expression(|draft| draft.call(function, &ids))
    }

    /// Calls a function and discards its result.
    #[track_caller]
    pub fn run<P, T: Returnable>(self, function: Function<P, T>, arguments: impl Arguments<'b, P>) {
        self.evaluate(self.call(function, arguments));
    }

    /// Evaluates an expression and discards its value.
    #[track_caller]
    pub fn evaluate(self, value: impl IntoAny<'b>) {
        let value = self.builder.operand(value);
        self.builder.check(|draft| draft.evaluate(value));
    }

    /// `{ body }`
    #[track_caller]
    pub fn scope(self, body: impl FnOnce()) {
        let Some(start) = self.begin_compound() else {
            return;
        };
        let Some((end, _)) = self.block(None, body) else {
            return;
        };
        self.end_compound(start, Statement::Scope { end }, None);
    }

    /// `if (condition) { then }`
    #[track_caller]
    pub fn if_(self, condition: impl IntoExpr<'b, bool>, then: impl FnOnce()) {
        self.if_else(condition, then, || {});
    }

    /// `if (condition) { then } else { otherwise }`
    #[track_caller]
    pub fn if_else(
        self,
        condition: impl IntoExpr<'b, bool>,
        then: impl FnOnce(),
        otherwise: impl FnOnce(),
    ) {
        let condition = self.builder.operand(condition.into_expr(self.builder));
        self.builder.check(|draft| draft.use_here(condition));
        self.alternatives(then, otherwise, |otherwise, end| Statement::If {
            condition,
            otherwise,
            end,
        });
    }

    /// `while (condition) { body }`
    #[track_caller]
    pub fn while_(self, condition: impl IntoExpr<'b, bool>, body: impl FnOnce()) {
        self.for_(condition, || {}, body);
    }

    /// `for (; condition; step) { body }`
    #[track_caller]
    pub fn for_(
        self,
        condition: impl IntoExpr<'b, bool>,
        step: impl FnOnce(),
        body: impl FnOnce(),
    ) {
        let condition = self.builder.operand(condition.into_expr(self.builder));
        let Some(endless) = self.builder.check(|draft| {
            draft.use_here(condition)?;
            Ok(matches!(draft.kind(condition), ExprKind::Constant(1)))
        }) else {
            return;
        };
        let enter = |state| {
            self.builder
                .check(|draft| Ok(replace(&mut draft.current()?.innermost_loop, state)))
        };
        let Some(start) = self.begin_compound() else {
            return;
        };
        let Some(outer) = enter(LoopState::Body { breaks: false }) else {
            return;
        };
        let Some((step_start, _)) = self.block(None, body) else {
            return;
        };
        let breaks = enter(LoopState::Step) == Some(LoopState::Body { breaks: true });
        let Some((end, _)) = self.block(Some(start.reachable), step) else {
            return;
        };
        enter(outer);
        let ends = start.reachable && (breaks || !endless);
        self.end_compound(
            start,
            Statement::Loop {
                condition,
                step: step_start,
                end,
            },
            Some(ends),
        );
    }

    /// `for (T i = start; i < end; i++) { body }`, with `end` evaluated once.
    #[track_caller]
    pub fn for_range<T: Integer>(
        self,
        start: impl IntoExpr<'b, T>,
        end: impl IntoExpr<'b, T>,
        body: impl FnOnce(Expr<'b, T>),
    ) {
        let Some(scope) = self.begin_compound() else {
            return;
        };
        let Some(visible) = self.builder.check(|draft| draft.enter_scope()) else {
            return;
        };
        let counter = self.var(start);
        let end = end.into_expr(self.builder);
        let id = self.builder.operand(end);
        let is_constant = matches!(self.builder.draft.borrow().kind(id), ExprKind::Constant(_));
        let end = if is_constant { end } else { self.var(end) };
        self.for_(
            counter.lt(end),
            || counter.set(counter + T::decode(1)),
            || body(counter),
        );
        let Some((end, _)) = self.end_block(visible) else {
            return;
        };
        self.end_compound(scope, Statement::Scope { end }, None);
    }

    /// `break`
    #[track_caller]
    pub fn break_(self) {
        self.builder
            .check(|draft| draft.leave_loop_body(Statement::Break));
    }

    /// `continue`
    #[track_caller]
    pub fn continue_(self) {
        self.builder
            .check(|draft| draft.leave_loop_body(Statement::Continue));
    }

    /// `return value`, for a type that is known only at run time.
    #[track_caller]
    pub fn return_any(self, value: impl IntoAny<'b>) {
        let value = self.builder.operand(value);
        self.builder
            .check(|draft| draft.leave_function(Some(value)));
    }

    /// Adds a statement of two blocks, either of which may be the last to run.
    #[track_caller]
    pub(super) fn alternatives(
        self,
        first: impl FnOnce(),
        second: impl FnOnce(),
        make: impl FnOnce(u32, u32) -> Statement,
    ) {
        let Some(start) = self.begin_compound() else {
            return;
        };
        let Some((middle, first_ends)) = self.block(None, first) else {
            return;
        };
        let Some((end, second_ends)) = self.block(Some(start.reachable), second) else {
            return;
        };
        self.end_compound(start, make(middle, end), Some(first_ends || second_ends));
    }

    /// Holds the place of a statement whose end is not yet known.
    #[track_caller]
    fn begin_compound(self) -> Option<Compound> {
        self.builder.check(|draft| {
            let position = draft.position()?;
            draft.push(Statement::Scope { end: position + 1 })?;
            Ok(Compound {
                position,
                reachable: draft.current()?.reachable,
            })
        })
    }

    /// Builds a scope, and returns the position of its end and whether control reaches that.
    #[track_caller]
    fn block(self, reachable: Option<bool>, build: impl FnOnce()) -> Option<(u32, bool)> {
        self.set_reachable(reachable);
        let visible = self.builder.check(|draft| draft.enter_scope())?;
        self.builder.nested(build);
        self.end_block(visible)
    }

    #[track_caller]
    fn end_block(self, visible: usize) -> Option<(u32, bool)> {
        self.builder.check(|draft| {
            draft.leave_scope(visible)?;
            Ok((draft.position()?, draft.current()?.reachable))
        })
    }

    #[track_caller]
    fn end_compound(self, start: Compound, statement: Statement, reachable: Option<bool>) {
        self.set_reachable(reachable);
        self.builder.check(|draft| {
            draft.definition()?.statements[start.position as usize] = statement;
            Ok(())
        });
    }

    #[track_caller]
    pub(super) fn set_reachable(self, reachable: Option<bool>) {
        if let Some(reachable) = reachable {
            self.builder.check(|draft| {
                draft
                    .current()
                    .map(|function| function.reachable = reachable)
            });
        }
    }
}

#[derive(Clone, Copy)]
struct Compound {
    position: u32,
    reachable: bool,
}

impl<'b, R: Scalar> Body<'b, R> {
    /// `return value`
    #[track_caller]
    pub fn return_(self, value: impl IntoExpr<'b, R>) {
        self.return_any(value.into_expr(self.builder));
    }
}

impl Body<'_> {
    /// `return`, from a function without a result.
    #[track_caller]
    pub fn return_void(self) {
        self.builder.check(|draft| draft.leave_function(None));
    }
}

impl<R> Clone for Body<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Body<'_, R> {}

impl<R> fmt::Debug for Body<'_, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Body").finish_non_exhaustive()
    }
}
