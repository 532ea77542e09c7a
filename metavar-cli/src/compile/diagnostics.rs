//! Reads clang's errors and warnings, and traces each back to the spec and to a variant.

use std::process::Output;

use metavar_spec::{Generator, Location, Plan};

use crate::{
    Error,
    clang::Clang,
    fault::{BatchFault, Fault},
    generate::{
        STENCIL_PREFIX, has_paired_braces,
        lines::{self, USER_FILE, VARIANT_FILE, WRAPPER_FILE},
    },
};

/// More notes than this are a list of overloads or a long chain of templates.
const MOST_NOTES: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Reported {
    pub errors: Vec<BatchFault>,
    pub warnings: Vec<BatchFault>,
}

/// One line of the form `file:line:column: level: message`.
struct Line<'a> {
    place: Option<(&'a str, u32, u32)>,
    level: &'a str,
    message: &'a str,
}

impl<'a> Line<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let found = ["fatal error: ", "error: ", "warning: ", "note: "]
            .into_iter()
            .filter_map(|level| Some((text.find(level)?, level)));
        let (at, level) = found.min()?;
        let mut parts = text[..at].trim_end_matches([':', ' ']).rsplitn(3, ':');
        let (column, line) = (
            parts.next()?.parse().ok(),
            parts.next().and_then(|line| line.parse().ok()),
        );
        let place = parts
            .next()
            .zip(line)
            .zip(column)
            .map(|((file, line), column)| (file, line, column));
        Some(Self {
            place,
            level,
            message: &text[at + level.len()..],
        })
    }
}

pub(super) fn parse(log: &str, plan: &Plan, generator: Option<&Generator>) -> Reported {
    let lines: Vec<_> = log.lines().filter_map(Line::parse).collect();
    let mut reported = Reported::default();
    for group in lines.chunk_by(|_, next| next.level == "note: ") {
        let first = &group[0];
        // Without a place it is the driver's or the back end's, and no single mistake in the spec.
        let is_about_flags = first.place.is_none()
            && ["argument", "option", "value", "input"]
                .iter()
                .any(|word| first.message.contains(word));
        let is_about_code =
            first.message.contains(STENCIL_PREFIX) || first.message.contains("Cannot select");
        match first.level {
            "warning: " => reported
                .warnings
                .push(fault(group, "draws a warning", plan, generator)),
            "note: " => {}
            _ if first.place.is_none() && !is_about_flags && !is_about_code => {}
            _ => reported
                .errors
                .push(fault(group, "does not compile", plan, generator)),
        }
    }
    reported
}

fn fault(group: &[Line<'_>], verb: &str, plan: &Plan, generator: Option<&Generator>) -> BatchFault {
    let locate = |line: &Line<'_>| match line.place? {
        (USER_FILE, line, column) => lines::locate(plan, generator, line, column)
            .map(|(location, text)| (location, Some(text))),
        (file, ..) if file.starts_with('<') || file.contains("__metavar_prelude") => None,
        (file, line, column) => {
            let file = plan.directory.join(file.trim_start_matches("./"));
            let file = file.strip_prefix(".").unwrap_or(&file).to_owned();
            Some((Location { file, line, column }, None))
        }
    };
    let mut fault = Fault::new(format!("{verb}: {}", group[0].message));
    if group[0]
        .message
        .contains("'__mv_body' should return a value")
    {
        fault = Fault::new("returns without naming an exit").help("name one, as in `return next;`");
    }
    // Clang meets this mistake only in the wrapper, and words it in the wrapper's terms.
    let is_in_wrapper = matches!(group[0].place, Some((WRAPPER_FILE, ..)));
    if is_in_wrapper && generator.is_some_and(|generator| !has_paired_braces(generator)) {
        fault = Fault::new("has a brace without a partner");
    }
    // A mistake that shows inside `get` or `set` is the caller's.
    if let Some((location, text)) = group.iter().find_map(locate) {
        fault.location = Some(location);
        fault
            .notes
            .extend(text.map(|text| format!("in `{}`", text.trim())));
    } else {
        let is_missing = |path: &str| {
            group[0]
                .message
                .contains(&format!("'{path}' file not found"))
        };
        fault.location = plan
            .includes
            .iter()
            .find(|include| is_missing(&include.text))
            .map(|include| include.location.clone());
    }
    let notes = group[1..]
        .iter()
        .filter_map(|note| Some(format!("{}: {}", locate(note)?.0, note.message)));
    fault.notes.extend(notes.take(MOST_NOTES));
    for text in fault.notes.iter_mut().chain([&mut fault.cause]) {
        *text = text
            .replace("__mv_stencil::", "")
            .replace("__mv_exit", "exit");
    }
    let variant = group.iter().find_map(|line| match line.place? {
        (VARIANT_FILE, line, _) => (line as usize).checked_sub(1),
        _ => None,
    });
    // The back end names a function instead.
    let named = || {
        let (_, rest) = group[0].message.split_once(STENCIL_PREFIX)?;
        rest.split('\'').next()?.parse().ok()
    };
    BatchFault {
        variant: variant.or_else(named),
        fault: Box::new(fault),
    }
}

/// For a failure that clang does not blame on any line.
pub(super) fn crash(clang: &Clang, output: &Output) -> Error {
    let log = String::from_utf8_lossy(&output.stderr);
    let error = metavar_spec::Error::new(format!("`{}` failed ({})", clang.name(), output.status));
    log.lines()
        .take(MOST_NOTES)
        .fold(error, |error, line| error.note(line))
        .into()
}
