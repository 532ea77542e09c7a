//! The stencils that are built, as a spec and as one file a variant.
//!
//! A generator is an operation on two registers and a constant, whose result may go to the frame.
//! Each adds a number of its own, so no two stencils are the same and none is stored for free.

use std::fmt::Write;

const TYPES: [&str; 4] = ["i32", "i64", "u32", "u64"];
const OPERATORS: [(&str, &str); 5] = [
    ("Add", "+"),
    ("Sub", "-"),
    ("Mul", "*"),
    ("And", "&"),
    ("Xor", "^"),
];
const SOURCES: usize = 5;

pub const VARIANTS_A_GENERATOR: usize = TYPES.len() * OPERATORS.len() * SOURCES * SOURCES * 2;

/// A spec of `generators` generators. A nonzero `edit` changes the body of the first alone.
pub fn spec(generators: usize, edit: usize) -> String {
    let names = OPERATORS.map(|(name, _)| name);
    let mut text = String::from(
        "name = 'large'\nhelpers = '''\ntemplate <Op op, class T> T apply(T x, T y) {\n",
    );
    for (name, operator) in OPERATORS {
        writeln!(
            text,
            "  if constexpr (op == Op::{name}) return x {operator} y;"
        )
        .unwrap();
    }
    let registers = 2 * SOURCES;
    writeln!(
        text,
        "}}\n'''\n[registers]\npinned = ['u8* frame']\nint = {registers}\nfloat = 2\n\
         [metavars]\nInt = {{ types = {TYPES:?} }}\nOp = {names:?}"
    )
    .unwrap();
    for generator in 0..generators {
        let own = 1 + generator + if generator == 0 { edit * generators } else { 0 };
        writeln!(
            text,
            "[stencils.operation{generator}]
vars = {{ T = 'Int', op = 'Op', a = '0..{SOURCES}', b = '{SOURCES}..{registers}', spill = 'bool' }}
holes = {{ k = 'T', slot = 'offset' }}
body = '''
  T value = apply<op>(get<T>(a), T(get<T>(b) ^ k)) + {own};
  if constexpr (spill) *(T*)(frame + slot) = value; else set<T>(a, value);
'''"
        )
        .unwrap();
    }
    text
}

/// The variant at `index`, written out by hand with no template and no header: the least that a
/// tool which starts clang for each variant could give it.
pub fn lone_variant(index: usize) -> String {
    let mut rest = index;
    let mut digit = |radix: usize| {
        let digit = rest % radix;
        rest /= radix;
        digit
    };
    let scalar = ["int", "long", "unsigned", "unsigned long"][digit(TYPES.len())];
    let (_, operator) = OPERATORS[digit(OPERATORS.len())];
    let (a, b) = (digit(SOURCES), SOURCES + digit(SOURCES));
    let result = [format!("r{a}"), "*(T*)(frame + (long)slot)".to_owned()][digit(2)].clone();
    let list = |prefix: &str| {
        (0..2 * SOURCES)
            .map(|n| format!(", {prefix}r{n}"))
            .collect::<String>()
    };
    let parameters = format!("char* frame{}, double f0, double f1", list("long "));
    format!(
        r#"using T = {scalar};
extern "C" char k[], slot[];
extern "C" __attribute__((preserve_none)) void next({parameters});
extern "C" __attribute__((preserve_none)) void stencil({parameters}) {{
  {result} = ((T)r{a} {operator} ((T)r{b} ^ (T)(long)k)) + {own};
  [[clang::musttail]] return next(frame{arguments}, f0, f1);
}}
"#,
        own = rest + 1,
        arguments = list(""),
    )
}
