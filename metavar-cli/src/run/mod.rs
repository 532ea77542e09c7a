//! Trying stencils by hand: steps are read, linked by the real runtime, and run in a child
//! process.

pub(crate) mod executor;
mod imports;
mod memory;
mod program;
mod report;
mod step;
mod value;

use std::{path::PathBuf, time::Duration};

use metavar_runtime::{Library, Registers, Scalar};

use crate::{Error, names::choices};
use executor::{BREAK_STOP, Executor, LARGEST_REGION, Outcome, State, region_address};
use imports::{Files, Imports};
use memory::Span;
use program::{Ending, Program};
use report::Bits;
pub use report::Report;
use step::Scope;
pub(crate) use step::{BREAK, RETURN};
pub(crate) use value::Regions;

/// What `metavar run` does. Its methods take the same text as the command's arguments.
#[derive(Clone, Debug)]
#[must_use]
pub struct Run {
    arguments: Vec<String>,
    sets: Vec<String>,
    shows: Vec<String>,
    imports: Vec<String>,
    import_files: Vec<PathBuf>,
    memory_size: usize,
    timeout: Duration,
}

impl Run {
    /// The bytes of each region, unless [`memory_size`](Self::memory_size) says otherwise.
    pub const DEFAULT_MEMORY_SIZE: usize = 64 << 10;

    /// The processor time allowed, unless [`timeout`](Self::timeout) says otherwise.
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(5);

    /// Each of `arguments` sets a register (`r0=7`) or is a step (`top: add n=0 k=1 next=top`).
    pub fn new(arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            arguments: arguments.into_iter().map(Into::into).collect(),
            sets: Vec::new(),
            shows: Vec::new(),
            imports: Vec::new(),
            import_files: Vec::new(),
            memory_size: Self::DEFAULT_MEMORY_SIZE,
            timeout: Self::DEFAULT_TIMEOUT,
        }
    }

    /// Fills memory before the run, as in `frame+8:i32=1,2,3`.
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.sets.push(assignment.into());
        self
    }

    /// Reports memory after the run, as in `frame+8:i32[3]`.
    pub fn show(mut self, place: impl Into<String>) -> Self {
        self.shows.push(place.into());
        self
    }

    /// Binds an import to an address, as in `table=scratch+64`. This works on every target.
    pub fn import(mut self, binding: impl Into<String>) -> Self {
        self.imports.push(binding.into());
        self
    }

    /// Looks for imports in a shared library or an ELF object, before the system's.
    pub fn import_from(mut self, file: impl Into<PathBuf>) -> Self {
        self.import_files.push(file.into());
        self
    }

    /// Sets the bytes behind each pinned pointer and `scratch`: at most 1 GiB.
    pub fn memory_size(mut self, bytes: usize) -> Self {
        self.memory_size = bytes;
        self
    }

    /// Sets the processor time after which the code is taken to loop for ever.
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.timeout = limit;
        self
    }

    /// Runs the steps. A crash or an endless loop is an error that names the step.
    ///
    /// # Safety
    ///
    /// The library must be trusted: its code cannot reach this process's private memory, but has
    /// all of its rights. Those given to [`import_from`](Self::import_from) are loaded into this
    /// process, so their initialisers must be sound.
    pub unsafe fn execute(&self, library: &Library<'_>) -> Result<Report, Error> {
        let pointers = library
            .protocol()
            .pinned()
            .filter(|pinned| pinned.is_pointer());
        let regions = Regions::new(pointers.map(|pinned| pinned.name()));
        let (assignments, steps): (Vec<_>, Vec<_>) = self
            .arguments
            .iter()
            .partition(|argument| sets_register(argument));
        let mut state = self.initial_state(library, &regions, &assignments)?;
        let shown = self.shows.iter().map(|place| {
            Span::to_show(place, &regions, self.memory_size)
                .map_err(|cause| Error::new(format!("cannot show `{place}`: {cause}")))
        });
        let shown = shown.collect::<Result<Vec<_>, _>>()?;

        let files = Files::sort(&self.import_files);
        // SAFETY: the caller's promise.
        let mut executor =
            unsafe { Executor::for_library(library, &files.shared_libraries, None) }?;
        for binding in &self.imports {
            let (name, address) = read_binding(binding, library, &regions)
                .map_err(|cause| Error::new(format!("cannot bind `{binding}`: {cause}")))?;
            executor.bind(name, address);
        }
        let image = files.load_objects(library, &mut executor)?;
        let imports = Imports {
            image: &image,
            executor: &executor,
        };
        let scope = Scope {
            library,
            regions: &regions,
            imports: &imports,
        };
        let steps = steps.iter().zip(1..).map(|(text, number)| {
            let locate =
                |cause| metavar_spec::Error::new(cause).note(format!("in step {number}: `{text}`"));
            scope.step(text).map_err(locate)
        });
        let steps = steps.collect::<Result<Vec<_>, _>>()?;
        if steps.is_empty() {
            return Err(Error::new("there is no step to run"));
        }

        let (program, code) = Program::link(library, &steps, &imports)?;
        executor.load(code);
        let outcome = executor.call(program.entry, &mut state, self.timeout)?;
        let ending = self.ending(outcome, &program, &regions)?;
        let memory = shown.iter().map(|span| {
            let values = span.read(&state.memory).into_iter();
            values.map(|bits| Bits::of(bits, span.scalar)).collect()
        });
        Ok(Report {
            exit: ending.exit.to_owned(),
            step: ending.step.map(|position| position + 1),
            registers: final_registers(library, &regions, &state.registers),
            memory: self.shows.iter().cloned().zip(memory).collect(),
        })
    }

    fn initial_state(
        &self,
        library: &Library<'_>,
        regions: &Regions,
        assignments: &[&String],
    ) -> Result<State, Error> {
        if !(1..=LARGEST_REGION).contains(&self.memory_size) {
            let size = self.memory_size;
            return Err(Error::new(format!(
                "the memory size must be from 1 to {LARGEST_REGION} bytes, not {size}"
            )));
        }
        let mut state = State {
            registers: Registers::new(),
            memory: vec![vec![0; self.memory_size]; regions.names().len()],
        };
        let pinned = library
            .protocol()
            .pinned()
            .zip(&mut state.registers.integer);
        for (region, (_, register)) in pinned.filter(|(pinned, _)| pinned.is_pointer()).enumerate()
        {
            *register = region_address(region);
        }
        let failed = |text: &str, cause| Error::new(format!("cannot set `{text}`: {cause}"));
        for word in assignments.iter().flat_map(|text| text.split_whitespace()) {
            set_register(word, library, regions, &mut state.registers)
                .map_err(|cause| failed(word, cause))?;
        }
        for text in &self.sets {
            memory::set(text, regions, &mut state.memory).map_err(|cause| failed(text, cause))?;
        }
        Ok(state)
    }

    fn ending<'a>(
        &self,
        outcome: Outcome,
        program: &Program<'a>,
        regions: &Regions,
    ) -> Result<Ending<'a>, metavar_spec::Error> {
        let (mut error, instruction) = match outcome {
            Outcome::Returned => return Ok(program.returned()),
            Outcome::Stopped(BREAK_STOP) => {
                return Ok(Ending {
                    step: None,
                    exit: BREAK,
                });
            }
            Outcome::Stopped(number) => {
                let stop = program.stops.get(number as usize).copied();
                return stop.ok_or_else(|| {
                    metavar_spec::Error::new("the code wrote past its `Registers`")
                });
            }
            Outcome::Ended(status) => (
                metavar_spec::Error::new(format!("the code ended its process with {status}")),
                None,
            ),
            Outcome::TimedOut { instruction } => {
                let message = format!(
                    "the code timed out: it did not end within {:?}",
                    self.timeout
                );
                let help = "if it is not an endless loop, raise `--timeout`";
                (metavar_spec::Error::new(message).help(help), instruction)
            }
            Outcome::Crashed {
                signal,
                instruction,
                address,
            } => {
                let cause = executor::describe_signal(signal);
                let mut error = metavar_spec::Error::new(format!("the code crashed with {cause}"));
                if let libc::SIGSEGV | libc::SIGBUS = signal {
                    error = error.note(match regions.describe(address) {
                        Some(place) => format!(
                            "it touched {place}, outside the {} bytes that `--memory-size` gives",
                            self.memory_size
                        ),
                        None => format!("the system reports the address {address:#x}"),
                    });
                }
                (error, instruction)
            }
        };
        if let Some(address) = instruction {
            error = error.note(format!("it was {}", program.describe(address)));
        }
        Err(error)
    }
}

