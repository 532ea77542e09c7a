//! Specs and their files on disk.

use std::fs;

use metavar_spec::Spec;

use crate::{X86_64, assert_refused};

const SPEC: &str = "# Größe 😀\nname = 'files'\ninclude = ['vm.h']\nhelpers = '''\nint b;\n'''\n\
                    helper_files = ['ops.cpp']\nregisters.int = 1\n\
                    stencils.a.source = 'src/a.cpp'\nstencils.b.source = 'src/a.cpp'\n";
const HELPERS: &str = "// é\nint a;\n";
const BODY: &str = "set<u64>(0, 1);\nreturn next;\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_encoding_reads_as_a_clean_file_does() {
    let encodings: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| {
            utf16(
                &format!("\u{feff}{text}").replace('\n', "\r\n"),
                u16::to_le_bytes,
            )
        },
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
    ];
    let directory = tempfile::tempdir().unwrap();
    let path = |name| directory.path().join(name);
    fs::create_dir(path("src")).unwrap();
    for encode in encodings {
        for (name, text) in [
            ("spec.toml", SPEC),
            ("ops.cpp", HELPERS),
            ("src/a.cpp", BODY),
        ] {
            fs::write(path(name), encode(text)).unwrap();
        }
        let plan = Spec::from_path(path("spec.toml"))
            .unwrap()
            .resolve(X86_64)
            .unwrap();
        assert_eq!((&*plan.text, &*plan.directory), (SPEC, directory.path()));
        assert_eq!(plan.includes[0].text, "vm.h");
        let helpers: Vec<_> = plan
            .helpers
            .iter()
            .map(|helper| (&*helper.text, helper.location.line))
            .collect();
        assert_eq!(helpers, [(HELPERS, 1), ("int b;\n", 5)]);
        let files: Vec<_> = plan
            .files
            .iter()
            .map(|file| (&*file.path, &*file.text))
            .collect();
        assert_eq!(files, [("ops.cpp", HELPERS), ("src/a.cpp", BODY)]);
        let body = &plan.generators[1].body;
        assert_eq!(
            (&*body.text, &body.location.file),
            (BODY, &path("src/a.cpp"))
        );
    }
}

#[test]
fn a_file_that_cannot_be_read_is_refused_by_cause() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("spec.toml");
    assert!(
        Spec::from_path(&path)
            .unwrap_err()
            .message()
            .starts_with("cannot read")
    );
    let read = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        Spec::from_path(&path)
    };
    assert_refused(
        read(SPEC.as_bytes()),
        &["cannot read", "ops.cpp", "spec.toml:7:18"],
    );
    assert_refused(read(b"a = 1\r\n# caf\xe9"), &["UTF-8", "spec.toml:2:6"]);
    assert_refused(read(b"\xff\xfea\0b"), &["UTF-16", "spec.toml:1:2"]);
    assert_refused(read(b"\xff\xfe\0\0a\0\0\0"), &["save it as UTF-8"]);
    fs::File::create(&path).unwrap().set_len(65 << 20).unwrap();
    assert!(
        Spec::from_path(&path)
            .unwrap_err()
            .message()
            .contains("64 MiB")
    );
}
