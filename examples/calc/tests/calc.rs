//! The JIT against Rust's own arithmetic, and its answers to bad input.

use fastrand::Rng;
use metavar_calc::Function;

const NAMES: [&str; 3] = ["x", "rate_2", "é"];
const EDGES: [f64; 6] = [0.0, 1.0, 0.1, 5e-324, 1e-7, f64::MAX];

/// A random expression's text and value, and how tightly its outermost operator binds.
fn expression(random: &mut Rng, size: usize, values: &[f64]) -> (String, f64, u8) {
    // Parentheses appear only where precedence needs them.
    let operand = |random: &mut Rng, size, least| match expression(random, size, values) {
        (text, value, power) if power < least => (format!("({text})"), value),
        (text, value, _) => (text, value),
    };
    if random.u8(..8) == 0 {
        let (text, value) = operand(random, size, 3);
        return (format!("-{text}"), -value, 3);
    }
    if size == 1 {
        let (number, variable) = (random.f64() * 10.0, random.usize(..NAMES.len()));
        let edge = EDGES[random.usize(..EDGES.len())];
        return match random.u8(..40) {
            0 => (format!("{edge:e}"), edge, 3),
            1..20 => (number.to_string(), number, 3),
            _ => (NAMES[variable].to_owned(), values[variable], 3),
        };
    }
    let (sign, power, apply): (_, _, fn(f64, f64) -> f64) = match random.u8(..5) {
        0 => ("+", 1, |a, b| a + b),
        1 => (" - ", 1, |a, b| a - b),
        2 => (" * ", 2, |a, b| a * b),
        3 => ("/", 2, |a, b| a / b),
        _ => (" %\t", 2, |a, b| a % b),
    };
    // A small left side deepens the stack, past the registers.
    let left_size = if random.bool() {
        1
    } else {
        random.usize(1..size)
    };
    let (left, a) = operand(random, left_size, power);
    let (right, b) = operand(random, size - left_size, power + 1);
    (format!("{left}{sign}{right}"), apply(a, b), power)
}

fn evaluate(source: &str) -> Result<f64, String> {
    let function = Function::compile(source, &["x"]).map_err(|error| error.to_string())?;
    Ok(function.call(&[3.0]))
}

#[test]
fn seeded_expressions_give_the_same_bits_as_rust() {
    let mut numbers = 0;
    for seed in 0..2_000 {
        let mut random = Rng::with_seed(seed);
        let values = NAMES.map(|_| random.f64() * 20.0 - 10.0);
        let size = random.usize(1..50);
        let (source, expected, _) = expression(&mut random, size, &values);
        let actual = Function::compile(&source, &NAMES).unwrap().call(&values);
        if expected.is_nan() {
            assert!(actual.is_nan(), "seed {seed}: {source}");
        } else {
            assert_eq!(
                actual.to_bits(),
                expected.to_bits(),
                "seed {seed}: {source}"
            );
            numbers += 1;
        }
    }
    assert!(numbers > 1_500, "NaN hides too many results");
}

#[test]
fn deep_and_long_expressions_run() {
    let nested = |depth| format!("{}x{}", "1 + 1 * (".repeat(depth), ")".repeat(depth));
    assert_eq!(evaluate(&nested(1_000)), Ok(1_003.0));
    assert!(
        evaluate(&nested(1_001))
            .unwrap_err()
            .contains("nested more than 1000 deep")
    );
    assert!(
        evaluate(&"-".repeat(1_000_000))
            .unwrap_err()
            .contains("nested")
    );
    assert_eq!(
        evaluate(&format!("{}x", "x+".repeat(99_999))),
        Ok(300_000.0)
    );
}

#[test]
fn errors_name_the_column_and_the_cause() {
    for (source, message) in [
        (
            "",
            "column 1: expected a number, a variable or `(`, found the end",
        ),
        (
            "1 + * 2",
            "column 5: expected a number, a variable or `(`, found `*`",
        ),
        ("(1 + 2", "column 7: expected `)`, found the end"),
        (" 1 2", "column 4: expected an operator, found `2`"),
        ("x)", "column 2: expected an operator, found `)`"),
        ("2 × 3", "column 3: expected an operator, found `×`"),
        ("x + 1.2.3", "column 5: `1.2.3` is not a number"),
        ("x + y", "column 5: the variable `y` has no value"),
    ] {
        assert_eq!(evaluate(source).unwrap_err(), message);
    }
}
