//! What `zig clang` needs in order to behave as a clang of its own would.

use std::{env, ffi::OsString, path::Path};

/// Completes the command `words` if its compiler, which lives in `home`, is Zig's.
pub(super) fn complete(mut words: Vec<OsString>, home: Option<&Path>) -> Vec<OsString> {
    let Some(home) = home else {
        return words;
    };
    let zig = home.join("zig").with_extension(env::consts::EXE_EXTENSION);
    // Zig's release archives have the first layout, and system packages the second.
    let resources = ["lib", "../lib/zig"].map(|folder| home.join(folder));
    let resources = resources
        .iter()
        .find(|folder| folder.join("include/stddef.h").is_file());
    let (Some(resources), true) = (resources, zig.is_file() && !home.join("clang").exists()) else {
        return words;
    };
    // Python would start afresh for each batch, and look for modules in the spec's folder.
    if words[1..] == ["-m", "ziglang", "clang"] {
        words = vec![zig.into(), "clang".into()];
    }
    // Left alone, it does not find its own `<stddef.h>` or `<immintrin.h>`.
    words.extend(["-resource-dir".into(), resources.into()]);
    words
}
