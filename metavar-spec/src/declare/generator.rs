//! A generator or a template, as declared.

use std::sync::Arc;

use super::{DomainSpec, ExitSpec, HoleSpec, LiveSpec, texts_from_caller};
use crate::source::Text;
use crate::space::Closure;
use crate::{Assignment, Location, Source};

/// Declares a generator, or a template of fields for generators.
#[derive(Clone, Debug)]
#[must_use]
pub struct GeneratorSpec {
    pub(crate) name: Text,
    pub(crate) doc: Option<String>,
    pub(crate) extends: Vec<Text>,
    pub(crate) vars: Vec<(Text, DomainSpec)>,
    pub(crate) filters: Vec<Filter>,
    pub(crate) holes: Vec<(Text, HoleSpec)>,
    pub(crate) exits: Option<Vec<ExitSpec>>,
    pub(crate) live_int: Option<LiveSpec>,
    pub(crate) live_float: Option<LiveSpec>,
    pub(crate) body: Option<Body>,
    pub(crate) assumptions: Vec<Text>,
    pub(crate) exemptions: Vec<Exemption>,
}

#[derive(Clone, Debug)]
pub(crate) struct Exemption {
    pub reason: Text,
    /// The variants that it covers, if not all.
    pub when: Option<Text>,
}

#[derive(Clone, Debug)]
pub(crate) enum Filter {
    Expression(Text),
    /// A closure, and the metavars that it reads if not all.
    Closure(Closure, Option<Vec<Text>>),
}

#[derive(Clone, Debug)]
pub(crate) enum Body {
    Code(Source),
    File(Text),
}

impl GeneratorSpec {
    /// A generator with no metavars, no holes and the one exit `next`.
    #[track_caller]
    pub fn new(name: impl Into<String>) -> Self {
        Self::named(Text::from_caller(name))
    }

    pub(crate) fn named(name: Text) -> Self {
        Self {
            name,
            doc: None,
            extends: Vec::new(),
            vars: Vec::new(),
            filters: Vec::new(),
            holes: Vec::new(),
            exits: None,
            live_int: None,
            live_float: None,
            body: None,
            assumptions: Vec::new(),
            exemptions: Vec::new(),
        }
    }

    /// Sets the documentation of its bindings.
    pub fn doc(mut self, doc: impl Into<String>) -> Self {
        self.doc = Some(doc.into());
        self
    }

    /// Inherits the fields of a template.
    #[track_caller]
    pub fn extends(mut self, template: impl Into<String>) -> Self {
        self.extends.push(Text::from_caller(template));
        self
    }

    /// Adds a metavar.
    #[track_caller]
    pub fn var(mut self, name: impl Into<String>, domain: impl Into<DomainSpec>) -> Self {
        self.vars.push((Text::from_caller(name), domain.into()));
        self
    }

    /// Adds a condition, in the expression language, that every variant meets.
    #[track_caller]
    pub fn filter(mut self, condition: impl Into<String>) -> Self {
        self.filters
            .push(Filter::Expression(Text::from_caller(condition)));
        self
    }

    /// Adds a closure that every variant passes. It runs once all metavars are bound, and must
    /// give the same answer each time.
    #[track_caller]
    pub fn filter_with(
        self,
        test: impl Fn(&Assignment<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.closure(None, test)
    }

    /// Like [`filter_with`](Self::filter_with), for a closure that reads only `vars`. It runs as
    /// soon as they are bound, and so prunes early.
    #[track_caller]
    pub fn filter_on(
        self,
        vars: impl IntoIterator<Item: Into<String>>,
        test: impl Fn(&Assignment<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.closure(
            Some(texts_from_caller(vars.into_iter().map(Into::into))),
            test,
        )
    }

    #[track_caller]
    fn closure(
        mut self,
        vars: Option<Vec<Text>>,
        test: impl Fn(&Assignment<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        let closure = Closure {
            test: Arc::new(test),
            location: Location::caller(),
        };
        self.filters.push(Filter::Closure(closure, vars));
        self
    }

    /// Adds a hole.
    #[track_caller]
    pub fn hole(mut self, name: impl Into<String>, hole: impl Into<HoleSpec>) -> Self {
        self.holes.push((Text::from_caller(name), hole.into()));
        self
    }

    /// Adds an exit. The first one added replaces the default, `next`.
    #[track_caller]
    pub fn exit(mut self, exit: impl Into<ExitSpec>) -> Self {
        self.exits.get_or_insert_default().push(exit.into());
        self
    }

    /// Makes it a stencil that never continues.
    pub fn no_exits(mut self) -> Self {
        self.exits = Some(Vec::new());
        self
    }

    /// Sets the integer registers that survive its exits.
    pub fn live_int(mut self, live: LiveSpec) -> Self {
        self.live_int = Some(live);
        self
    }

    /// Sets the float registers that survive its exits.
    pub fn live_float(mut self, live: LiveSpec) -> Self {
        self.live_float = Some(live);
        self
    }

    /// Sets its C++ statements. Clang's messages count their lines from this call's.
    #[track_caller]
    pub fn body(mut self, code: impl Into<String>) -> Self {
        self.body = Some(Body::Code(Text::from_caller(code).source));
        self
    }

    /// Takes its body from a file.
    #[track_caller]
    pub fn source(mut self, path: impl Into<String>) -> Self {
        self.body = Some(Body::File(Text::from_caller(path)));
        self
    }

    /// Adds a C++ condition that inputs must meet for `metavar verify` to compare them. It sees
    /// what the body sees, and has no effect on the stencils.
    #[track_caller]
    pub fn assume(mut self, condition: impl Into<String>) -> Self {
        self.assumptions.push(Text::from_caller(condition));
        self
    }

    /// Exempts every variant from `metavar verify`, which lists the reason instead.
    #[track_caller]
    pub fn exempt(mut self, reason: impl Into<String>) -> Self {
        self.exemptions.push(Exemption {
            reason: Text::from_caller(reason),
            when: None,
        });
        self
    }

    /// Like [`exempt`](Self::exempt), for the variants that meet a condition in the expression
    /// language.
    #[track_caller]
    pub fn exempt_when(mut self, condition: impl Into<String>, reason: impl Into<String>) -> Self {
        self.exemptions.push(Exemption {
            reason: Text::from_caller(reason),
            when: Some(Text::from_caller(condition)),
        });
        self
    }
}
