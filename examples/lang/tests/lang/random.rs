//! Seeded random programs must give the same results, errors, memory and order of effects on
//! every back end. `METAVAR_SEEDS=5000..6000` tries other seeds.

use std::alloc::Layout;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use fastrand::Rng;
use metavar_lang::{
    AnyExpr, AnyFunction, BinaryOp, Body, Builder, Caught, Comparison, Constructor, Expr, Function,
    Type, Value,
};
use metavar_lang_checked::Checked;

use crate::{Log, Tracked, compile};

const TYPES: [Type; 16] = {
    use Type::*;
    [
        Bool, I8, I16, I32, I32, I32, I64, I64, I64, U8, U16, U32, U64, U64, F32, F64,
    ]
};
/// Every pointer has this many bytes after it, and every offset from one is below half of that.
const BYTES: usize = 1024;

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn value(rng: &mut Rng, ty: Type) -> Value {
    let bits = match rng.u8(..6) {
        0 => rng.u64(..),
        1 => (1u64 << rng.u8(..64)).wrapping_sub(rng.u64(..2)),
        2 => rng.i64(-200..0) as u64,
        _ => rng.u64(..9),
    };
    match ty {
        Type::F32 => (bits as i64 as f32 / 4.0).into(),
        Type::F64 => (bits as i64 as f64 / 4.0).into(),
        _ => Value::from_bits(ty, bits),
    }
}

struct Hosts {
    observe: Function<(u64,), u64>,
    observe_float: Function<(f64,), f64>,
    fail: Function<(u8,), u8>,
    report: Function<(*const Caught,)>,
    tracked: Constructor<(i32,), Tracked>,
    nodes: [Function<(i64, i64), i64>; 3],
}

impl Hosts {
    fn new(builder: &Builder, log: &Log) -> Self {
        let [a, b, c] = [(); 3].map(|()| log.clone());
        Self {
            observe: builder.host("observe", move |x: u64| (a.push(x), x).1),
            observe_float: builder.host("observe_float", move |x: f64| (b.push(x), x).1),
            fail: builder.host("fail", |x: u8| match x % 16 {
                7 => Err(format!("error {x}")),
                11 => resume_unwind(Box::new(format!("panic {x}"))),
                _ => Ok(x),
            }),
            report: builder.host("report", move |caught: &Caught| c.push(caught)),
            tracked: log.tracked(builder),
            nodes: [Checked::Add, Checked::Sub, Checked::Mul].map(|node| builder.node(node)),
        }
    }
}

/// A function's first parameter is a pointer, which is not listed.
struct Signature {
    function: AnyFunction,
    parameters: Vec<Type>,
}

#[derive(Clone, Default)]
struct Scope<'b> {
    variables: Vec<AnyExpr<'b>>,
    /// Never assigned to, so that loops end.
    counters: Vec<AnyExpr<'b>>,
    pointers: Vec<AnyExpr<'b>>,
    in_loop: bool,
}

struct Generator<'a, 'b> {
    f: Body<'b>,
    rng: &'a RefCell<Rng>,
    hosts: &'a Hosts,
    /// Those defined earlier, so that recursion ends.
    callees: &'a [Signature],
    result: Type,
    /// Without calls, variables stay in registers.
    calls: bool,
    /// Without objects and handlers, a failure takes another path.
    guards: bool,
}

