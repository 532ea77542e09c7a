//! Every operator and cast on every type, against Rust's own.

use metavar_lang::{AnyExpr, AnyFunction, BinaryOp, Builder, Comparison, Error, Type, Value};

use crate::compile;

/// Functions, and the result that each must give for some arguments. `None` is a division by zero.
#[derive(Default)]
struct Cases {
    builder: Builder,
    calls: Vec<(String, AnyFunction, Vec<Value>, Option<Value>)>,
}

impl Cases {
    fn function(
        &self,
        parameters: &[Type],
        result: Type,
        value: impl for<'b> FnOnce(&[AnyExpr<'b>]) -> AnyExpr<'b>,
    ) -> AnyFunction {
        let function = self.builder.declare_any("case", parameters, result);
        // Widening shows whether a narrow result was left with stray high bits.
        self.builder.define_any(function, |f, parameters| {
            f.return_any(value(parameters).cast(result))
        });
        function
    }

    fn unary<T: Copy + Into<Value>>(
        &mut self,
        name: &str,
        values: &[T],
        build: impl Fn(AnyExpr) -> AnyExpr,
        expected: impl Fn(T) -> Value,
    ) {
        let function = self.function(
            &[values[0].into().ty()],
            widen(expected(values[0])).ty(),
            |p| build(p[0]),
        );
        self.calls.extend(values.iter().map(|&a| {
            (
                name.to_owned(),
                function,
                vec![a.into()],
                Some(widen(expected(a))),
            )
        }));
    }

    /// The right operand is tried both as a variable and as a constant.
    fn binary<T: Copy + Into<Value>>(
        &mut self,
        name: &str,
        values: &[T],
        build: impl for<'b> Fn(AnyExpr<'b>, Result<AnyExpr<'b>, Value>) -> AnyExpr<'b>,
        expected: impl Fn(T, T) -> Option<Value>,
    ) {
        let ty = values[0].into().ty();
        let result = widen(expected(values[1], values[1]).unwrap()).ty();
        let variable = self.function(&[ty, ty], result, |p| build(p[0], Ok(p[1])));
        for &b in values {
            let constant = self.function(&[ty], result, |p| build(p[0], Err(b.into())));
            for &a in values {
                let expected = expected(a, b).map(widen);
                self.calls.push((
                    name.to_owned(),
                    variable,
                    vec![a.into(), b.into()],
                    expected,
                ));
                self.calls.push((
                    format!("{name} {:?}", b.into()),
                    constant,
                    vec![a.into()],
                    expected,
                ));
            }
        }
    }

    fn operator<T: Copy + Into<Value>>(
        &mut self,
        op: BinaryOp,
        values: &[T],
        expected: impl Fn(T, T) -> Option<T>,
    ) {
        let expected = |a, b| expected(a, b).map(Into::into);
        self.binary(
            &format!("{op:?}"),
            values,
            |a, b| b.map_or_else(|b| a.binary(op, b), |b| a.binary(op, b)),
            expected,
        );
    }

    fn comparisons<T: Copy + PartialOrd + Into<Value>>(&mut self, values: &[T]) {
        use Comparison::*;
        let rust = [T::eq, T::ne, T::lt, T::le, T::gt, T::ge];
        for (op, expected) in [Eq, Ne, Lt, Le, Gt, Ge].into_iter().zip(rust) {
            self.binary(
                &format!("{op:?}"),
                values,
                |a, b| {
                    b.map_or_else(|b| a.compare(op, b), |b| a.compare(op, b))
                        .erase()
                },
                |a, b| Some(expected(&a, &b).into()),
            );
        }
    }

    fn run(self) {
        let is_nan = |value: Value| {
            value.get().is_some_and(f32::is_nan) || value.get().is_some_and(f64::is_nan)
        };
        for compiled in compile(self.builder) {
            for (name, function, arguments, expected) in &self.calls {
                // SAFETY: the functions use no pointers.
                let found = unsafe { compiled.executable.call_any(*function, arguments) };
                match (found, *expected) {
                    (Ok(found), Some(expected))
                        if found == expected || is_nan(found) && is_nan(expected) => {}
                    (Err(Error::DivisionByZero), None) => {}
                    (found, _) => {
                        panic!("{name} of {arguments:?} gave {found:?}, not {expected:?}")
                    }
                }
            }
        }
    }
}

fn widen(value: Value) -> Value {
    if value.ty().is_float() {
        value
    } else {
        value.bits().into()
    }
}

macro_rules! casts {
    ($cases:ident, $values:ident) => {
        casts!($cases, $values, i8 I8 i16 I16 i32 I32 i64 I64 u8 U8 u16 U16 u32 U32 u64 U64 f32 F32 f64 F64);
        $cases.unary("as bool", &$values, |a| a.cast(Type::Bool), |a| (a as f64 != 0.0).into());
    };
    ($cases:ident, $values:ident, $($rust:ident $ty:ident)*) => {$(
        $cases.unary(stringify!($rust), &$values, |a| a.cast(Type::$ty), |a| (a as $rust).into());
    )*};
}

