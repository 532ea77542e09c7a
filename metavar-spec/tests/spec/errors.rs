//! Each mistake is refused with its place and its cause.

use crate::{PRELUDE, assert_refused, generator, resolve};

/// Each line is a generator's fields, with `;;` for a line break, and the words of its error.
#[track_caller]
fn assert_generators_refused(table: &str) {
    for line in table.trim().lines() {
        let (fields, words) = line.split_once(" => ").unwrap();
        assert_refused(
            generator(&fields.replace(";;", "\n")),
            &words.split(" | ").collect::<Vec<_>>(),
        );
    }
}

#[test]
fn an_error_names_the_place_the_cause_and_the_way_out() {
    let error = generator("vars.op = 'Op'\nfilter = '''\ntrue &&\n  op != 'Rme' '''").unwrap_err();
    let expected = "\
`Rme` is not a value of `Op`
  --> test.toml:10:9
   = note: in `true &&\\n  op != 'Rme' `
   = note: in stencil `g`
   = help: did you mean `Rem`?";
    assert_eq!(error.to_string(), expected);
}

#[test]
fn keys_and_shapes() {
    assert_generators_refused(
        "
filtre = '' => unknown key `filtre` | test.toml:7:1 | mean `filter`
hole.k = 'u8' => mean `holes`
zzz = 1 => expected one of `doc`
holes.k = { type = 'u8', rnage = '' } => mean `range`
holes.k = { range = '0..1' } => lacks the key `type`
exits = [{ name = 'a', kind = 'cal' }] => mean `call`
exits = 'next' => an array for `exits`, found a string
live = { ints = 1 } => mean `int`
live = { int = 1.5 } => found a float
vars.n = 4 => expected a domain
vars.n = [1, 'x'] => expected an integer
vars.n = [9223372036854775808] => does not fit
source = 'x.cpp' => both `body` and `source`
body = '' => duplicate key `body` | test.toml:7:1
[stencils.g] => duplicate key `g`
[stencils.h] => `h` has no body
vars = { => invalid TOML
doc =\u{a0}'x' => invalid TOML | U+00A0
doc = \u{201c}x\u{201d} => invalid TOML | U+201C
[stencil.h] => mean `stencils`
[target.arm];;int = 1 => unknown key `int`",
    );
}

#[test]
fn domains() {
    assert_generators_refused(
        "
vars.T = 'Nun' => unknown domain | mean `Num`
vars.T = 'i32' => types = [
vars.T = ['i32'] => types = [
vars.op = ['A'] => [metavars]
vars.T = { types = ['i33'] } => mean `i32`
vars.T = { types = ['u8', 'u8'] } => duplicate value `u8`
vars.n = [1, 2, 1] => duplicate value `1`
vars.n = [] => no variants | `n` is empty
vars.n = '4..4' => no variants
vars.n = '0..' => expected a value
vars.n = '0..=1 << 63' => `i64`
vars = { a = '0..4', b = '0..a' } => unknown name `a` | only a filter relates
vars.n = '0..4';;filter = 'n > 9' => `g` has no variants | filter
filter = 'false' => no variants",
    );
}

#[test]
fn holes_exits_and_live_sets() {
    assert_generators_refused(
        "
holes.k = 'ofset' => mean `offset`
holes.k = 'Vm' => unknown hole type
holes.k = 'u8* const' => unknown hole type
vars.n = [1];;holes.k = 'n' => `n` is not a type
vars.label = 'Num';;holes.k = 'label' => both a kind of hole
holes.k = 'u8* x; u8*' => end of the type
holes.k = 'u8/**/*' => end of the type
holes.k = 'decltype(f())*' => expected a type
holes.k = 'A<f()>*' => expected `>`
holes.k = 'fn(i64 x)' => expected `,` or `)`
holes.k = 'fn(void)' => `fn()`
holes.k = 'fn() i64' => expected `->`
holes.k = { type = 'u8', range = '0..=256' } => 0..=256 | `u8` holds 0..=255
holes.k = { type = 'offset', range = '-1..4' } => `offset` holds
holes.k = { type = 'u8', range = '4..4' } => empty range
holes.k = { type = 'u8', multiple_of = 3 } => power of two
holes.k = { type = 'u8', multiple_of = 0 } => power of two
holes.k = { type = 'u8', range = '1..8', multiple_of = 8 } => no multiple of 8
holes.k = { type = 'u8*', multiple_of = 8 } => is an address
vars = { b = 'bool', T = 'Num' };;holes.k = { type = 'T', range = '0..9' } => (b=false, T=f64) | only integers
exits = [{ name = 'f', kind = 'call' }] => nowhere to go
exits = [{ name = 'r', kind = 'return' }, { name = 'f', kind = 'indirect_call' }] => nowhere to go
vars = { n = '0..9', b = 'bool' };;live.int = 'n' => stencil `g` (n=5, b=false) | counts 5 int | int = 4 | test.toml:8
vars = { a = '0..3', b = '0..2', c = '0..2' };;live.int = 'a * 4 + b' => (a=1, b=1, c=0)
live.float = -1 => counts -1 float
live.float = [2] => names float register 2
live.int = { where = '1 / reg == 0' } => division by zero
vars.reg = [0];;live.int = { where = 'reg == 0' } => ambiguous",
    );
}

#[test]
fn names() {
    assert_generators_refused(
        "
vars.class = 'bool' => metavar name `class` is a C++ keyword
holes.'a-b' = 'u8' => not a C++ identifier
holes.'1st' = 'u8' => not a C++ identifier
holes.'é' = 'u8' => not a C++ identifier
exits = [''] => not a C++ identifier
exits = ['else'] => keyword
holes.__k = 'u8' => reserved
holes._K = 'u8' => reserved
holes.u8 = 'u8' => built-in type
vars.get = 'bool' => built-in function
exits = ['jump_table_entry'] => built-in function
vars.k = 'bool';;holes.k = 'u8' => hole `k` has the same name as the metavar | test.toml:8:7 | test.toml:7:6
holes.next = 'u8' => exit `next` has the same name as the hole
vars.frame = 'bool' => pinned register
holes.WIDTH = 'u8' => constant
vars.Op = 'Op' => domain
exits = ['a', 'a'] => duplicate exit
[stencils.xor];;body = '' => stencil name `xor` is a C++ keyword",
    );
}

#[test]
fn templates() {
    assert_generators_refused(
        "
extends = 'bas';;[templates.base] => unknown template | mean `base`
extends = 'base' => [templates.base]
[templates.a];;extends = 'b';;[templates.b];;extends = 'a' => extends itself
extends = 'a';;[templates.a];;filter = 'n > 0' => unknown name `n` | test.toml:9:11 | in stencil `g`",
    );
}

#[test]
fn the_top_level() {
    for (old, new, word) in [
        ("name = \"test\"", "", "lacks the key `name`"),
        ("\"test\"", "'my lib'", "not a C++ identifier"),
        ("\"test\"", "'t'\ninclude = ['a\"b']", "#include"),
        ("\"test\"", "'t'\nflags = ['']", "empty"),
        (
            "\"test\"",
            "'t'\ntarget.arm.features = ['+sve']",
            "CPU feature",
        ),
        (
            "\"test\"",
            "'t'\ntarget.arm.registers.pinned = ['x']",
            "expected a name",
        ),
        ("\"test\"", "'t'\ntarget.'arm*' = {}", "no target triple"),
        ("int = 4, ", "", "set `int`"),
        ("int = 4", "int = 40", "40 int registers"),
        ("int = 4", "int = -1", "-1 int registers"),
        ("int = 4", "int = 32", "1 pinned and 32"),
        ("u8* frame", "f64 x", "cannot have the type `f64`"),
        ("u8* frame", "u8* const x", "assignable"),
        ("u8* frame", "u8* a, *b", "end of the declaration"),
        ("u8* frame", "u64 r0", "numbered register"),
        ("u8* frame", "u8* this", "keyword"),
        ("u8* frame", "u8* WIDTH", "same name"),
        ("\"Sub\"", "'Add'", "duplicate enum value `Add`"),
        ("\"Sub\"", "'new'", "keyword"),
        ("Op =", "i32 =", "built-in type"),
        ("Op =", "Alias = 'Num', Op =", "not a domain"),
    ] {
        let text = format!("{}stencils.g.body = ''", PRELUDE.replace(old, new));
        assert_refused(resolve(&text), &[word]);
    }
    assert_refused(resolve(PRELUDE), &["no stencils"]);
    assert_refused(resolve(""), &["`name`"]);
}

#[test]
fn a_damaged_spec_never_panics() {
    let manual = include_str!("../../../docs/spec.md");
    let examples = manual
        .split("```toml")
        .skip(1)
        .map(|rest| rest.split_once("```").unwrap().0);
    let alphabet: Vec<char> = "\"'\\\n[]{}()=,.<>-*/%?:!&|019 né\u{0}😀".chars().collect();
    let mut random = fastrand::Rng::with_seed(1);
    for example in examples.filter(|example| !example.contains("100000")) {
        for _ in 0..2000 {
            let mut text: Vec<char> = example.chars().collect();
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..text.len());
                text.splice(
                    at..at + random.usize(..2),
                    random.choice(&alphabet).copied().filter(|_| random.bool()),
                );
            }
            if let Err(error) = resolve(&String::from_iter(text)) {
                assert!(error.location().is_some(), "{error}");
            }
        }
    }
}