impl<'b> Generator<'_, 'b> {
    fn below(&self, limit: usize) -> usize {
        self.rng.borrow_mut().usize(..limit)
    }

    fn pick<T: Copy>(&self, items: &[T]) -> T {
        pick(&mut self.rng.borrow_mut(), items)
    }

    fn constant(&self, ty: Type) -> AnyExpr<'b> {
        self.f.any(value(&mut self.rng.borrow_mut(), ty))
    }

    fn variable(&self, scope: &Scope<'b>, ty: Type) -> AnyExpr<'b> {
        let fitting: Vec<_> = scope
            .variables
            .iter()
            .chain(&scope.counters)
            .copied()
            .filter(|v| v.ty() == ty)
            .collect();
        if fitting.is_empty() {
            self.constant(ty)
        } else {
            self.pick(&fitting)
        }
    }

    /// Memory holds only integers, as a NaN's bits may differ between back ends; floats have a
    /// part of their own, which nothing else reads.
    fn place(&self, scope: &Scope<'b>, ty: Type, depth: usize) -> AnyExpr<'b> {
        let mut base = self.pick(&scope.pointers);
        let mut stride = if self.below(3) == 0 {
            self.pick(&[0, 1, 2, 3, 8, 16, 24])
        } else {
            ty.size()
        };
        if ty.is_float() || ty == Type::Bool {
            stride = ty.size();
            base = base.offset((BYTES / 2 + 4 * ty.size().pow(2)) as isize);
        }
        let index = match self.below(3) {
            0 if !scope.counters.is_empty() => self.pick(&scope.counters),
            1 => self.f.any(self.below(4)),
            _ => self.expression(scope, Type::I32, depth) & 3,
        };
        let shift = if ty.is_integer() && self.below(4) == 0 {
            self.below(200)
        } else {
            0
        };
        let element = base.element(index, stride);
        if shift == 0 {
            element
        } else {
            element.offset(shift as isize)
        }
        .load(ty)
    }

    fn condition(&self, scope: &Scope<'b>, depth: usize) -> Expr<'b, bool> {
        use Comparison::*;
        let inner = depth.saturating_sub(1);
        match if depth == 0 { 9 } else { self.below(10) } {
            0 => self
                .condition(scope, inner)
                .and(self.condition(scope, inner)),
            1 => self
                .condition(scope, inner)
                .or(self.condition(scope, inner)),
            2 => !self.condition(scope, inner),
            3 => self.expression(scope, Type::Bool, inner).typed(),
            choice => {
                let ty = self.pick(&TYPES);
                let operand = || {
                    if choice == 4 {
                        self.place(scope, ty, 0)
                    } else {
                        self.expression(scope, ty, inner)
                    }
                };
                operand().compare(self.pick(&[Eq, Ne, Lt, Le, Gt, Ge]), operand())
            }
        }
    }

    fn operator(&self, ty: Type) -> BinaryOp {
        use BinaryOp::*;
        match ty {
            Type::Bool => self.pick(&[And, Or, Xor]),
            Type::F32 | Type::F64 => self.pick(&[Add, Sub, Mul, Div]),
            _ if self.below(16) == 0 => self.pick(&[Div, Rem]),
            _ => self.pick(&[Add, Add, Sub, Mul, And, Or, Xor, Shl, Shr]),
        }
    }

    fn expression(&self, scope: &Scope<'b>, ty: Type, depth: usize) -> AnyExpr<'b> {
        if depth == 0 {
            return if self.below(4) == 0 {
                self.constant(ty)
            } else {
                self.variable(scope, ty)
            };
        }
        let operand =
            |ty| self.expression(scope, ty, if self.below(3) == 0 { 0 } else { depth - 1 });
        let (f, hosts) = (self.f, self.hosts);
        match self.below(if self.calls { 20 } else { 16 }) {
            0..=6 => operand(ty).binary(self.operator(ty), operand(ty)),
            7 if ty.is_float() || ty.is_integer() && self.below(2) == 0 => -operand(ty),
            7 => !operand(ty),
            8 | 9 => operand(self.pick(&TYPES)).cast(ty),
            10 => self.condition(scope, depth - 1).erase().cast(ty),
            11 => self
                .condition(scope, depth - 1)
                .select_any(operand(ty), operand(ty)),
            12 | 13 => self.place(scope, ty, depth - 1),
            14 => self
                .place(scope, ty, 0)
                .binary(self.operator(ty), self.place(scope, ty, 0)),
            15 => f
                .call_any(
                    self.pick(&hosts.nodes).erase(),
                    &[operand(Type::I64), operand(Type::I64)],
                )
                .cast(ty),
            16 => self.observe(operand(ty)).cast(ty),
            17 => f
                .call_any(hosts.fail.erase(), &[operand(Type::U8)])
                .cast(ty),
            _ if self.callees.is_empty() => operand(ty),
            _ => {
                let callee = &self.callees[self.below(self.callees.len())];
                let mut arguments = vec![self.pick(&scope.pointers)];
                arguments.extend(callee.parameters.iter().map(|&ty| operand(ty)));
                f.call_any(callee.function, &arguments).cast(ty)
            }
        }
    }

    fn observe(&self, value: AnyExpr<'b>) -> AnyExpr<'b> {
        if value.ty().is_float() {
            self.f
                .call_any(self.hosts.observe_float.erase(), &[value.cast(Type::F64)])
        } else {
            self.f
                .call_any(self.hosts.observe.erase(), &[value.cast(Type::U64)])
        }
    }

    /// Ends by folding its variables into memory, so that all of them matter.
    fn block(&self, outer: &Scope<'b>, depth: usize) {
        let mut scope = outer.clone();
        for _ in 0..=self.below(3 + 3 * depth) {
            self.statement(&mut scope, depth);
        }
        for &variable in &scope.variables[outer.variables.len()..] {
            if self.below(4) > 0 {
                let mut digest = scope.pointers[0].offset(BYTES as isize - 8).load(Type::I64);
                digest += variable.cast(Type::I64);
            }
        }
    }

    fn statement(&self, scope: &mut Scope<'b>, depth: usize) {
        let f = self.f;
        let ty = self.pick(&TYPES);
        let value = |scope: &Scope<'b>, ty| self.expression(scope, ty, self.below(5));
        let choice = self.below(if depth == 0 { 17 } else { 25 });
        match choice {
            0..=4 => scope.variables.push(f.var_any(value(scope, ty))),
            5..=8 if !scope.variables.is_empty() => {
                let mut variable = self.pick(&scope.variables);
                let ty = variable.ty();
                if self.below(12) == 0 {
                    variable = variable.address().load(ty);
                }
                let other = value(scope, ty);
                variable.set(match choice {
                    5 => variable.binary(self.operator(ty), other),
                    6 => other.binary(self.operator(ty), variable),
                    _ => other,
                });
            }
            5..=10 => self.place(scope, ty, 2).set(value(scope, ty)),
            11 => {
                let place = self.place(scope, ty, 1);
                place.set(place.binary(self.operator(ty), value(scope, ty)));
            }
            12 if self.below(2) == 0 => scope
                .pointers
                .push(f.zeroed_any(Layout::new::<[u8; BYTES]>())),
            12 => scope.pointers.push(f.var_any(self.pick(&scope.pointers))),
            13 if self.calls && self.guards => {
                _ = f.object(self.hosts.tracked, (self.below(40) as i32 - 1,))
            }
            14 if self.calls => f.evaluate(self.observe(value(scope, ty))),
            13 | 14 => f.evaluate(value(scope, ty)),
            15 | 16 => f.if_(self.condition(scope, 2), || match self.below(8) {
                0..=2 if scope.in_loop => f.break_(),
                3..=5 if scope.in_loop => f.continue_(),
                6 => f.return_any(value(scope, self.result)),
                7 if self.below(4) == 0 => f.throw(|| "thrown"),
                _ => {}
            }),
            17 => f.if_(self.condition(scope, 3), || self.block(scope, depth - 1)),
            18 | 19 => f.if_else(
                self.condition(scope, 2),
                || self.block(scope, depth - 1),
                || self.block(scope, depth - 1),
            ),
            20..=22 => {
                let counter = f.var_any(Value::from_bits(
                    self.pick(&[Type::I32, Type::U64, Type::U8]),
                    0,
                ));
                let constant = |n| Value::from_bits(counter.ty(), n);
                let mut inner = Scope {
                    in_loop: true,
                    ..scope.clone()
                };
                inner.counters.push(counter);
                let more = counter.lt(constant(self.below(5) as u64));
                let more = if choice == 20 {
                    more.and(self.condition(scope, 1))
                } else {
                    more
                };
                f.for_(
                    more,
                    || counter.set(counter + constant(1)),
                    || self.block(&inner, depth - 1),
                );
            }
            _ if choice == 23 || !self.guards => f.scope(|| self.block(scope, depth - 1)),
            _ => f.try_catch(
                || self.block(scope, depth - 1),
                |caught| {
                    f.run(self.hosts.report, (caught,));
                    self.block(scope, depth - 1);
                    if self.below(4) == 0 {
                        f.rethrow(caught);
                    }
                },
            ),
        }
    }
}

fn generate(builder: &Builder, rng: &RefCell<Rng>, log: &Log) -> Vec<Signature> {
    let hosts = Hosts::new(builder, log);
    let guards = rng.borrow_mut().u8(..3) > 0;
    let mut signatures = Vec::new();
    for _ in 0..3 {
        let count = rng.borrow_mut().usize(..14);
        let [result, types @ ..] = [(); 15].map(|()| pick(&mut rng.borrow_mut(), &TYPES));
        let parameters = types[..count].to_vec();
        let function = builder.declare_any(
            "random",
            &[&[Type::Pointer], &parameters[..]].concat(),
            result,
        );
        builder.define_any(function, |f, given| {
            let calls = rng.borrow_mut().u8(..3) > 0;
            let generator = Generator {
                f,
                rng,
                hosts: &hosts,
                callees: &signatures,
                result,
                calls,
                guards,
            };
            let scope = Scope {
                variables: given[1..].to_vec(),
                pointers: vec![given[0]],
                ..Scope::default()
            };
            generator.block(&scope, 3);
            f.return_any(generator.expression(&scope, result, 3));
        });
        signatures.push(Signature {
            function,
            parameters,
        });
    }
    signatures
}

/// Returns how many calls returned a value, and how many failed.
fn compare_backends(seed: u64) -> (usize, usize) {
    println!("seed {seed}");
    let (builder, log, rng) = (
        Builder::new(),
        Log::default(),
        RefCell::new(Rng::with_seed(seed)),
    );
    let signatures = generate(&builder, &rng, &log);
    let mut reference: Option<Vec<String>> = None;
    for compiled in compile(builder) {
        let mut rng = Rng::with_seed(seed);
        for signature in signatures.iter().cycle().take(3 * signatures.len()) {
            let mut memory = [0u8; BYTES];
            rng.fill(&mut memory[..BYTES / 2]);
            let mut arguments = vec![Value::from(memory.as_mut_ptr())];
            arguments.extend(signature.parameters.iter().map(|&ty| value(&mut rng, ty)));
            // SAFETY: the generator keeps every address within `BYTES` of a pointer.
            let call = || unsafe { compiled.executable.call_any(signature.function, &arguments) };
            log.push(match catch_unwind(AssertUnwindSafe(call)) {
                Ok(Ok(value)) => match (value.get::<f32>(), value.get::<f64>()) {
                    (None, None) => format!("returned {value:?}"),
                    floats => format!("returned {floats:?}"),
                },
                Ok(Err(error)) => format!("failed: {error}"),
                Err(payload) => format!("failed: panic {}", payload.downcast::<String>().unwrap()),
            });
            log.push(describe(&memory));
        }
        let events = log.take();
        let reference = reference.get_or_insert_with(|| events.clone());
        let difference = events
            .iter()
            .zip(&*reference)
            .find(|(found, expected)| found != expected);
        assert!(
            events == *reference,
            "seed {seed} differs on {:?}: {difference:#?}",
            compiled.backend
        );
    }
    let count = |prefix| {
        reference
            .iter()
            .flatten()
            .filter(|event| event.starts_with(prefix))
            .count()
    };
    (count("returned"), count("failed"))
}

/// Shows floats by value, so that all NaNs are alike.
fn describe(memory: &[u8; BYTES]) -> String {
    let floats = &memory[BYTES / 2..];
    let singles: Vec<_> = floats[64..96]
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f32::from_le_bytes(*bytes))
        .collect();
    let doubles: Vec<_> = floats[256..320]
        .as_chunks()
        .0
        .iter()
        .map(|bytes| f64::from_le_bytes(*bytes))
        .collect();
    format!(
        "{:x?} {singles:?} {doubles:?} {:x?}",
        &memory[..BYTES / 2 + 64],
        &floats[320..]
    )
}

#[test]
fn all_backends_agree() {
    let default = if cfg!(feature = "llvm") {
        "0..60"
    } else {
        "0..200"
    };
    let seeds = std::env::var("METAVAR_SEEDS").unwrap_or(default.into());
    let (first, end) = seeds.split_once("..").expect("a range such as 0..100");
    let outcomes = (first.parse().unwrap()..end.parse().unwrap()).map(compare_backends);
    let (returned, failed) = outcomes.fold((0, 0), |sum, outcome| {
        (sum.0 + outcome.0, sum.1 + outcome.1)
    });
    assert!(
        returned > failed && failed > 0,
        "{returned} calls returned and {failed} failed"
    );
}
