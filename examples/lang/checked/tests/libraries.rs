//! Nodes whose libraries are built here.
//!
//! These need the toolchain, which `metavar-lang` thus spares its tests and its example.

use metavar_lang::{Backend, Builder, HostError, Lowering, Node, jit};
use metavar_runtime::{Library, Stencil};
use metavar_spec::Spec;

/// Fails on a negative float. Its result is in another bank than its first operand.
struct Mixed(&'static Library<'static>);

impl Node for Mixed {
    type Operands = (f64, i64, i64);
    type Output = i64;

    fn name(&self) -> &str {
        "mixed"
    }

    fn evaluate(&self, (x, a, b): Self::Operands) -> Option<i64> {
        (x >= 0.0).then(|| (x.to_bits() as i64 ^ a).wrapping_sub(b))
    }
}

// SAFETY: the stencil's body is `evaluate`.
unsafe impl Lowering for Mixed {
    fn error(&self) -> HostError {
        "negative".into()
    }

    fn stencil(
        &self,
        site: &jit::Site,
    ) -> Option<Result<Stencil<'static>, metavar_runtime::Error>> {
        let digits = [site.result(), site.operand(1), site.operand(2)];
        let key = digits
            .iter()
            .fold(u64::from(site.operand(0)), |key, &digit| {
                key * 11 + u64::from(digit)
            });
        Some(self.0.generator(0).select(key))
    }
}

fn mixed_library(registers: &str, filter: &str) -> &'static Library<'static> {
    let text = format!(
        r#"
        name = "mixed"
        registers = {{ {registers}, float = 8 }}
        [stencils.mixed]
        vars = {{ x = "0..8", d = "0..11", a = "0..11", b = "0..11" }}
        filter = "{filter}"
        exits = ["next", "failed"]
        body = """
          if (!(get<f64>(x) >= 0)) return failed;
          set<u64>(d, (__builtin_bit_cast(u64, get<f64>(x)) ^ get<u64>(a)) - get<u64>(b));
        """
        "#
    );
    let spec = Spec::from_toml(&text, "mixed.toml").unwrap();
    let built = metavar_cli::Builder::new().no_cache().build(&spec).unwrap();
    Box::leak(Box::new(Library::open(built.bytes.leak()).unwrap()))
}

#[test]
fn a_node_of_three_operands_in_two_banks_has_its_registers() {
    // The registers that the program below can come to use.
    let filter = "x >= 6 && d >= 8 && a >= 7 && b >= 7 && d != a && d != b";
    let node = Mixed(mixed_library(r#"pinned = ["u8* frame"], int = 11"#, filter));
    let inner = node.evaluate((3.0, 6, 5)).unwrap();
    let expected = 15 + node.evaluate((2.5, inner, -5)).unwrap();
    let builder = Builder::new();
    let mixed = builder.node(node);
    let main = builder.function::<fn(*const f64, i64) -> i64>("main", |f, (x, n)| {
        // Taking its address keeps the pointer out of a register.
        let x = x.address().deref().deref();
        let inner = f.call(mixed, (x * 2.0, n + 1, n));
        f.return_(n * 3 + f.call(mixed, (x + 1.0, inner, -n)));
    });
    let program = builder.finish().unwrap();
    let plainer = ["jit-no-temporaries", "jit-no-mem2reg"].map(|name| name.parse().unwrap());
    for backend in Backend::available().into_iter().chain(plainer) {
        let executable = program.compile(backend).unwrap();
        // SAFETY: the program reads one float.
        let call = |x: f64| unsafe { executable.call(main, (&x, 5)) };
        assert_eq!(call(1.5).unwrap(), expected);
        assert_eq!(call(-0.5).unwrap_err().to_string(), "negative");
    }
}

#[test]
fn a_node_of_another_protocol_is_refused() {
    let library = mixed_library("int = 11", "x == 7 && d == 10 && a >= 8 && b >= 8");
    let builder = Builder::new();
    let mixed = builder.node(Mixed(library));
    builder.function::<fn()>("main", |f, ()| f.run(mixed, (1.0, 2, 3)));
    let error = builder.finish().unwrap().compile(Backend::JIT).unwrap_err();
    assert!(error.message().contains("target or registers"), "{error}");
}
