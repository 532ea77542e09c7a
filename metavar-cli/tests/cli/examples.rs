//! Every library that an example commits does what its spec says.

use std::{fs, path::Path};

use metavar_cli::verify::Verifier;
use metavar_spec::Spec;

fn verify(spec: &str, libraries: &str, verifier: &Verifier) {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let spec = Spec::from_path(examples.join(spec)).unwrap();
    let mut verified = 0;
    for entry in fs::read_dir(examples.join(libraries)).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|end| end == "stencils") {
            let report = verifier.verify(&spec, &fs::read(&path).unwrap()).unwrap();
            assert!(report.passed(), "{}: {report}", path.display());
            verified += report.verified;
        }
    }
    assert!(verified > 0);
}

#[test]
fn calc() {
    verify("calc/calc.toml", "calc/stencils", &Verifier::new());
}

#[test]
fn lang() {
    let verifier = Verifier::new().sample(200).seed(1);
    verify("lang/lang.toml", "lang/stencils", &verifier);
    verify(
        "lang/checked/checked.toml",
        "lang/checked/stencils",
        &verifier,
    );
}

#[test]
fn wasm() {
    let verifier = Verifier::new().sample(200).seed(1);
    verify("wasm/stencils/wasm.toml", "wasm/stencils", &verifier);
}
