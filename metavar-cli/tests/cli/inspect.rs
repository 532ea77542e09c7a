//! `metavar inspect` and `metavar diff`

use serde_json::json;

use crate::project::{Done, Project, case};

const SPEC: &str = r#"name = "views"
include = ["host.h"]
[registers]
pinned = ["u8* frame"]
int = 2
[metavars]
Op = ["Add", "Sub"]
[stencils.store]
doc = "Fills a slot."
vars = { T = { types = ["i32", "i64"] }, op = "Op", n = "-1..1", wide = "bool" }
holes = { slot = "offset" }
body = "*(T*)(frame + slot) = get<T>(0);"
[stencils.branch]
exits = ["next", "taken"]
body = "return get<u64>(0) ? taken : next;"
[stencils.notify]
body = "host();"
"#;

fn built() -> Project {
    let project = Project::with_spec(SPEC);
    project.write("host.h", "extern \"C\" void host();");
    project.build();
    project
}

#[test]
fn inspect_summarises_disassembles_and_lists() {
    let project = built();
    let summary = [
        "views",
        "u8* frame, 2 int, 0 float",
        "18, 4 distinct",
        "imports    host",
        "host.h",
        "branch",
    ];
    project.call("inspect lib").prints(&summary);

    project.call("inspect lib store").prints(&[
        "Fills a slot.",
        "store T=i64 op=Sub n=-1 wide=true:",
        "; slot\n",
    ]);
    project.call("inspect lib branch").prints(&["; taken\n"]);
    project
        .call("inspect lib notify")
        .prints(&["import host\n"]);
    let some = project
        .call("inspect lib store T=i32 n=0")
        .succeeds()
        .stdout;
    assert_eq!(some.matches("\nstore T=").count(), 4, "{some}");
    project
        .call("inspect lib store T=f32")
        .fails(&["T=f32", "i32, i64"]);
    project
        .call("inspect lib stor")
        .fails(&["`stor`", "store, branch, notify"]);

    let listing = project.call("inspect lib store --json").json();
    assert_eq!(
        listing["target"],
        metavar_cli::target::Target::host().unwrap().triple()
    );
    assert_eq!(listing["stencils"].as_array().unwrap().len(), 16);
    assert_eq!(
        listing["stencils"][0]["vars"],
        json!({"T": "i32", "op": "Add", "n": -1, "wide": false})
    );
}

#[test]
fn a_damaged_library_is_refused_by_cause() {
    let project = built();
    let mut bytes = project.read("lib");
    project.write("short", &bytes[..bytes.len() - 1]);
    *bytes.last_mut().unwrap() ^= 1;
    project.write("flipped", bytes);
    for command in [
        "inspect FILE",
        "run FILE branch",
        "diff lib FILE",
        "check spec.toml FILE",
    ] {
        project
            .call(&command.replace("FILE", "short"))
            .fails(&["`short`", "truncated"]);
        project
            .call(&command.replace("FILE", "flipped"))
            .fails(&["`flipped`", "damaged"]);
    }
}

#[test]
fn diff_matches_variants_by_their_values_and_sums_what_inspect_gives() {
    let project = built();
    std::fs::rename(project.path("lib"), project.path("old")).unwrap();
    let reordered = SPEC.replace(
        "n = \"-1..1\", wide = \"bool\"",
        "wide = \"bool\", n = [0, -1]",
    );
    project.write("spec.toml", &reordered);
    project.build();
    project
        .call("diff old lib")
        .prints(&["no stencil changed size"]);

    let edited = reordered.replace(
        "= get<T>(0);",
        "= wide ? get<T>(0) * get<T>(1) : get<T>(0);",
    );
    project.write(
        "spec.toml",
        edited.replace("stencils.notify", "stencils.signal"),
    );
    project.build();
    project
        .call("diff old lib")
        .prints(&["notify (removed)", "signal (added)", "store", "total"]);

    let size = |library: &str| -> u64 {
        let listing = project
            .call(&format!("inspect {library} store --json"))
            .json();
        listing["stencils"]
            .as_array()
            .unwrap()
            .iter()
            .map(|stencil| stencil["size"].as_u64().unwrap())
            .sum()
    };
    let diff = project.call("diff old lib --json").json();
    let rows = diff["generators"].as_array().unwrap();
    assert_eq!(
        rows.iter().map(|row| &row["name"]).collect::<Vec<_>>(),
        ["notify", "signal", "store"]
    );
    assert_eq!(
        rows[2]["size"],
        json!({"old": size("old"), "new": size("lib")})
    );
    assert_eq!(
        (&rows[2]["grew"], &rows[2]["shrank"]),
        (&json!(8), &json!(0))
    );
}

#[test]
fn a_jump_table_is_not_disassembled() {
    let project = Project::new();
    let mut build = project.command("build -o lib --target x86_64-unknown-linux-gnu");
    Done::of(build.arg(case("local-data.toml"))).succeeds();
    project
        .call("inspect lib dispatch")
        .prints(&["   0  6 jump table entries\n"]);
}
