//! `metavar new`: a starter crate.

use std::{
    env, fs,
    path::{self, Path, PathBuf},
};

use metavar_cli::{Error, output::write_atomically};

use super::console;

/// The files that are copied as they are.
const FILES: [(&str, &str); 4] = [
    (".gitignore", include_str!("new/gitignore")),
    ("build.rs", include_str!("new/build.rs")),
    ("src/main.rs", include_str!("new/main.rs")),
    ("stencils.toml", include_str!("new/stencils.toml")),
];

/// Package names that Cargo refuses for a program, or that the crate depends on.
const TAKEN_NAMES: [&str; 7] = [
    "build",
    "deps",
    "examples",
    "incremental",
    "metavar-cli",
    "metavar-runtime",
    "metavar-spec",
];

/// Make a starter crate: a spec, a build script, and a small JIT with a loop
///
/// The crate takes MetaVar from wherever this program came from: a git repository, a registry or
/// a checkout.
#[derive(clap::Args)]
pub struct Arguments {
    /// The folder to make; one that exists must be empty
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Depend on MetaVar in this checkout
    #[arg(long, value_name = "CHECKOUT", conflicts_with = "git")]
    path: Option<PathBuf>,
    /// Depend on MetaVar in this git repository
    #[arg(long, value_name = "URL")]
    git: Option<String>,
}

pub fn run(Arguments { folder, path, git }: Arguments) -> Result<(), Error> {
    let origin = match (path, git) {
        (Some(checkout), _) => Origin::checkout(&checkout)?,
        (_, Some(url)) => Origin::Elsewhere(format!("git = {}", quote(&url))),
        _ => Origin::of_this_program()?,
    };
    let entries = fs::create_dir_all(&folder).and_then(|()| fs::read_dir(&folder));
    if entries
        .map_err(|cause| Error::io("make a crate in", &folder, cause))?
        .next()
        .is_some()
    {
        return Err(Error::new(format!(
            "`{}` is not empty; name a new folder",
            folder.display()
        )));
    }

    let name = package_name(&folder);
    let (runtime, cli) = (
        origin.dependency("runtime"),
        origin.dependency("metavar-cli"),
    );
    let manifest = format!(
        include_str!("new/Cargo.toml.in"),
        name = name,
        runtime = runtime,
        cli = cli
    );
    for (file, text) in FILES.into_iter().chain([("Cargo.toml", manifest.as_str())]) {
        write_atomically(folder.join(file), text)?;
    }
    console::tell(format_args!(
        "made the crate `{name}`; `cargo run` in `{}` runs it",
        folder.display()
    ));
    Ok(())
}

/// Where the new crate finds MetaVar's.
enum Origin {
    Checkout(String),
    /// The keys of a dependency, which serve for every crate.
    Elsewhere(String),
}

impl Origin {
    fn checkout(root: &Path) -> Result<Self, Error> {
        let refuse = |cause| Error::new(format!("`{}` {cause}", root.display()));
        if !root.join("runtime/Cargo.toml").is_file() {
            return Err(refuse(
                "is not a checkout of MetaVar; name one with `--path`, or a repository with `--git`",
            ));
        }
        let absolute = path::absolute(root).map_err(|cause| Error::io("find", root, cause))?;
        let text = absolute
            .to_str()
            .ok_or_else(|| refuse("is not Unicode, which Cargo needs"))?;
        Ok(Self::Checkout(text.trim_end_matches('/').to_owned()))
    }

    fn of_this_program() -> Result<Self, Error> {
        let source = installed_source().unwrap_or_default();
        if let Some((url, revision)) = source
            .strip_prefix("git+")
            .and_then(|git| git.rsplit_once('#'))
        {
            let url = url.split_once('?').map_or(url, |(url, _branch)| url);
            Ok(Self::Elsewhere(format!(
                "git = {}, rev = {}",
                quote(url),
                quote(revision)
            )))
        } else if source.starts_with("registry+") || source.starts_with("sparse+") {
            Ok(Self::Elsewhere(format!(
                "version = {}",
                quote(env!("CARGO_PKG_VERSION"))
            )))
        } else {
            let package = Path::new(env!("CARGO_MANIFEST_DIR"));
            Self::checkout(package.parent().unwrap_or(package))
        }
    }

    fn dependency(&self, folder: &str) -> String {
        match self {
            Self::Checkout(root) => format!("path = {}", quote(&format!("{root}/{folder}"))),
            Self::Elsewhere(keys) => keys.clone(),
        }
    }
}

/// Where `cargo install` took this program from, by the record that it keeps beside `bin/`.
fn installed_source() -> Option<String> {
    let program = env::current_exe().ok()?;
    let record = fs::read(program.parent()?.parent()?.join(".crates2.json")).ok()?;
    let record: serde_json::Value = serde_json::from_slice(&record).ok()?;
    let package = concat!(env!("CARGO_PKG_NAME"), " ", env!("CARGO_PKG_VERSION"), " (");
    let mut installs = record["installs"].as_object()?.keys();
    installs.find_map(|install| Some(install.strip_prefix(package)?.strip_suffix(')')?.to_owned()))
}

/// The nearest thing to the folder's name that Cargo takes.
fn package_name(folder: &Path) -> String {
    let folder = folder.canonicalize().unwrap_or_default();
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let name = words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("-");
    if name.starts_with(char::is_alphabetic) && !TAKEN_NAMES.contains(&name.as_str()) {
        name
    } else {
        format!("jit-{name}").trim_end_matches('-').to_owned()
    }
}

/// A TOML string. It is a JSON string in which DEL is escaped too.
fn quote(text: &str) -> String {
    serde_json::Value::from(text)
        .to_string()
        .replace('\x7f', r"\u007f")
}
