//! Handles on what a program can call.

use std::fmt;
use std::marker::PhantomData;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Callee {
    Defined(u32),
    Host(u32),
}

/// A [`Function`] whose signature is known only at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AnyFunction {
    program: u64,
    callee: Callee,
}

impl AnyFunction {
    pub(super) fn new(program: u64, callee: Callee) -> Self {
        Self { program, callee }
    }

    pub(crate) fn callee_in(self, program: u64) -> Option<Callee> {
        (self.program == program).then_some(self.callee)
    }

    /// Claims a signature. Each use checks the claim.
    pub fn typed<P, R>(self) -> Function<P, R> {
        Function {
            any: self,
            signature: PhantomData,
        }
    }
}

/// A function of a program, a Rust function or a user-defined node, that takes the tuple `P`
/// and returns `R`.
pub struct Function<P, R = ()> {
    any: AnyFunction,
    signature: PhantomData<fn(P) -> R>,
}

impl<P, R> Function<P, R> {
    /// Hides the signature from rustc.
    pub fn erase(self) -> AnyFunction {
        self.any
    }
}

impl<P, R> Clone for Function<P, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P, R> Copy for Function<P, R> {}

impl<P, R> fmt::Debug for Function<P, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.any.fmt(f)
    }
}
