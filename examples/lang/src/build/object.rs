//! Local Rust objects, and failures as a program raises and catches them.
//!
//! All of it is host calls around two statements: `Defer` and `Try`.

use std::alloc::Layout;
use std::convert::Infallible;
use std::fmt;
use std::marker::PhantomData;

use super::{AnyExpr, AnyFunction, Body, Builder, Expr};
use crate::ast::Statement;
use crate::error::Failure;
use crate::host::{Host, host_failure};
use crate::{Arguments, Caught, HostError, HostFn, Parameters, Type, failure};

/// Rust code that makes a `T` from the tuple `P`, for [`Body::object`].
pub struct Constructor<P, T> {
    construct: AnyFunction,
    drop: Option<AnyFunction>,
    signature: PhantomData<fn(P) -> T>,
}

impl<P, T> Clone for Constructor<P, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, T> Copy for Constructor<P, T> {}

impl<P, T> fmt::Debug for Constructor<P, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Constructor<{}>", std::any::type_name::<T>())
    }
}

impl Builder {
    /// Lets the program make objects with a Rust function or closure.
    pub fn constructor<Form, F>(&self, name: &str, make: F) -> Constructor<F::Parameters, F::Output>
    where
        F: HostFn<Form, Output: 'static>,
    {
        self.add_constructor(name, make, Ok::<_, Infallible>)
    }

    /// [`constructor`](Self::constructor), for Rust code that returns a `Result`.
    pub fn try_constructor<Form, F, T, E>(
        &self,
        name: &str,
        make: F,
    ) -> Constructor<F::Parameters, T>
    where
        F: HostFn<Form, Output = Result<T, E>>,
        T: 'static,
        E: Into<HostError>,
    {
        self.add_constructor(name, make, |result| result)
    }

    fn add_constructor<Form, F: HostFn<Form>, T, E: Into<HostError>>(
        &self,
        name: &str,
        make: F,
        unwrap: impl Fn(F::Output) -> Result<T, E> + Send + Sync + 'static,
    ) -> Constructor<F::Parameters, T> {
        let parameters = [&[Type::Pointer], F::Parameters::TYPES].concat();
        let construct = Host::new(name, &parameters, Type::Unit, move |bits| {
            // SAFETY: `Body::object` passes storage for a `T` and then the arguments, for whose
            // pointers whoever runs the program vouches.
            unsafe {
                let object =
                    unwrap(make.invoke(F::Parameters::read(bits.add(1)))).map_err(host_failure)?;
                (bits.read() as *mut T).write(object);
            }
            Ok(0)
        });
        let drop = std::mem::needs_drop::<T>().then(|| {
            self.add_host(Host::new("drop", &[Type::Pointer], Type::Unit, |bits| {
                // SAFETY: `Body::object` has this run once for each object that was constructed.
                unsafe { (bits.read() as *mut T).drop_in_place() };
                Ok(0)
            }))
        });
        Constructor {
            construct: self.add_host(construct),
            drop,
            signature: PhantomData,
        }
    }
}

impl<'b, R> Body<'b, R> {
    /// Constructs a Rust object in the frame and returns a pointer to it, for its methods.
    /// Objects are dropped in reverse order on every way out of their scope.
    #[track_caller]
    pub fn object<P, T: 'static>(
        self,
        constructor: Constructor<P, T>,
        arguments: impl Arguments<'b, P>,
    ) -> Expr<'b, *mut T> {
        let arguments = arguments.into_arguments(self.builder);
        let address = self
            .builder
            .expression(|draft| draft.reserve(Layout::new::<T>(), false));
        let arguments: Vec<AnyExpr<'b>> = [&[address], arguments.as_ref()].concat();
        self.evaluate(self.call_any(constructor.construct, &arguments));
        if let Some(drop) = constructor.drop {
            let drop = self.call_any(drop, &[address]);
            self.builder.check(|draft| {
                draft.tree_mut().has_guards = true;
                draft.push(Statement::Defer(drop.id))
            });
        }
        Expr::value(address)
    }

    /// Runs `body`. If anything in it fails, by an error or a panic, its objects are dropped and
    /// `handler` runs with what was caught.
    #[track_caller]
    pub fn try_catch(self, body: impl FnOnce(), handler: impl FnOnce(Expr<'b, *mut Caught>)) {
        let catch = self
            .builder
            .constructor("catch", || Caught(failure::take()));
        // The handler's object has a drop, so the program is marked as having guards.
        self.alternatives(
            body,
            || handler(self.object(catch, ())),
            |handler, end| Statement::Try { handler, end },
        );
    }

    /// Fails with the error that `error` makes.
    #[track_caller]
    pub fn throw<E: Into<HostError>>(self, error: impl Fn() -> E + Send + Sync + 'static) {
        self.fail(
            Host::new("throw", &[], Type::Unit, move |_| {
                Err(host_failure(error()))
            }),
            &[],
        );
    }

    /// Fails again with what a handler caught.
    #[track_caller]
    pub fn rethrow(self, caught: Expr<'b, *mut Caught>) {
        let host = Host::new("rethrow", &[Type::Pointer], Type::Unit, |bits| {
            // SAFETY: the argument is a pointer to a `Caught`, for which whoever runs the program vouches.
            let failure: Option<Failure> = unsafe { (*(bits.read() as *mut Caught)).0.take() };
            Err(failure.unwrap_or_else(|| host_failure("the failure was already rethrown")))
        });
        self.fail(host, &[caught.erase()]);
    }

    #[track_caller]
    fn fail(self, host: Host, arguments: &[AnyExpr<'b>]) {
        self.evaluate(self.call_any(self.builder.add_host(host), arguments));
        self.set_reachable(Some(false));
    }
}
