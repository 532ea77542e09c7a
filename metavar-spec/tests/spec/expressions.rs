//! The expression language.

use metavar_spec::{Error, Generator};

use crate::{assert_refused, described, generator};

fn filtered(filter: &str) -> Result<Generator, Error> {
    generator(&format!(
        "vars = {{ T = 'Num', op = 'Op', n = '0..4', b = 'bool' }}\nfilter = \"{filter}\""
    ))
}

#[test]
fn operators_have_the_precedence_and_meaning_of_c() {
    for truth in [
        "2 + 3 * 4 == 14",
        "10 - 3 - 2 == 5 && 64 / 4 / 2 == 8",
        "-7 / 2 == -3 && -7 % 2 == -1 && 7 % -2 == 1",
        "1 << 2 + 1 == 8 && -9 >> 1 == -5 && -1 >> 500 == -1",
        "(1 | 6 ^ 3 & 5) == 7 && ~5 == -6 && - -3 == +3",
        "1 < 2 == 3 < 4",
        "true || false && false",
        "!false == true && (true ^ false) && !(true & false)",
        "(false ? 1 : true ? 2 : 3) == 2 && (true ? false ? 1 : 2 : 3) == 2",
        "(true || false ? 1 : 2 + 5) == 1",
        "0xfF == 255 && 0b1_01 == 5 && 1_000 == 1000",
        "true + true == 2",
        "1 + 1 in [1, 2,] == true && !(1 in [])",
        "0xffffffffffffffff + 1 == 1 << 64",
        "sizeof('i16') == 2 && sizeof(f64) == 8 && is_signed('f32') && !is_signed('u8')",
        "int == 4 && float == 2 && WIDTH == 12",
        "(true || 1 / 0 == 0) && !(false && 1 / 0 == 0) && (true ? 1 : 1 / 0) == 1",
    ] {
        let holds = generator(&format!("filter = \"{truth}\""));
        assert_eq!(holds.map(|g| g.variant_count()), Ok(1), "{truth}");
        assert_refused(
            generator(&format!("filter = \"!({truth})\"")),
            &["no variants"],
        );
    }
}

#[test]
fn enums_and_types() {
    let g =
        filtered("'Sub' == op && T in ['f64', 'i64'] && n == sizeof(T) / 4 && b == is_float(T)");
    assert_eq!(described(&g.unwrap()), ["T=f64, op=Sub, n=2, b=true"]);
}

#[test]
fn mistakes() {
    for (filter, word) in [
        ("", "expected a value"),
        ("n", "expected a boolean, found an integer"),
        ("n & 1 == 0", "bind tighter"),
        ("0 < n < 3", "do not chain"),
        ("!n", "n != 0"),
        ("n = 1", "found `=`"),
        ("op == 1", "a value of `Op`, found an integer"),
        ("op < 'Sub'", "expected an integer"),
        ("op == T", "found a type"),
        ("op == Add", "op == 'Add'"),
        ("op == Op::Add", "in quotes"),
        ("op in ['Add', 'sub']", "mean `Sub`"),
        ("T == 'f46'", "mean `f64`"),
        ("T == 'Add'", "not a built-in type"),
        ("n == 'Add'", "expected an integer"),
        ("isfloat(T)", "mean `is_float`"),
        ("sizeof(n) == 4", "expected a type"),
        ("b ? 1 : true", "expected an integer"),
        ("WIDHT > 0", "mean `WIDTH`"),
        ("(b", "expected `)`"),
        ("b b", "expected an operator"),
        ("op == 'Add", "never closed"),
        ("n == 010", "octal"),
        ("n == 1u", "no suffix"),
        ("n ≤ 1", "unexpected character `≤`"),
        (
            "6 / (n - 2) > 0",
            "(T=i32, op=Add, n=2, b=false): division by zero",
        ),
        ("1 << n - 1 > 0", "negative count"),
        ("n << 126 >= 0", "n=2, b=false): arithmetic overflows"),
        ("1 % 0 == 0", "division by zero"),
    ] {
        assert_refused(filtered(filter), &["test.toml:8:", word]);
    }
}

#[test]
fn a_term_tested_early_is_still_guarded_by_those_before_it() {
    let g = generator("vars = { a = '0..4', b = '0..4' }\nfilter = 'a < b && 6 / (3 - a) == 6'");
    assert_eq!(described(&g.unwrap()), ["a=2, b=3"]);
}
