//! Refuses the names that C++ could not take, or would take for something else.

use std::collections::HashMap;

use crate::source::Text;
use crate::{Error, Scalar};

/// C++20's keywords and alternative operators, and `typeof` of its GNU dialect.
const KEYWORDS: &str = "\
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t \
    char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr \
    constinit continue decltype default delete do double dynamic_cast else enum explicit export \
    extern false float for friend goto if inline int long mutable namespace new noexcept not \
    not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires \
    return short signed sizeof static static_assert static_cast struct switch template this \
    thread_local throw true try typedef typeid typename typeof union unsigned using virtual void \
    volatile wchar_t while xor xor_eq";

/// What every body can call.
const INTRINSICS: [&str; 3] = ["get", "set", "jump_table_entry"];

pub(crate) fn is_keyword(word: &str) -> bool {
    KEYWORDS.split(' ').any(|keyword| keyword == word)
}

pub(crate) fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// `role` says what is being named, such as "hole".
pub(crate) fn check_identifier(role: &str, name: &Text) -> Result<(), Error> {
    let text = name.as_str();
    let (cause, help) = if !is_identifier(text) {
        (
            "is not a C++ identifier",
            "use ASCII letters, digits and `_`, and begin with no digit",
        )
    } else if is_keyword(text) {
        (
            "is a C++ keyword",
            "choose another name, or add `_` to its end",
        )
    } else if matches!(text.as_bytes(), [b'_'] | [b'_', b'_' | b'A'..=b'Z', ..]) {
        ("is reserved in C++", "begin it with a letter")
    } else {
        return Ok(());
    };
    Err(name
        .error(format!("the {role} name `{name}` {cause}"))
        .help(help))
}

pub(crate) fn check_distinct<'a>(
    role: &str,
    names: impl IntoIterator<Item = &'a Text>,
) -> Result<(), Error> {
    let mut seen = HashMap::new();
    for name in names {
        if let Some(first) = seen.insert(name.as_str(), name) {
            return Err(name
                .error(format!("duplicate {role} `{name}`"))
                .note(format!("it is first declared at {}", first.location())));
        }
    }
    Ok(())
}

/// The names that a body sees unqualified. None may hide another.
#[derive(Default)]
pub(crate) struct Namespace<'a> {
    outer: Option<&'a Namespace<'a>>,
    names: HashMap<String, (&'static str, Text)>,
}

impl<'a> Namespace<'a> {
    pub fn within(outer: &'a Self) -> Self {
        Self {
            outer: Some(outer),
            names: HashMap::new(),
        }
    }

    pub fn declare(&mut self, role: &'static str, name: &Text) -> Result<(), Error> {
        if let Some(other) = self.outer.and_then(|outer| outer.names.get(name.as_str())) {
            return Err(clash(role, name, other));
        }
        self.declare_hiding(role, name)
    }

    /// Declares a name that is known to hide nothing which C++ sees.
    pub fn declare_hiding(&mut self, role: &'static str, name: &Text) -> Result<(), Error> {
        check_identifier(role, name)?;
        let taken_by = if Scalar::from_name(name.as_str()).is_some() {
            "type"
        } else if INTRINSICS.contains(&name.as_str()) {
            "function"
        } else {
            return match self
                .names
                .insert(name.as_str().into(), (role, name.clone()))
            {
                Some(other) => Err(clash(role, name, &other)),
                None => Ok(()),
            };
        };
        Err(name
            .error(format!(
                "the {role} `{name}` has the name of a built-in {taken_by}"
            ))
            .help("rename it"))
    }
}

fn clash(role: &str, name: &Text, (other_role, other): &(&str, Text)) -> Error {
    let message = if role == *other_role {
        format!("duplicate {role} `{name}`")
    } else {
        format!("the {role} `{name}` has the same name as the {other_role} `{name}`")
    };
    name.error(message)
        .note(format!(
            "the {other_role} is declared at {}",
            other.location()
        ))
        .help("rename one of them")
}
