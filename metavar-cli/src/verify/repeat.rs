//! Writes the `metavar run` line that repeats a trial, and keeps the files that it needs.

use std::{
    fmt::Write,
    fs,
    path::{self, Path, PathBuf},
    sync::Mutex,
};

use metavar_runtime::{Library, format::image::Target};
use metavar_spec::{ExitKind, HoleKind};

use super::{
    bench::Bench,
    judge::stop_name,
    report::Difference,
    stitch::{FIRST_LABEL_STOP, stops_a_label},
    subject::{Input, Subject},
};
use crate::{
    Error,
    output::write_atomically,
    run::{BREAK, RETURN, Regions, executor::region_address, register_names},
};

/// The folder that outlasts verification. It is made when it is first needed.
pub(super) struct Keeper<'a> {
    library: &'a Library<'a>,
    chosen: Option<&'a Path>,
    folder: Mutex<Option<PathBuf>>,
    shared_libraries: &'a [PathBuf],
}

impl<'a> Keeper<'a> {
    pub fn new(
        library: &'a Library<'a>,
        chosen: Option<&'a Path>,
        shared_libraries: &'a [PathBuf],
    ) -> Self {
        Self {
            library,
            chosen,
            folder: Mutex::new(None),
            shared_libraries,
        }
    }

    /// Gives the absolute path of a file with these contents.
    fn keep(&self, name: &str, contents: &[u8]) -> Result<String, Error> {
        let mut folder = self
            .folder
            .lock()
            .unwrap_or_else(|poisoned| poisoned.into_inner());
        let folder = match &*folder {
            Some(folder) => folder,
            None => folder.insert(self.new_folder()?),
        };
        let path = folder.join(name);
        if fs::read(&path).ok().as_deref() != Some(contents) {
            write_atomically(&path, contents)?;
        }
        Ok(path.to_string_lossy().into_owned())
    }

    fn new_folder(&self) -> Result<PathBuf, Error> {
        let folder = match self.chosen {
            Some(folder) => Ok(folder.to_owned()),
            None => tempfile::TempDir::with_prefix("metavar-verify-").map(tempfile::TempDir::keep),
        };
        let shown = self.chosen.map_or_else(std::env::temp_dir, Path::to_owned);
        folder
            .and_then(path::absolute)
            .map_err(|cause| Error::io("keep the library in", shown, cause))
    }

    /// The command, quoted for a shell.
    pub fn command(
        &self,
        subject: &Subject<'_>,
        bench: &Bench<'_>,
        regions: &Regions<'_>,
        input: &Input,
        differences: &[Difference],
    ) -> Result<String, Error> {
        let name = format!("{}.stencils", self.library.name());
        let mut words = vec![
            "metavar".into(),
            "run".into(),
            self.keep(&name, self.library.as_bytes())?,
        ];
        let value = |bits: u64| {
            regions
                .describe(bits)
                .unwrap_or_else(|| format!("{bits:#x}"))
        };
        for (slot, name) in register_names(self.library).concat().iter().enumerate() {
            match input.slots[slot] {
                bits if bits == initial_value(subject, slot) => {}
                bits if slot < subject.floats().start => {
                    words.push(format!("{name}={}", value(bits)))
                }
                bits => words.push(format!("{name}={bits:#x}")),
            }
        }
        words.extend(steps(subject, bench, input));

        let mut memory = input.memory.clone().unwrap_or_default();
        memory.sort_unstable();
        for run in memory.chunk_by(|word, next| word[0] + 8 == next[0]) {
            let values: Vec<_> = run.iter().map(|word| value(word[1])).collect();
            words.extend([
                "--set".into(),
                format!("{}={}", value(run[0][0]), values.join(",")),
            ]);
        }
        for difference in differences
            .iter()
            .filter(|difference| difference.place.contains('+'))
        {
            words.extend(["--show".into(), difference.place.clone()]);
        }
        for file in self.import_files(subject, bench)? {
            words.extend(["--import-from".into(), file]);
        }
        Ok(words
            .iter()
            .map(|word| quote(word))
            .collect::<Vec<_>>()
            .join(" "))
    }