/// A step starts with a label or a name, and an assignment with `KEY=`.
fn sets_register(argument: &str) -> bool {
    argument
        .split_whitespace()
        .next()
        .is_some_and(|word| word.contains('='))
}

/// The names of the integer registers and of the float ones, in the order of [`Registers`].
pub(crate) fn register_names(library: &Library<'_>) -> [Vec<String>; 2] {
    let protocol = library.protocol();
    let pinned = protocol.pinned().map(|pinned| pinned.name().to_owned());
    [
        pinned
            .chain((0..protocol.int()).map(|n| format!("r{n}")))
            .collect(),
        (0..protocol.float()).map(|n| format!("f{n}")).collect(),
    ]
}

fn set_register(
    word: &str,
    library: &Library<'_>,
    regions: &Regions,
    registers: &mut Registers,
) -> Result<(), String> {
    let (name, value) = word.split_once('=').ok_or("expected REGISTER=VALUE")?;
    let [integers, floats] = register_names(library);
    if let Some(index) = integers.iter().position(|known| known == name) {
        registers.integer[index] = regions.integer_register(value)?;
    } else if let Some(index) = floats.iter().position(|known| known == name) {
        registers.float[index] = regions.float_register(value)?;
    } else {
        let known = choices(integers.iter().chain(&floats));
        return Err(format!("the protocol has no register `{name}`; {known}"));
    }
    Ok(())
}

fn read_binding<'a>(
    text: &'a str,
    library: &Library<'_>,
    regions: &Regions,
) -> Result<(&'a str, u64), String> {
    let (name, address) = text.split_once('=').ok_or("expected NAME=ADDRESS")?;
    if !library.imports().any(|import| import == name) {
        let known = choices(library.imports());
        return Err(format!("the library has no import `{name}`; {known}"));
    }
    Ok((name, regions.integer_register(address)?))
}

fn final_registers(
    library: &Library<'_>,
    regions: &Regions,
    registers: &Registers,
) -> Vec<(String, Bits)> {
    let [integers, floats] = register_names(library);
    let integer = |bits| match regions.describe(bits) {
        Some(place) => Bits::new(bits, place),
        None => Bits::of(bits, Scalar::I64),
    };
    (integers.into_iter().zip(registers.integer.map(integer)))
        .chain(
            floats
                .into_iter()
                .zip(registers.float.map(Bits::of_float_register)),
        )
        .collect()
}
