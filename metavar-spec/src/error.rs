//! Errors that name the place, the cause and the way out.

use std::fmt;

use crate::Location;

/// A fault in a spec, or in building one.
///
/// It displays as a compiler's diagnostic does, without the leading `error: `.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    location: Option<Location>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Error {
    /// An error that states its cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            message: message.into(),
            location: None,
            notes: Vec::new(),
            help: None,
        }))
    }

    /// Names the place, given as a [`Location`] or a reference to one.
    #[must_use]
    pub fn at(mut self, location: impl Into<Location>) -> Self {
        self.0.location = Some(location.into());
        self
    }

    /// Adds a fact that explains the cause.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    /// Names the way out.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Offers the name among `known` that is nearest to `unknown`, or else lists them.
    #[must_use]
    pub(crate) fn suggest<'a>(
        self,
        unknown: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        const LISTED: usize = 16;
        let known: Vec<&str> = known.into_iter().collect();
        // Edit distance is quadratic, and no typo is this long.
        let unknown: String = unknown.to_lowercase().chars().take(100).collect();
        let scores = known.iter().map(|name| {
            let lowercase = name.to_lowercase();
            let distance = strsim::osa_distance(&unknown, &lowercase);
            let shares_stem = name.len().min(unknown.len()) >= 3
                && (unknown.starts_with(&lowercase) || lowercase.starts_with(&unknown));
            let is_far = distance > (name.len().max(unknown.len()) / 3).max(1) && !shares_stem;
            (is_far, distance, name)
        });
        let Some((is_far, _, nearest)) =
            scores.min_by_key(|&(is_far, distance, _)| (is_far, distance))
        else {
            return self;
        };
        if !is_far {
            return self.help(format!("did you mean `{nearest}`?"));
        }
        let listed = known[..known.len().min(LISTED)].join("`, `");
        let rest = if known.len() > LISTED { ", ..." } else { "" };
        self.help(format!("expected one of `{listed}`{rest}"))
    }

    pub(crate) fn prefixed(mut self, prefix: &str) -> Self {
        self.0.message.insert_str(0, prefix);
        self
    }

    /// The cause.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The place, if the fault has one.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The facts that explain the cause.
    pub fn notes(&self) -> &[String] {
        &self.0.notes
    }

    /// The way out, if one is known.
    pub fn help_text(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        if let Some(location) = self.location() {
            write!(f, "\n  --> {location}")?;
        }
        let notes = self.notes().iter().map(|note| ("note", note.as_str()));
        for (label, text) in notes.chain(self.help_text().map(|help| ("help", help))) {
            write!(f, "\n   = {label}: {}", text.replace('\n', "\n           "))?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
