//! The pruning search, against trying every assignment of a filter written in Rust.

use fastrand::Rng;
use metavar_spec::Value;

use crate::generator;

/// An expression's text, and its value for `a`, `b` and `c`, unless it has none.
struct Expression<T>(String, Box<dyn Fn([i128; 3]) -> Option<T>>);

type Operator<T> = (&'static str, fn(i128, i128) -> Option<T>);

const ARITHMETIC: [Operator<i128>; 10] = [
    ("+", i128::checked_add),
    ("-", i128::checked_sub),
    ("*", i128::checked_mul),
    ("/", i128::checked_div),
    ("%", i128::checked_rem),
    ("&", |x, y| Some(x & y)),
    ("|", |x, y| Some(x | y)),
    ("^", |x, y| Some(x ^ y)),
    ("<<", |x, y| {
        if x == 0 && y >= 0 {
            Some(0)
        } else {
            x.checked_mul(2i128.checked_pow(y.try_into().ok()?)?)
        }
    }),
    (">>", |x, y| {
        (y >= 0).then(|| (0..y.min(200)).fold(x, |x, _| x.div_euclid(2)))
    }),
];

const COMPARISONS: [Operator<bool>; 6] = [
    ("<", |x, y| Some(x < y)),
    ("<=", |x, y| Some(x <= y)),
    (">", |x, y| Some(x > y)),
    (">=", |x, y| Some(x >= y)),
    ("==", |x, y| Some(x == y)),
    ("!=", |x, y| Some(x != y)),
];

fn binary<T: 'static>(random: &mut Rng, depth: u32, operators: &[Operator<T>]) -> Expression<T> {
    let (symbol, apply) = *random.choice(operators).unwrap();
    let (Expression(x, left), Expression(y, right)) =
        (integer(random, depth), integer(random, depth));
    Expression(
        format!("({x} {symbol} {y})"),
        Box::new(move |v| apply(left(v)?, right(v)?)),
    )
}

fn integer(random: &mut Rng, depth: u32) -> Expression<i128> {
    match random.u32(..if depth == 0 { 2 } else { 9 }) {
        0 => {
            let value = random.i128(-9..40);
            Expression(format!("({value})"), Box::new(move |_| Some(value)))
        }
        1 => {
            let index = random.usize(..3);
            Expression(
                ["a", "b", "c"][index].into(),
                Box::new(move |v| Some(v[index])),
            )
        }
        2 => {
            let Expression(x, operand) = integer(random, depth - 1);
            let (sign, bias) = if random.bool() { ('-', 0) } else { ('~', -1) };
            Expression(
                format!("{sign}{x}"),
                Box::new(move |v| i128::checked_sub(bias, operand(v)?)),
            )
        }
        3 => {
            let Expression(c, test) = condition(random, depth - 1);
            let (Expression(x, yes), Expression(y, no)) =
                (integer(random, depth - 1), integer(random, depth - 1));
            Expression(
                format!("({c} ? {x} : {y})"),
                Box::new(move |v| if test(v)? { yes(v) } else { no(v) }),
            )
        }
        _ => binary(random, depth - 1, &ARITHMETIC),
    }
}

fn condition(random: &mut Rng, depth: u32) -> Expression<bool> {
    match random.u32(..if depth == 0 { 4 } else { 6 }) {
        0..3 => binary(random, depth, &COMPARISONS),
        3 => {
            let [
                Expression(x, value),
                Expression(y, first),
                Expression(z, second),
            ] = [depth, 0, 0].map(|depth| integer(random, depth));
            Expression(
                format!("({x} in [{y}, {z}])"),
                Box::new(move |v| Some([first(v)?, second(v)?].contains(&value(v)?))),
            )
        }
        form => {
            let (Expression(x, left), Expression(y, right)) =
                (condition(random, depth - 1), condition(random, depth - 1));
            match form {
                4 => Expression(
                    format!("({x} || {y})"),
                    Box::new(move |v| Some(left(v)? || right(v)?)),
                ),
                _ => Expression(
                    format!("!({x} && {y})"),
                    Box::new(move |v| Some(!(left(v)? && right(v)?))),
                ),
            }
        }
    }
}

