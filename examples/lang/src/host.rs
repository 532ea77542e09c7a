//! Rust code as programs call it.
//!
//! Every back end calls a host in the same way: through a C function that takes the host's state
//! and an array of arguments, and that catches whatever goes wrong.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use crate::error::{Error, Failure, HostError};
use crate::node::Lowering;
use crate::{Returnable, Type, failure};

/// Returned in two registers.
#[repr(C)]
pub(crate) struct Outcome {
    /// Canonical bits.
    pub value: u64,
    /// 1 if a failure was raised, else 0.
    pub failed: u64,
}

/// Takes a host's state and its arguments, as canonical bits.
pub(crate) type Thunk = unsafe extern "C" fn(*const (), *const u64) -> Outcome;

pub(crate) struct Host {
    pub name: String,
    pub parameters: Vec<Type>,
    pub result: Type,
    pub thunk: Thunk,
    state: Arc<dyn Send + Sync>,
    /// For a user-defined node, how to do without the call.
    pub node: Option<Arc<dyn Lowering>>,
    pub has_stencil: bool,
}

impl Host {
    /// `run` is given a pointer to one canonical value for each of `parameters`.
    pub fn new<F>(name: &str, parameters: &[Type], result: Type, run: F) -> Self
    where
        F: Fn(*const u64) -> Result<u64, Failure> + Send + Sync + 'static,
    {
        Self {
            name: name.to_owned(),
            parameters: parameters.to_vec(),
            result,
            thunk: thunk::<F>,
            state: Arc::new(run),
            node: None,
            has_stencil: false,
        }
    }

    /// The first argument of the thunk; valid while the host lives.
    pub fn state(&self) -> *const () {
        Arc::as_ptr(&self.state).cast()
    }
}

/// # Safety
///
/// `state` must point to an `F`, and `arguments` must be what that expects.
unsafe extern "C" fn thunk<F>(state: *const (), arguments: *const u64) -> Outcome
where
    F: Fn(*const u64) -> Result<u64, Failure>,
{
    // SAFETY: the caller's promise.
    let run = unsafe { &*state.cast::<F>() };
    guard(|| run(arguments))
}

#[inline(always)]
fn guard(run: impl FnOnce() -> Result<u64, Failure>) -> Outcome {
    let failure = match catch_unwind(AssertUnwindSafe(run)) {
        Ok(Ok(value)) => return Outcome { value, failed: 0 },
        Ok(Err(failure)) => failure,
        Err(payload) => Failure::Panic(payload),
    };
    failure::raise(failure);
    Outcome {
        value: 0,
        failed: 1,
    }
}

/// A failure that compiled code detects by itself, and calls Rust to raise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trap {
    DivisionByZero,
    StackOverflow,
    /// The user-defined node that is this host.
    Node(u32),
}

impl Trap {
    /// The thunk that raises it, and its state. It takes no arguments.
    pub fn thunk(self, hosts: &[Host]) -> (Thunk, *const ()) {
        extern "C" fn divide(_: *const (), _: *const u64) -> Outcome {
            guard(|| Err(Failure::Error(Error::DivisionByZero)))
        }
        extern "C" fn overflow(_: *const (), _: *const u64) -> Outcome {
            guard(|| Err(Failure::Error(Error::StackOverflow)))
        }
        unsafe extern "C" fn node(host: *const (), _: *const u64) -> Outcome {
            // SAFETY: the state is a host of the running program.
            let host = unsafe { &*host.cast::<Host>() };
            guard(|| {
                Err(host_failure(
                    host.node.as_ref().expect("only a node traps").error(),
                ))
            })
        }
        match self {
            Self::DivisionByZero => (divide, std::ptr::null()),
            Self::StackOverflow => (overflow, std::ptr::null()),
            Self::Node(index) => (node, (&raw const hosts[index as usize]).cast()),
        }
    }
}

pub(crate) fn host_failure(error: impl Into<HostError>) -> Failure {
    Failure::Error(Error::from(error.into()))
}

/// What a Rust function may return to a program: a scalar, `()`, or a `Result` of one.
///
/// Only this crate implements it.
pub trait HostResult {
    /// What the program gets on success.
    type Output: Returnable;
    #[doc(hidden)]
    fn into_result(self) -> Result<Self::Output, HostError>;
}

impl<T: Returnable> HostResult for T {
    type Output = T;
    fn into_result(self) -> Result<T, HostError> {
        Ok(self)
    }
}

impl<T: Returnable, E: Into<HostError>> HostResult for Result<T, E> {
    type Output = T;
    fn into_result(self) -> Result<T, HostError> {
        self.map_err(Into::into)
    }
}
