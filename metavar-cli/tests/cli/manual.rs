//! The README and the guides, followed as a new user would.

use std::{fs, path::Path};

use crate::{
    project::{Done, Project, assert_holds, files_in},
    user_crate::{compile, examples, run_console_examples},
};

fn run(project: &Project, source: &str) -> String {
    compile(project, "rustc", source, "").succeeds();
    Done::of(&mut project.program(project.path("main").to_str().unwrap()))
        .succeeds()
        .stdout
}

#[test]
fn the_readme_s_jit_runs() {
    let page = include_str!("../../../README.md");
    let project = Project::new();
    project.write("jit.toml", examples(page, "toml"));
    let (_, command) = page.split_once("`metavar ").unwrap();
    project.call(command.split_once('`').unwrap().0).succeeds();
    run(&project, &examples(page, "rust"));
}

#[test]
fn the_tutorial_ends_in_a_greeting() {
    let page = include_str!("../../../docs/tutorial.md");
    let project = Project::new();
    project.write("stencils.toml", examples(page, "toml"));
    assert_eq!(run_console_examples(&project, page), 4);
    project
        .call("build stencils.toml -o lib --rust src/stencils.rs")
        .succeeds();
    assert_eq!(
        run(&project, &examples(page, "rust")),
        examples(page, "text")
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_debugging_example_prints_a_listing() {
    let project = Project::with_answer(1);
    project.call("build spec.toml -o lib --debug").succeeds();
    let main = r#"fn main() {
        install(&Library::open(&std::fs::read("lib").unwrap()).unwrap()).unwrap();
        std::fs::remove_file(PerfMap::open().unwrap().path()).unwrap();
    }"#;
    let listing = run(
        &project,
        &(examples(include_str!("../../../docs/debugging.md"), "rust") + main),
    );
    assert_holds(&listing, &["fibonacci:\n  return\n"]);
}

#[test]
fn every_spec_in_the_reference_builds() {
    let blocks = include_str!("../../../docs/spec.md")
        .split("```toml\n")
        .skip(1);
    let specs: Vec<_> = blocks
        .map(|block| block.split_once("```").unwrap().0)
        .collect();
    assert!(specs.len() >= 5);
    for spec in specs {
        Project::with_spec(spec).build();
    }
}

#[test]
fn every_link_leads_somewhere() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut pages = files_in(&root.join("docs"));
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    for page in pages.into_iter().chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose
            .split("](")
            .skip(1)
            .map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() {
                page.clone()
            } else {
                page.with_file_name(file)
            };
            assert!(target.exists(), "{}: {link}", page.display());
            if !heading.is_empty() {
                let target = fs::read_to_string(target)
                    .unwrap()
                    .to_lowercase()
                    .replace(['`', ','], "");
                let mut headings = target.lines().filter_map(|line| {
                    Some(line.strip_prefix('#')?.trim_start_matches(['#', ' ']))
                });
                assert!(
                    headings.any(|text| text.replace(' ', "-") == heading),
                    "{}: {link}",
                    page.display()
                );
            }
        }
    }
}