macro_rules! integers {
    ($($T:ident)*) => {$(
        #[test]
        #[allow(clippy::unnecessary_cast)]
        fn $T() {
            let values = [0, 1, 8, 67, !0, $T::MIN, $T::MAX, $T::MAX / 3, 0x8000_0000u32 as $T];
            let mut cases = Cases::default();
            cases.operator(BinaryOp::Add, &values, |a, b| Some(a.wrapping_add(b)));
            cases.operator(BinaryOp::Sub, &values, |a, b| Some(a.wrapping_sub(b)));
            cases.operator(BinaryOp::Mul, &values, |a, b| Some(a.wrapping_mul(b)));
            cases.operator(BinaryOp::Div, &values, |a, b| (b != 0).then(|| a.wrapping_div(b)));
            cases.operator(BinaryOp::Rem, &values, |a, b| (b != 0).then(|| a.wrapping_rem(b)));
            cases.operator(BinaryOp::And, &values, |a, b| Some(a & b));
            cases.operator(BinaryOp::Or, &values, |a, b| Some(a | b));
            cases.operator(BinaryOp::Xor, &values, |a, b| Some(a ^ b));
            cases.operator(BinaryOp::Shl, &values, |a, b| Some(a.wrapping_shl(b as u32)));
            cases.operator(BinaryOp::Shr, &values, |a, b| Some(a.wrapping_shr(b as u32)));
            cases.unary("-", &values, |a| -a, |a| a.wrapping_neg().into());
            cases.unary("!", &values, |a| !a, |a| (!a).into());
            cases.comparisons(&values);
            casts!(cases, values);
            cases.run();
        }
    )*};
}

macro_rules! floats {
    ($($T:ident)*) => {$(
        #[test]
        #[allow(clippy::unnecessary_cast)]
        fn $T() {
            let values = [0.0, 1.5, -0.0, -200.75, 3e9, 1e19, -1e19, 2e19, $T::INFINITY, $T::NAN];
            let mut cases = Cases::default();
            cases.operator(BinaryOp::Add, &values, |a, b| Some(a + b));
            cases.operator(BinaryOp::Sub, &values, |a, b| Some(a - b));
            cases.operator(BinaryOp::Mul, &values, |a, b| Some(a * b));
            cases.operator(BinaryOp::Div, &values, |a, b| Some(a / b));
            cases.unary("-", &values, |a| -a, |a| (-a).into());
            cases.comparisons(&values);
            casts!(cases, values);
            cases.run();
        }
    )*};
}

integers!(i8 i16 i32 i64 u8 u16 u32 u64);
floats!(f32 f64);

#[test]
fn division_by_many_constants() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut cases = Cases::default();
    let random = (2..31).flat_map(|bits| {
        [
            (1 << bits) - 1,
            1 << bits,
            (1 << bits) + 1,
            rng.i64(2..2 << bits),
        ]
    });
    for k in random
        .chain([2, 7, 10, 100, i32::MAX.into()])
        .collect::<Vec<i64>>()
    {
        let last = i64::MAX / k * k;
        let signed = [
            0,
            k - 1,
            k,
            -k,
            1 - k,
            last,
            last - 1,
            -last,
            1 - last,
            i64::MIN,
            i64::MAX,
            rng.i64(..),
        ];
        cases.unary("/", &signed, |a| a / k, |a| (a / k).into());
        cases.unary("%", &signed, |a| a % k, |a| (a % k).into());
        let k = k as u64;
        let last = u64::MAX / k * k;
        let unsigned = [0, k - 1, k, last, last - 1, u64::MAX, rng.u64(..)];
        cases.unary("/", &unsigned, |a| a / k, |a| (a / k).into());
        cases.unary("%", &unsigned, |a| a % k, |a| (a % k).into());
    }
    cases.run();
}

#[test]
fn bool() {
    let values = [false, true];
    let mut cases = Cases::default();
    cases.operator(BinaryOp::And, &values, |a, b| Some(a & b));
    cases.operator(BinaryOp::Or, &values, |a, b| Some(a | b));
    cases.operator(BinaryOp::Xor, &values, |a, b| Some(a ^ b));
    cases.unary("!", &values, |a| !a, |a| (!a).into());
    cases.unary(
        "as i8",
        &values,
        |a| a.cast(Type::I8),
        |a| i8::from(a).into(),
    );
    cases.unary(
        "as f32",
        &values,
        |a| a.cast(Type::F32),
        |a| f32::from(a).into(),
    );
    cases.comparisons(&values);
    cases.run();
}
