//! Compiles a user's program against the runtime, without the cost of Cargo.

use std::{process::Command, sync::LazyLock};

use crate::project::{Done, Project};

/// The folder that holds the runtime, built as a user's crate would build it.
static RUNTIME: LazyLock<String> = LazyLock::new(|| {
    let folder = concat!(env!("CARGO_TARGET_TMPDIR"), "/runtime");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "build",
        "--offline",
        "-p",
        "metavar-runtime",
        "--features=debug",
        "--target-dir",
        folder,
    ]);
    Done::of(&mut cargo).succeeds();
    format!("{folder}/debug")
});

/// Compiles `source` as the root of a crate, with every warning an error.
pub fn compile(project: &Project, tool: &str, source: &str, flags: &str) -> Done {
    project.write("src/main.rs", source);
    let mut command = project.program(tool);
    command.env("OUT_DIR", project.path("src"));
    command.args([
        "src/main.rs",
        "--edition=2024",
        "-Dwarnings",
        "-L",
        &format!("{}/deps", *RUNTIME),
    ]);
    command.arg(format!(
        "--extern=metavar_runtime={}/libmetavar_runtime.rlib",
        *RUNTIME
    ));
    Done::of(command.args(flags.split_whitespace()))
}

/// The code blocks of `page` that are marked `language`, joined.
pub fn examples(page: &str, language: &str) -> String {
    let blocks = page.split("```").skip(1).step_by(2);
    let code: String = blocks
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect();
    assert!(!code.is_empty());
    code
}

/// Runs the `console` blocks of `page`, and says how many commands they had. In one, `$ ` starts a
/// command and the lines after it are parts of its result.
pub fn run_console_examples(project: &Project, page: &str) -> usize {
    let text = format!("\n{}", examples(page, "console").replace("\\\n", ""));
    let commands: Vec<_> = text.split("\n$ metavar ").skip(1).collect();
    for command in &commands {
        let mut lines = command.lines();
        project
            .call(lines.next().unwrap())
            .prints(&lines.collect::<Vec<_>>());
    }
    commands.len()
}
