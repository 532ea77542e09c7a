//! Measures `metavar build` on a large spec and on one a tenth its size, beside one clang process
//! a variant, and then with a warm cache.
//!
//! `ci/bench build [VARIANTS]` runs it, having set `METAVAR` and `METAVAR_CLANG`.

mod measure;
mod workload;

use std::{env, fs, path::Path, process::Command, thread, time::Instant};

use measure::{Cost, measure};
use workload::VARIANTS_A_GENERATOR;

const JOBS: usize = 2;
const FULL_SIZE: usize = 100_000;
/// How many variants are given a clang process each.
const SAMPLE: usize = 200;

fn main() {
    let unit = 10 * VARIANTS_A_GENERATOR;
    let variants = env::args()
        .nth(1)
        .map_or(Some(FULL_SIZE), |text| text.parse().ok());
    let Some(variants) = variants.filter(|variants| *variants > 0 && variants % unit == 0) else {
        eprintln!("usage: ci/bench build [VARIANTS], a multiple of {unit}");
        std::process::exit(2);
    };
    let scratch = tempfile::tempdir().unwrap();
    let [small_folder, large_folder] = ["small", "large"].map(|name| scratch.path().join(name));

    let lone_rate = one_process_a_variant(scratch.path(), variants);
    let (small, _) = build(&small_folder, variants / 10, 0);
    let (cold, library) = build(&large_folder, variants, 0);
    let (warm, rebuilt) = build(&large_folder, variants, 0);
    assert!(library == rebuilt, "the cache changed the library");
    let (edited, changed) = build(&large_folder, variants, 1);
    assert!(library != changed, "the cache hid an edit");

    let rate = variants as f64 / cold.seconds;
    println!("{}, {JOBS} jobs", variable("METAVAR_CLANG"));
    println!("one clang process a variant ({SAMPLE} sampled): {lone_rate:.1} variants/s");
    println!("{} variants, cold: {:.2} s", variants / 10, small.seconds);
    println!(
        "{variants} variants, cold: {:.2} s, {rate:.0} variants/s",
        cold.seconds
    );
    println!(
        "{variants} variants, nothing changed: {:.3} s",
        warm.seconds
    );
    println!(
        "{variants} variants, one generator edited: {:.2} s\n",
        edited.seconds
    );

    let at_least =
        |name, value, bound| row(name, value, format!("at least {bound}"), value >= bound);
    let at_most = |name, value, bound| row(name, value, format!("at most {bound}"), value <= bound);
    at_least("rate against one process a variant", rate / lone_rate, 14.0);
    at_most(
        "time against a tenth the variants",
        cold.seconds / small.seconds,
        12.0,
    );
    at_most(
        "peak memory with clang's, GB",
        cold.peak_bytes as f64 / 1e9,
        2.0,
    );
    at_most(
        "bytes a stencil",
        library.len() as f64 / variants as f64,
        90.0,
    );
    at_most(
        "unchanged rebuild, % of cold",
        100.0 * warm.seconds / cold.seconds,
        2.0,
    );
    if variants != FULL_SIZE {
        println!("\nThe targets are set for {FULL_SIZE} variants.");
    }
}

fn row(name: &str, value: f64, target: String, met: bool) {
    println!(
        "{name:36} {value:8.2}   {target:12} {}",
        if met { "met" } else { "MISSED" }
    );
}

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("{name} is not set; run `ci/bench build`"))
}

/// Builds in `folder`, with a cache of that folder's own, and gives the library.
fn build(folder: &Path, variants: usize, edit: usize) -> (Cost, Vec<u8>) {
    fs::create_dir_all(folder).unwrap();
    let spec = workload::spec(variants / VARIANTS_A_GENERATOR, edit);
    fs::write(folder.join("large.toml"), spec).unwrap();
    let cost = measure(
        Command::new(variable("METAVAR"))
            .args([
                "build",
                "large.toml",
                "-o",
                "large.stencils",
                "--cache-dir",
                "cache",
            ])
            .arg(format!("-j{JOBS}"))
            .current_dir(folder),
    );
    (cost, fs::read(folder.join("large.stencils")).unwrap())
}

/// Variants a second. Only clang is timed: nothing reads the objects.
fn one_process_a_variant(folder: &Path, variants: usize) -> f64 {
    // The stride shares no factor with any domain's size, so the sample takes every value.
    let sources: Vec<_> = (0..SAMPLE)
        .map(|position| {
            let path = folder.join(format!("variant{position}.cpp"));
            fs::write(&path, workload::lone_variant(position * 499 % variants)).unwrap();
            path
        })
        .collect();
    let clang = shlex::split(&variable("METAVAR_CLANG")).expect("METAVAR_CLANG is a command");
    let start = Instant::now();
    thread::scope(|scope| {
        for share in sources.chunks(SAMPLE / JOBS) {
            scope.spawn(|| {
                for source in share.iter() {
                    let status = Command::new(&clang[0])
                        .args(&clang[1..])
                        .args(["-std=c++20", "-O2", "-fno-pic", "-c", "-o"])
                        .args([&source.with_extension("o"), source])
                        .status();
                    assert!(status.is_ok_and(|status| status.success()), "clang failed");
                }
            });
        }
    });
    SAMPLE as f64 / start.elapsed().as_secs_f64()
}
