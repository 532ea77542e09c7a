//! Each limit admits what it states, and refuses more.

use metavar_spec::limits::{MAX_METAVARS, MAX_NESTING, MAX_TEMPLATE_DEPTH, MAX_VARIANTS};

use crate::{assert_refused, generator};

#[test]
fn variants_are_limited_across_the_library() {
    let full =
        "vars = { a = '0..2048', b = '0..4096' }\nfilter = '(a + b) % 2 == 0'\nlive.int = 'b % 5'";
    let g = generator(full).unwrap();
    assert_eq!(
        (g.variant_count(), g.variants().count() as u64),
        (MAX_VARIANTS, MAX_VARIANTS)
    );
    assert_refused(
        generator(&format!("{full}\n[stencils.last]\nbody = ''")),
        &["`last`", "4194304 variants"],
    );
}

#[test]
fn what_cannot_be_pruned_is_refused() {
    let vars = "vars = { a = '0..100000', b = '0..100000', c = '0..100000'";
    for (rest, word) in [
        (", d = '0..100000' }", "4194304 variants"),
        (" }\nfilter = 'a != b'", "4194304 variants"),
        (" }\nfilter = '(a ^ b ^ c) * 2 == 1001'", "steps"),
        (", d = '0..100000' }\nfilter = 'a != d'", "2^64"),
    ] {
        assert_refused(
            generator(&format!("{vars}{rest}")),
            &["stencil `g`", "limit", word],
        );
    }
    assert_refused(generator("vars.n = '-(1 << 63)..1 << 63'"), &["2^64"]);
}

#[test]
fn nesting_is_bounded() {
    let forms = [
        ("(", "true", ")"),
        ("!", "true", ""),
        ("true in [", "true", "]"),
        ("true ? ", "true", " : true"),
    ];
    for (open, core, close) in forms {
        let nested = |depth| {
            generator(&format!(
                "filter = '{}{core}{}'",
                open.repeat(depth),
                close.repeat(depth)
            ))
        };
        assert_eq!(nested(MAX_NESTING).unwrap().variant_count(), 1);
        assert_refused(nested(MAX_NESTING + 1), &["nesting", "256"]);
        assert_refused(nested(100_000), &["nesting"]);
    }
}

#[test]
fn a_flat_chain_may_have_any_length() {
    for (link, end) in [
        ("n < 2 && ", "true"),
        ("n == 1 || ", "n == 0"),
        ("0 + ", "n < 2"),
        ("n > 1 ? false : ", "true"),
    ] {
        let filter = link.repeat(100_000) + end;
        let g = generator(&format!("vars.n = '0..4'\nfilter = '{filter}'")).unwrap();
        assert_eq!(g.clone().variants().count(), 2);
    }
}

#[test]
fn metavars_are_limited() {
    let fields = |count: usize| {
        let vars: String = (0..count)
            .map(|index| format!("vars.v{index} = [{index}]\n"))
            .collect();
        format!("{vars}filter = 'v63 == v0 + 63'\nlive.int.where = 'reg == v63 - 62'")
    };
    let g = generator(&fields(MAX_METAVARS)).unwrap();
    assert_eq!(g.live(g.variants().next().unwrap(), 0).int, 0b10);
    assert_refused(generator(&fields(MAX_METAVARS + 1)), &["65 metavars", "64"]);
}

#[test]
fn templates_and_types_nest_within_a_bound() {
    // Each extends the next twice, which must not take exponential time.
    let chain = |depth: usize| {
        let links = (1..depth).map(|index| {
            format!(
                "[templates.t{index}]\nextends = ['t{0}', 't{0}']\n",
                index + 1
            )
        });
        generator(&format!(
            "extends = 't1'\n{}[templates.t{depth}]\nvars.b = 'bool'",
            links.collect::<String>()
        ))
    };
    assert_eq!(chain(MAX_TEMPLATE_DEPTH).unwrap().variant_count(), 2);
    assert_refused(chain(MAX_TEMPLATE_DEPTH + 1), &["limit of 32"]);
    assert_refused(
        generator(&format!("holes.k = '{}'", "A<".repeat(100_000))),
        &["limit of 32"],
    );
}