    /// The user's shared libraries and, if `run` could not do without them, our objects.
    fn import_files(&self, subject: &Subject<'_>, bench: &Bench<'_>) -> Result<Vec<String>, Error> {
        let absolute = |file: &PathBuf| fs::canonicalize(file).unwrap_or_else(|_| file.clone());
        let mut files: Vec<_> = self
            .shared_libraries
            .iter()
            .map(|file| absolute(file).to_string_lossy().into_owned())
            .collect();
        let is_ours = |name: &&str| bench.system_import(name).is_none();
        if subject.functions().next().is_some() || imports(subject).iter().any(is_ours) {
            for object in bench.objects {
                files.push(self.keep(
                    &format!("{}.o", &blake3::hash(object).to_hex()[..12]),
                    object,
                )?);
            }
        }
        Ok(files)
    }
}

/// What `metavar run` puts in a register that it is not told about.
pub(super) fn initial_value(subject: &Subject<'_>, slot: usize) -> u64 {
    let pinned = &subject.plan.registers.pinned;
    match pinned.get(slot) {
        Some(register) if register.is_pointer => region_address(
            pinned[..slot]
                .iter()
                .filter(|earlier| earlier.is_pointer)
                .count(),
        ),
        _ => 0,
    }
}

/// The imports that a stencil reaches, by itself or through its blobs.
pub(super) fn imports<'a>(subject: &Subject<'a>) -> Vec<&'a str> {
    let library = subject.stencil.library();
    let (mut pending, mut blobs, mut names): (Vec<_>, _, Vec<_>) =
        (subject.stencil.patches().collect(), Vec::new(), Vec::new());
    while let Some(patch) = pending.pop() {
        match patch.target {
            Target::Import(index) | Target::ImportSlot(index) => names.push(library.import(index)),
            Target::Blob(index) if !blobs.contains(&index) => {
                blobs.push(index);
                pending.extend(
                    library
                        .blobs()
                        .nth(index as usize)
                        .into_iter()
                        .flat_map(|blob| blob.patches()),
                );
            }
            _ => {}
        }
    }
    names.sort_unstable();
    names.dedup();
    names
}

/// The stencil, and what [`stitch`](super::stitch) puts after it.
fn steps(subject: &Subject<'_>, bench: &Bench<'_>, input: &Input) -> Vec<String> {
    let (generator, layout) = (subject.generator, input.layout);
    let mut step = generator.name.clone();
    for (var, value) in generator.vars.iter().zip(generator.values(subject.variant)) {
        let _ = write!(step, " {}={value}", var.name);
    }
    let mut stops = (FIRST_LABEL_STOP..).map(|number| stop_name(subject, Some(number)));
    let mut destinations = Vec::new();
    for (index, (slot, kind)) in subject.hole_kinds().enumerate() {
        let (bits, scalar) = (
            input.slots[slot],
            generator.hole_range(subject.variant, index).scalar,
        );
        let value = match kind {
            HoleKind::Label => {
                let names: Vec<_> = stops.by_ref().take(stops_a_label(layout)).collect();
                destinations.extend(names.iter().map(|name| format!("{name}: {BREAK}")));
                if layout.has_tables {
                    format!("[{}]", names.join(","))
                } else {
                    names.concat()
                }
            }
            HoleKind::Function { .. } => bench.image.name_at(bits).unwrap_or("0").to_owned(),
            _ if scalar.is_signed_integer() => bits.cast_signed().to_string(),
            _ => format!("{bits:#x}"),
        };
        let _ = write!(step, " {}={value}", generator.holes[index].name);
    }
    let mut sequels = Vec::new();
    for (exit, kind) in subject.labelled_exits() {
        let (name, returns) = (
            &generator.exits[exit].name,
            kind == ExitKind::Call && layout.callee_returns,
        );
        if returns || layout.goes_elsewhere {
            let _ = write!(step, " {name}={name}");
            sequels.push(format!("{name}: {}", if returns { RETURN } else { BREAK }));
        }
    }
    sequels.extend(destinations);
    let first = stop_name(subject, Some(0));
    if layout.goes_elsewhere {
        let _ = write!(step, " {first}={first}");
        sequels.push(format!("{first}: {BREAK}"));
    } else if !sequels.is_empty() || generator.exits.is_empty() {
        sequels.insert(0, format!("{first}: {BREAK}"));
    }
    sequels.insert(0, step);
    sequels
}

/// Unlike `shlex`, this leaves `r0=1` bare, which is safe in any word but a command's first.
fn quote(word: &str) -> String {
    if word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "+,-./:=_".contains(c))
    {
        return word.to_owned();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}
