//! A spec declared in Rust builds as its TOML twin does.

use metavar_cli::Builder;
use metavar_runtime::Library;
use metavar_spec::{GeneratorSpec, Spec};

const TOML: &str = r#"name = "twins"
[registers]
int = 2
[stencils.scale]
vars = { factor = "1..=9", n = "0..int" }
filter = "factor in [1, 2, 4, 8]"
holes = { k = "i32" }
body = "set<i64>(n, get<i64>(n) * factor + k);"
[stencils.again]
holes = { k = "i32" }
body = "set<i64>(0, k + get<i64>(0));"
"#;

#[test]
fn the_libraries_differ_only_in_the_digest_of_the_spec() {
    let scale = GeneratorSpec::new("scale")
        .var("factor", 1..=9)
        .var("n", "0..int")
        .filter_on(["factor"], |v| v.int("factor").count_ones() == 1)
        .hole("k", "i32")
        .body("set<i64>(n, get<i64>(n) * factor + k);");
    let again = GeneratorSpec::new("again")
        .hole("k", "i32")
        .body("set<i64>(0, k + get<i64>(0));");
    let in_rust = Spec::builder("twins")
        .int(2)
        .generator(scale)
        .generator(again)
        .build()
        .unwrap();
    let in_toml = Spec::from_toml(TOML, "twins.toml").unwrap();
    let [one, other] =
        [in_rust, in_toml].map(|spec| Builder::new().no_cache().build(&spec).unwrap().bytes);

    let without_digest = |file: &[u8]| {
        let digest = Library::open(file)
            .unwrap()
            .sources()
            .next()
            .unwrap()
            .digest;
        let at = file
            .windows(digest.len())
            .position(|window| window == digest)
            .unwrap();
        [
            &file[metavar_runtime::format::HEADER_SIZE..at],
            &file[at + digest.len()..],
        ]
        .concat()
    };
    assert_eq!(without_digest(&one), without_digest(&other));

    let library = Library::open(&one).unwrap();
    let first = |name| library.find(name).unwrap().select(0).unwrap().record();
    assert_eq!(
        first("scale"),
        first("again"),
        "identical stencils are stored once"
    );
}