/// A range, an ascending list or a shuffled one.
fn domain(random: &mut Rng, len: i128) -> (String, Vec<i128>) {
    let first = if random.bool() {
        random.i128(-len..=0)
    } else {
        random.i128(0..3)
    };
    let form = random.u32(..4);
    if form >= 2 {
        return (
            format!("'{first}..{}'", first + len),
            (first..first + len).collect(),
        );
    }
    let mut values: Vec<_> = (0..len).map(|index| first + 2 * index).collect();
    if form == 0 {
        random.shuffle(&mut values);
    }
    (format!("{values:?}"), values)
}

#[test]
fn pruning_drops_exactly_what_the_filter_does() {
    let mut random = Rng::with_seed(2);
    let mut outcomes = [0; 3];
    for _ in 0..1500 {
        let mut lens = [2, 34, 70];
        random.shuffle(&mut lens);
        let [(a, all_a), (b, all_b), (c, all_c)] = lens.map(|len| domain(&mut random, len));
        let terms: Vec<_> = (0..random.u32(1..3))
            .map(|_| condition(&mut random, 2))
            .collect();
        let filter = terms
            .iter()
            .map(|term| &*term.0)
            .collect::<Vec<_>>()
            .join(" && ");

        let (mut expected, mut has_fault) = (Vec::new(), false);
        let pairs = all_a
            .iter()
            .flat_map(|&a| all_b.iter().map(move |&b| (a, b)));
        for (key, v) in (0u64..).zip(pairs.flat_map(|(a, b)| all_c.iter().map(move |&c| [a, b, c])))
        {
            if terms.iter().all(|term| term.1(v) != Some(false)) {
                has_fault |= terms.iter().any(|term| term.1(v).is_none());
                expected.push(key);
            }
        }

        let fields = format!("vars = {{ a = {a}, b = {b}, c = {c} }}\nfilter = '{filter}'");
        match generator(&fields) {
            Ok(g) => {
                assert!(
                    !has_fault && g.variants().map(|variant| variant.key()).eq(expected),
                    "{fields}"
                );
                outcomes[0] += 1;
            }
            Err(error) if error.message().contains("no variants") => {
                assert!(expected.is_empty(), "{fields}");
                outcomes[1] += 1;
            }
            Err(error) => {
                assert!(
                    has_fault && error.message().contains("(a="),
                    "{fields}\n{error}"
                );
                outcomes[2] += 1;
            }
        }
    }
    assert!(outcomes.iter().all(|&count| count > 50), "{outcomes:?}");
}

#[test]
fn a_huge_product_that_prunes_is_searched() {
    let four = "a = '0..100000', b = '0..100000', c = '0..100000', d = '0..100000'";
    let wide = "a = '0..1 << 62', b = '-(1 << 62)..1 << 62'";
    for (vars, filter, count, last) in [
        (
            four,
            "a < 2 && b < 2 && c < 2 && d > 99997",
            16,
            &[1, 1, 1, 99999][..],
        ),
        (four, "a + b + c + d < 3", 15, &[2, 0, 0, 0]),
        (
            four,
            "a == b && b == c && c == d && d % 50000 == 7",
            2,
            &[50007; 4],
        ),
        (
            four,
            "a < 3 && b == a + 1 && c == b * 2 && d == c + 5",
            3,
            &[2, 3, 6, 11],
        ),
        (
            four,
            "(a & a - 1) == 0 && (b & b - 1) == 0 && c in [5, 99] && d == c",
            18 * 18 * 2,
            &[65536, 65536, 99, 99],
        ),
        (
            "a = '0..100000', b = '0..100000'",
            "a == b",
            100000,
            &[99999; 2],
        ),
        (wide, "a == -b && b > -3", 3, &[2, -2]),
    ] {
        let g = generator(&format!("vars = {{ {vars} }}\nfilter = '{filter}'")).unwrap();
        assert_eq!(g.variant_count(), count, "{filter}");
        let last: Vec<_> = last.iter().map(|&value| Value::Int(value)).collect();
        assert_eq!(g.values(g.variants().last().unwrap()), last, "{filter}");
    }
}
