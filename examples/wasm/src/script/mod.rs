//! Runs the specification's test scripts (`.wast`).

mod spectest;
mod values;

use std::{collections::HashMap, path::Path};

use wast::token::Id;
use wast::{QuoteWat, QuoteWatTest, Wast, WastDirective, WastExecute, WastInvoke, parser};

use crate::{Config, Error, Extern, Instance, Linker, Module, Spec, Store, Val, text};

/// What became of a script.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// How many directives succeeded.
    pub passed: usize,
    /// How many of those were assertions.
    pub assertions: usize,
    /// A message for each of the others, which begins with its place. None is ever skipped.
    pub failures: Vec<String>,
}

/// Runs every directive of a script, in a store of its own. `path` is for messages.
///
/// # Errors
///
/// If the script does not parse.
pub fn run(script: &str, path: &Path, spec: Spec) -> Result<Report, Error> {
    let locate = |error| text::locate(error, script, Some(path));
    let tokens = text::tokenize(script).map_err(locate)?;
    let directives = parser::parse::<Wast<'_>>(&tokens)
        .map_err(locate)?
        .directives;

    let mut store = Store::new(());
    let linker = spectest::linker(&mut store)?;
    let mut runner = Runner {
        config: Config::new().spec(spec),
        store,
        linker,
        latest: None,
        named: HashMap::new(),
    };
    let mut report = Report::default();
    for directive in directives {
        use WastDirective::{Invoke, Module, Register};
        let (span, is_assertion) = (
            directive.span(),
            !matches!(directive, Module(_) | Register { .. } | Invoke(_)),
        );
        match runner.directive(directive) {
            Ok(()) => {
                report.passed += 1;
                report.assertions += usize::from(is_assertion);
            }
            Err(error) => {
                let (line, column) = span.linecol_in(script);
                report.failures.push(format!(
                    "{}:{}:{}: {error}",
                    path.display(),
                    line + 1,
                    column + 1
                ));
            }
        }
    }
    Ok(report)
}

struct Runner {
    config: Config,
    store: Store<()>,
    linker: Linker<()>,
    latest: Option<Instance>,
    named: HashMap<String, Instance>,
}

impl Runner {
    fn directive(&mut self, directive: WastDirective<'_>) -> Result<(), Error> {
        match directive {
            WastDirective::Module(module) => {
                let name = module.name().map(|id| id.name().to_owned());
                // What follows a module that failed must not run against an earlier one.
                self.latest = None;
                name.as_ref().map(|name| self.named.remove(name));
                let instance = self.instantiate(module)?;
                self.named.extend(name.map(|name| (name, instance)));
                self.latest = Some(instance);
                Ok(())
            }
            WastDirective::ModuleDefinition(module) => self.compile(module).map(drop),
            WastDirective::Register { name, module, .. } => {
                self.linker
                    .instance(&self.store, name, self.instance(module)?);
                Ok(())
            }
            WastDirective::Invoke(call) => self.invoke(call).map(drop),
            WastDirective::AssertReturn { exec, results, .. } => {
                values::compare(&self.execute(exec)?, &results)
            }
            WastDirective::AssertTrap { exec, message, .. } => {
                expect_trap(self.execute(exec), message)
            }
            WastDirective::AssertExhaustion { call, message, .. } => {
                expect_trap(self.invoke(call), message)
            }
            WastDirective::AssertMalformed {
                module, message, ..
            } => expect(self.compile(module), message, |error| {
                matches!(
                    error,
                    Error::Text(_) | Error::Invalid { .. } | Error::Unsupported { .. }
                )
            }),
            WastDirective::AssertInvalid {
                module, message, ..
            } => expect(self.compile(module), message, |error| {
                matches!(error, Error::Invalid { .. } | Error::Unsupported { .. })
            }),
            WastDirective::AssertUnlinkable {
                module, message, ..
            } => expect(self.instantiate(QuoteWat::Wat(module)), message, |error| {
                matches!(error, Error::Link(_))
            }),
            _ => Err(Error::Usage(
                "this directive belongs to a later version than WebAssembly 2.0".into(),
            )),
        }
    }

    fn compile(&self, mut module: QuoteWat<'_>) -> Result<Module, Error> {
        let bytes = match module
            .to_test()
            .map_err(|error| Error::Text(error.message()))?
        {
            QuoteWatTest::Binary(bytes) => bytes,
            QuoteWatTest::Text(quoted) => text::encode(
                str::from_utf8(&quoted).map_err(|error| Error::Text(error.to_string()))?,
                None,
            )?,
        };
        Module::with_config(&bytes, self.config)
    }

    fn instantiate(&mut self, module: QuoteWat<'_>) -> Result<Instance, Error> {
        let module = self.compile(module)?;
        self.linker.instantiate(&mut self.store, &module)
    }

    fn instance(&self, name: Option<Id<'_>>) -> Result<Instance, Error> {
        match name.map(|id| id.name()) {
            Some(name) => self
                .named
                .get(name)
                .copied()
                .ok_or_else(|| Error::Usage(format!("no module is called ${name}"))),
            None => self
                .latest
                .ok_or_else(|| Error::Usage("no module has been instantiated".into())),
        }
    }

    fn invoke(&mut self, call: WastInvoke<'_>) -> Result<Vec<Val>, Error> {
        let arguments = call
            .args
            .iter()
            .map(values::argument)
            .collect::<Result<Vec<_>, _>>()?;
        self.instance(call.module)?
            .func(&self.store, call.name)?
            .call(&mut self.store, &arguments)
    }

    fn execute(&mut self, action: WastExecute<'_>) -> Result<Vec<Val>, Error> {
        match action {
            WastExecute::Invoke(call) => self.invoke(call),
            WastExecute::Wat(module) => self.instantiate(QuoteWat::Wat(module)).map(|_| Vec::new()),
            WastExecute::Get { module, global, .. } => {
                match self.instance(module)?.export(&self.store, global) {
                    Some(Extern::Global(global)) => Ok(vec![global.get(&self.store)]),
                    _ => Err(Error::Usage(format!(
                        "the module exports no global `{global}`"
                    ))),
                }
            }
        }
    }
}

fn expect<T>(
    outcome: Result<T, Error>,
    message: &str,
    accept: impl FnOnce(&Error) -> bool,
) -> Result<(), Error> {
    match outcome {
        Err(error) if accept(&error) => Ok(()),
        Err(error) => Err(Error::Usage(format!(
            "expected \"{message}\", but got: {error}"
        ))),
        Ok(_) => Err(Error::Usage(format!(
            "expected \"{message}\", but it succeeded"
        ))),
    }
}

/// Scripts may cut a trap's message short, or add the index of an element.
fn expect_trap(outcome: Result<Vec<Val>, Error>, message: &str) -> Result<(), Error> {
    expect(outcome, message, |error| {
        error
            .trap()
            .map(|trap| trap.to_string())
            .is_some_and(|ours| ours.starts_with(message) || message.starts_with(&ours))
    })
}
