//! Why a variant cannot become a stencil.

use metavar_spec::Location;

/// A stage's complaint about one variant. The build adds the generator and the variant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    /// Completes the sentence "stencil `add` (T=i32) ...".
    pub cause: String,
    /// The place, if it is more exact than "the generator's body".
    pub location: Option<Location>,
    pub notes: Vec<String>,
    pub help: Option<String>,
}

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self {
            cause: cause.into(),
            location: None,
            notes: Vec::new(),
            help: None,
        }
    }

    /// A fault of the toolchain, not of the spec.
    pub fn internal(what: impl std::fmt::Display) -> Self {
        Self::new(format!("failed a check of its machine code: {what}"))
            .help("unless the body has inline assembly, this is a bug in MetaVar; `--no-pass` may avoid it")
    }

    pub fn undefined() -> Self {
        Self::new("has undefined behaviour on every path, so clang left no code")
            .help("look for a null pointer, a division by zero or a variable that is never set")
    }

    pub fn thread_local(name: &str) -> Self {
        Self::new(format!("uses the thread-local variable `{name}`"))
            .help("stencils have no thread-local storage; pass its address in a pinned register or a hole")
    }

    pub fn at(mut self, location: Option<Location>) -> Self {
        self.location = location;
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Blames the variant at `index` in its batch.
    pub fn of(self, index: usize) -> BatchFault {
        BatchFault {
            variant: Some(index),
            fault: Box::new(self),
        }
    }

    /// Blames no variant in particular.
    pub fn of_batch(self) -> BatchFault {
        BatchFault {
            variant: None,
            fault: Box::new(self),
        }
    }
}

/// A fault, and the position in its batch of the variant that has it.
#[derive(Clone, Debug)]
pub(crate) struct BatchFault {
    pub variant: Option<usize>,
    pub fault: Box<Fault>,
}

/// A symbol as its author wrote it, without the wrapper's scopes around it.
pub(crate) fn source_name(symbol: &str) -> String {
    let symbol = symbol.trim_matches('"');
    // Microsoft's mangling puts the innermost name first.
    if let Some(mangled) = symbol.strip_prefix('?') {
        let name = mangled.trim_start_matches(['?', '$']).split('@').next();
        return name.unwrap_or(symbol).to_owned();
    }
    let options = cpp_demangle::DemangleOptions::new()
        .no_params()
        .no_return_type();
    let demangled = cpp_demangle::Symbol::new(symbol)
        .ok()
        .and_then(|parsed| parsed.demangle(&options).ok());
    match demangled {
        Some(name) if name.contains("__mv_") => {
            name.rsplit("::").next().unwrap_or(&name).to_owned()
        }
        Some(name) => name,
        None => symbol.to_owned(),
    }
}
