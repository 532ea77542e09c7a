//! Closures as filters.

use std::cell::OnceCell;
use std::fmt;
use std::sync::Arc;

use super::sieve::Probe;
use crate::expression::VarSet;
use crate::{Domain, Error, Location, Scalar, Value};

#[derive(Clone)]
pub(crate) struct Closure {
    pub test: Arc<dyn Fn(&Assignment<'_>) -> bool + Send + Sync>,
    pub location: Location,
}

impl Closure {
    pub(super) fn call(&self, probe: &Probe<'_>, visible: VarSet) -> Result<bool, Error> {
        let assignment = Assignment {
            probe,
            visible,
            fault: OnceCell::new(),
        };
        let verdict = (self.test)(&assignment);
        assignment
            .fault
            .into_inner()
            .map_or(Ok(verdict), |error| Err(error.at(&self.location)))
    }
}

impl fmt::Debug for Closure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "closure at {}", self.location)
    }
}

/// The values of metavars, as a filter's closure sees them.
///
/// A misspelt name or a wrong type does not panic: the closure gets a placeholder, and
/// [`Spec::resolve`](crate::Spec::resolve) reports the mistake.
pub struct Assignment<'a> {
    probe: &'a Probe<'a>,
    visible: VarSet,
    fault: OnceCell<Error>,
}

impl<'a> Assignment<'a> {
    /// The value of a metavar or a constant, or the register count `int` or `float`.
    pub fn value(&self, name: &str) -> Value<'a> {
        let Probe {
            vars, space, codes, ..
        } = self.probe;
        if let Some(index) = vars.iter().position(|var| var.name == name) {
            if self.visible & 1 << index != 0 {
                return vars[index].domain.decode(codes[index]);
            }
            self.fail(|| {
                Error::new(format!("the filter reads `{name}` without listing it"))
                    .help("add it to the metavars given to `filter_on`")
            });
            return vars[index].domain.value(0);
        }
        if let Some(&(_, value)) = space
            .constants
            .iter()
            .find(|(constant, _)| constant == name)
        {
            return Value::Int(value);
        }
        let known = vars
            .iter()
            .map(|var| &var.name)
            .chain(space.constants.iter().map(|(name, _)| name));
        self.fail(|| {
            Error::new(format!("unknown name `{name}`")).suggest(name, known.map(String::as_str))
        });
        Value::Int(1)
    }

    /// The value of an integer metavar or a constant, or the register count `int` or `float`.
    pub fn int(&self, name: &str) -> i64 {
        match self.value(name) {
            Value::Int(value) => value,
            _ => self.mistyped(name, "an integer", 1),
        }
    }

    /// The value of a boolean metavar.
    pub fn bool(&self, name: &str) -> bool {
        match self.value(name) {
            Value::Bool(value) => value,
            _ => self.mistyped(name, "a boolean", false),
        }
    }

    /// The value of a type metavar.
    pub fn scalar(&self, name: &str) -> Scalar {
        match self.value(name) {
            Value::Type(scalar) => scalar,
            _ => self.mistyped(name, "a type", Scalar::U64),
        }
    }

    /// Whether an enum metavar has this value, which must be one of its enum's.
    pub fn is(&self, name: &str, value: &str) -> bool {
        let Value::Enum(actual) = self.value(name) else {
            return self.mistyped(name, "an enum", false);
        };
        if actual != value
            && let Some(var) = self.probe.vars.iter().find(|var| var.name == name)
            && let Domain::Enum { name, values } = &var.domain
            && !values.iter().any(|known| known == value)
        {
            self.fail(|| {
                Error::new(format!("`{value}` is not a value of `{name}`"))
                    .suggest(value, values.iter().map(String::as_str))
            });
        }
        actual == value
    }

    fn mistyped<T>(&self, name: &str, wanted: &str, placeholder: T) -> T {
        self.fail(|| {
            Error::new(format!(
                "the filter reads `{name}` as {wanted}, which it is not"
            ))
        });
        placeholder
    }

    fn fail(&self, error: impl FnOnce() -> Error) {
        self.fault.get_or_init(error);
    }
}
