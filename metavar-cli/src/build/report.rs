//! Words faults for the user, each mistake once however many variants it breaks.

use metavar_spec::{Generator, Plan, Variant};

use crate::{
    Error,
    compile::Failure,
    fault::{BatchFault, Fault},
};

pub(super) struct Report<'a> {
    plan: &'a Plan,
    mistakes: Vec<Mistake<'a>>,
}

struct Mistake<'a> {
    fault: Fault,
    /// Where it was first met.
    generator: Option<&'a Generator>,
    variant: Option<Variant>,
    /// Whether it was met in another variant too.
    recurs: bool,
}

impl<'a> Report<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            mistakes: Vec::new(),
        }
    }

    /// Words a failure that belongs to no generator.
    pub fn only(plan: &'a Plan, failure: Failure) -> Error {
        match failure {
            Failure::Other(error) => error,
            Failure::Faults(faults) => {
                let mut report = Self::new(plan);
                report.add(None, faults);
                report.into_diagnostics().into_iter().collect()
            }
        }
    }

    /// `origin` is the batch that the faults were met in.
    pub fn add(&mut self, origin: Option<(&'a Generator, &[Variant])>, faults: Vec<BatchFault>) {
        let generator = origin.map(|(generator, _)| generator);
        let name = |generator: Option<&'a Generator>| generator.map(|generator| &generator.name);
        for BatchFault { variant, fault } in faults {
            let variant = origin
                .zip(variant)
                .and_then(|((_, variants), index)| variants.get(index).copied());
            let is_same = |known: &&mut Mistake<'a>| {
                let is_alike = fault.location.is_some()
                    || known.fault.cause == fault.cause
                    || name(known.generator) == name(generator);
                known.fault.location == fault.location && is_alike
            };
            match self.mistakes.iter_mut().find(is_same) {
                Some(known) => {
                    let in_other_variant = known
                        .variant
                        .zip(variant)
                        .is_some_and(|(one, other)| one != other);
                    known.recurs |= in_other_variant || name(known.generator) != name(generator);
                }
                None => self.mistakes.push(Mistake {
                    fault: *fault,
                    generator,
                    variant,
                    recurs: false,
                }),
            }
        }
    }

    pub fn into_diagnostics(self) -> Vec<metavar_spec::Error> {
        self.mistakes
            .into_iter()
            .map(|mistake| mistake.word(self.plan))
            .collect()
    }
}

impl Mistake<'_> {
    fn word(self, plan: &Plan) -> metavar_spec::Error {
        let Fault {
            cause,
            location,
            mut notes,
            help,
        } = self.fault;
        let subject = match (self.generator, self.variant) {
            (Some(generator), Some(variant)) if !generator.vars.is_empty() => {
                format!(
                    "stencil `{}` ({})",
                    generator.name,
                    generator.describe(variant)
                )
            }
            (Some(generator), _) => format!("stencil `{}`", generator.name),
            (None, _) => format!("library `{}`", plan.name),
        };
        let body = self.generator.map(|generator| &generator.body.location);
        if let (Some(location), Some(generator)) = (&location, self.generator)
            && location.file != generator.location.file
        {
            notes.push(format!(
                "the generator is declared at {}",
                generator.location
            ));
        }
        if self.recurs {
            notes.push("other variants have the same fault".to_owned());
        }
        let mut error = metavar_spec::Error::new(format!("{subject} {cause}"));
        if let Some(location) = location.as_ref().or(body) {
            error = error.at(location);
        }
        error = notes.into_iter().fold(error, metavar_spec::Error::note);
        help.into_iter().fold(error, metavar_spec::Error::help)
    }
}
