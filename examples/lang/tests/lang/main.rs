//! Every test here runs on every back end that is built in.

mod calls;
mod control;
mod failures;
mod ill_formed;
mod limits;
mod memory;
mod operators;
mod optimizations;
mod random;

use std::sync::{Arc, Mutex};

use metavar_lang::{
    Backend, Builder, Constructor, Error, Executable, Function, Optimization, Optimizations,
    Parameters, Returnable,
};

/// A program as one back end compiled it.
struct Compiled {
    backend: Backend,
    executable: Executable,
}

impl Compiled {
    fn try_call<P: Parameters, R: Returnable>(
        &self,
        function: Function<P, R>,
        arguments: P,
    ) -> Result<R, Error> {
        // SAFETY: the tests' programs stay within their locals and the buffers they are given.
        unsafe { self.executable.call(function, arguments) }
    }

    #[track_caller]
    fn call<P: Parameters, R: Returnable>(&self, function: Function<P, R>, arguments: P) -> R {
        match self.try_call(function, arguments) {
            Ok(result) => result,
            Err(error) => panic!("{:?}: {error}", self.backend),
        }
    }
}

fn backends() -> Vec<Backend> {
    let mut backends = Backend::available();
    assert!(backends.contains(&Backend::JIT));
    // Each optimization off by itself, and with all those before it.
    let mut fewer = Optimizations::ALL;
    for &optimization in Optimization::ALL {
        fewer = fewer.without(optimization);
        backends.extend([Optimizations::ALL.without(optimization), fewer].map(Backend::Jit));
    }
    backends.dedup();
    backends
}

fn compile_for(builder: Builder, backends: Vec<Backend>) -> impl Iterator<Item = Compiled> {
    let program = builder.finish().unwrap();
    backends.into_iter().map(move |backend| {
        // Shown if the test fails.
        println!("on {backend:?}");
        Compiled {
            backend,
            executable: program.compile(backend).unwrap(),
        }
    })
}

fn compile(builder: Builder) -> impl Iterator<Item = Compiled> {
    compile_for(builder, backends())
}

/// What a program did, in order.
#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<String>>>);

/// Logs its drop, which panics if its number is negative.
struct Tracked(i32, Log);

impl Drop for Tracked {
    fn drop(&mut self) {
        self.1.push(format!("drop {}", self.0));
        if self.0 < 0 {
            // Unlike `panic!`, this prints nothing.
            std::panic::resume_unwind(Box::new(format!("bad drop {}", self.0)));
        }
    }
}

impl Log {
    fn push(&self, event: impl ToString) {
        self.0.lock().unwrap().push(event.to_string());
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    fn tracked(&self, builder: &Builder) -> Constructor<(i32,), Tracked> {
        let log = self.clone();
        builder.constructor("tracked", move |number: i32| Tracked(number, log.clone()))
    }

    /// A host that logs a number and returns it.
    fn note(&self, builder: &Builder) -> Function<(i32,), i32> {
        let log = self.clone();
        builder.host("note", move |number: i32| {
            log.push(number);
            number
        })
    }
}
