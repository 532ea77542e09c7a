//! Calls linked code in another process, so that a crash or an endless loop is a result.
//!
//! Code and memory lie at fixed addresses, which makes a run repeatable and lets code be linked
//! before the process exists. That process, the *worker*, lasts for many calls and is replaced
//! after a crash. A [`Machine`] says how to start one; everything else is the same for all.

mod host;
mod image;
mod qemu;
mod relocation;
mod segments;
mod serve;
mod stop;
mod wire;
mod worker;

use std::{
    collections::HashMap, ffi::c_int, io, path::PathBuf, process::ExitStatus, time::Duration,
};

use metavar_runtime::{Library, Registers};

use crate::{Error, clang::Clang, target::Target};
use host::Host;
pub(crate) use image::{FALLBACK, IMAGE_ADDRESS, Image};
use qemu::Qemu;
pub(crate) use segments::{BREAK_ADDRESS, BREAK_STOP, RETURN_ADDRESS, Segment};
pub(crate) use stop::{STOP_ALIGNMENT, stop_code};
use worker::Worker;

/// Where code is loaded: above 4 GiB, so that a truncated address shows, and within 39 bits, which
/// is all that some kernels have. macOS reserves that range.
pub(crate) const CODE_ADDRESS: u64 = if cfg!(target_os = "macos") {
    1 << 44
} else {
    1 << 36
};

/// Twice the largest `offset` hole, so that one past a region's end finds no other region.
pub(crate) const REGION_STRIDE: u64 = 1 << 31;

/// The most bytes in a region.
pub(crate) const LARGEST_REGION: usize = 1 << 30;

/// Where the `Registers` lie during a call.
pub(crate) const REGISTERS_ADDRESS: u64 = CODE_ADDRESS + 2 * REGION_STRIDE;

/// The `Registers` are followed by the number of the stop taken and a word for the stop's own use.
pub(crate) const STOP_OFFSET: usize = size_of::<Registers>();
const CONTROL_SIZE: usize = STOP_OFFSET + 16;
pub(crate) const NO_STOP: u32 = u32::MAX;

/// The address of `State::memory[region]`.
pub(crate) const fn region_address(region: usize) -> u64 {
    REGISTERS_ADDRESS + (region as u64 + 1) * REGION_STRIDE
}

/// Somewhere that code can run.
pub(crate) trait Machine: Send {
    /// The address that an import has in every worker.
    fn import(&self, name: &str) -> Option<u64>;

    /// Tells a user which imports there are.
    fn import_sources(&self) -> &'static str;

    /// Starts a worker.
    fn start(&self) -> io::Result<Worker>;
}

/// What a call reads and changes.
#[derive(Clone)]
pub(crate) struct State {
    pub registers: Registers,
    /// Regions, none empty, each at its [`region_address`].
    pub memory: Vec<Vec<u8>>,
}

/// How a call ended. Only the first two update the [`State`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Returned,
    /// It reached the [`stop_code`] with this number.
    Stopped(u32),
    Crashed {
        signal: c_int,
        instruction: Option<u64>,
        /// Meaningful for `SIGSEGV` and `SIGBUS`.
        address: u64,
    },
    TimedOut {
        instruction: Option<u64>,
    },
    /// The worker ended without a word, as it does when the code calls `exit`.
    Ended(ExitStatus),
}

/// Loads code on a machine and calls it.
pub(crate) struct Executor {
    machine: Box<dyn Machine>,
    /// What the code was built for. Its system need not be this one.
    target: Target,
    code: Vec<u8>,
    segments: Vec<Segment>,
    session: Option<Session>,
    /// Imports that come before the machine's.
    bound: HashMap<String, u64>,
}

/// A worker and the sizes of what it has mapped.
struct Session {
    worker: Worker,
    code: Option<usize>,
    regions: Vec<usize>,
}

impl Executor {
    /// An executor on a machine that can run `library`. Imports come from `shared_libraries`,
    /// then from the system. An emulated machine needs a `clang`, and looks for one if given none.
    ///
    /// # Safety
    ///
    /// As for [`Host::new`].
    pub(crate) unsafe fn for_library(
        library: &Library<'_>,
        shared_libraries: &[PathBuf],
        clang: Option<&Clang>,
    ) -> Result<Self, Error> {
        let target = Target::parse(library.target())?;
        let machine: Box<dyn Machine> = if Target::host()
            .is_ok_and(|host| host.isa() == target.isa())
        {
            library.check_cpu_features().map_err(|cause| {
                Error::new(format!("cannot run library `{}`: {cause}", library.name()))
            })?;
            // SAFETY: the caller's promise.
            Box::new(unsafe { Host::new(shared_libraries) }?)
        } else if let Some(path) = shared_libraries.first() {
            let path = path.display();
            return Err(Error::new(format!(
                "cannot import from `{path}`: code for {target} runs under qemu, with no shared library"
            )));
        } else {
            Box::new(Qemu::new(target, clang)?)
        };
        Ok(Self {
            machine,
            target,
            code: Vec::new(),
            segments: Vec::new(),
            session: None,
            bound: HashMap::new(),
        })
    }

    pub(crate) fn import(&self, name: &str) -> Option<u64> {
        let provided = || self.machine.import(name).filter(|_| self.has_imports());
        self.bound.get(name).copied().or_else(provided)
    }

    pub(crate) fn bind(&mut self, import: &str, address: u64) {
        self.bound.insert(import.to_owned(), address);
    }

    /// An import for an ELF object, which has this machine's convention whatever the library has.
    pub(crate) fn native_import(&self, name: &str) -> Option<u64> {
        self.machine.import(name)
    }

    /// Another system's code would call this one's functions with its own convention and types.
    pub(crate) fn has_imports(&self) -> bool {
        Target::host().is_ok_and(|host| host.system() == self.target.system())
    }

    /// Tells a user which imports there are.
    pub(crate) fn import_sources(&self) -> &'static str {
        if self.has_imports() {
            self.machine.import_sources()
        } else {
            "a library for another system runs here without imports"
        }
    }

    /// Replaces the code with `code`, which was linked for [`CODE_ADDRESS`].
    pub(crate) fn load(&mut self, code: Vec<u8>) {
        self.code = code;
        if let Some(session) = &mut self.session
            && let Some(length) = session.code.take()
        {
            session
                .worker
                .queue([wire::UNMAP, CODE_ADDRESS, length as u64, 0]);
        }
    }

    /// Calls the C function `fn(*mut Registers)` at the address `entry`, allowing it `limit` of
    /// processor time. An error is the machine's fault, never the code's.
    pub(crate) fn call(
        &mut self,
        entry: u64,
        state: &mut State,
        limit: Duration,
    ) -> Result<Outcome, Error> {
        let mut session = self.take_session()?;
        session.map(&self.code, &state.memory);
        let outcome = match session.call(entry, state, limit) {
            Ok(outcome) => outcome?,
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => {
                Outcome::TimedOut { instruction: None }
            }
            Err(_) => Outcome::Ended(session.worker.end()),
        };
        if let Outcome::Returned | Outcome::Stopped(_) = outcome {
            self.session = Some(session);
        }
        Ok(outcome)
    }

    fn take_session(&mut self) -> Result<Session, Error> {
        if let Some(session) = self.session.take() {
            return Ok(session);
        }
        let mut session = Session::start(&*self.machine)?;
        for segment in &self.segments {
            segment.queue(&mut session.worker);
        }
        Ok(session)
    }
}

impl Session {
    fn start(machine: &dyn Machine) -> Result<Self, Error> {
        let mut worker = machine.start().map_err(|cause| {
            Error::new(format!("cannot start a process to run the code: {cause}"))
        })?;
        worker.queue([wire::MAP, REGISTERS_ADDRESS, CONTROL_SIZE as u64, 0]);
        Ok(Self {
            worker,
            code: None,
            regions: Vec::new(),
        })
    }

    fn map(&mut self, code: &[u8], memory: &[Vec<u8>]) {
        if self.code.replace(code.len()).is_none() {
            self.worker
                .queue([wire::MAP, CODE_ADDRESS, code.len() as u64, 0]);
            self.worker.queue_write(CODE_ADDRESS, code);
            self.worker
                .queue([wire::SEAL, CODE_ADDRESS, code.len() as u64, 0]);
        }
        if !memory.iter().map(Vec::len).eq(self.regions.iter().copied()) {
            self.queue_for_regions(wire::UNMAP);
            self.regions = memory.iter().map(Vec::len).collect();
            self.queue_for_regions(wire::MAP);
        }
    }

    fn queue_for_regions(&mut self, operation: u64) {
        for (region, &length) in self.regions.iter().enumerate() {
            self.worker
                .queue([operation, region_address(region), length as u64, 0]);
        }
    }

    /// The outer error is a broken connection.
    fn call(
        &mut self,
        entry: u64,
        state: &mut State,
        limit: Duration,
    ) -> io::Result<Result<Outcome, Error>> {
        let microseconds = limit.as_micros().clamp(1, 1 << 50) as u64;
        let mut control = encode_control(&state.registers);
        self.worker.queue_write(REGISTERS_ADDRESS, &control);
        for (region, bytes) in state.memory.iter().enumerate() {
            self.worker.queue_write(region_address(region), bytes);
        }
        self.worker
            .queue([wire::CALL, entry, REGISTERS_ADDRESS, microseconds]);
        self.worker
            .queue([wire::READ, REGISTERS_ADDRESS, CONTROL_SIZE as u64, 0]);
        self.queue_for_regions(wire::READ);

        // The worker's own alarm comes first unless the code has disabled it.
        let patience = Duration::from_secs(2 * wire::wall_seconds(microseconds));
        let reply = self.worker.exchange(patience)?;
        if reply[0] != wire::RETURNED {
            return Ok(failure(reply));
        }
        self.worker.receive(&mut control)?;
        for bytes in &mut state.memory {
            self.worker.receive(bytes)?;
        }
        Ok(Ok(decode_control(&control, &mut state.registers)))
    }
}

fn failure([status, code, first, second]: wire::Reply) -> Result<Outcome, Error> {
    let instruction = Some(first).filter(|&address| address != 0);
    match (status, code as c_int) {
        (wire::SIGNALLED, libc::SIGPROF | libc::SIGALRM) => Ok(Outcome::TimedOut { instruction }),
        (wire::SIGNALLED, signal) => Ok(Outcome::Crashed {
            signal,
            instruction,
            address: second,
        }),
        (wire::REFUSED, errno) => Err(Error::new(format!(
            "cannot set up {second} bytes at {first:#x} to run the code: {}",
            io::Error::from_raw_os_error(errno)
        ))),
        _ => Err(Error::new(
            "the process that runs the code answered with nonsense",
        )),
    }
}

fn encode_control(registers: &Registers) -> [u8; CONTROL_SIZE] {
    let mut control = [0; CONTROL_SIZE];
    let values = registers.integer.iter().chain(&registers.float);
    for (word, value) in control.as_chunks_mut().0.iter_mut().zip(values) {
        *word = value.to_le_bytes();
    }
    control[STOP_OFFSET..][..4].copy_from_slice(&NO_STOP.to_le_bytes());
    control
}

fn decode_control(control: &[u8; CONTROL_SIZE], registers: &mut Registers) -> Outcome {
    let values = registers.integer.iter_mut().chain(&mut registers.float);
    for (value, word) in values.zip(control.as_chunks().0) {
        *value = u64::from_le_bytes(*word);
    }
    match u32::from_le_bytes(control.as_chunks().0[STOP_OFFSET / 4]) {
        NO_STOP => Outcome::Returned,
        number => Outcome::Stopped(number),
    }
}

/// The name of a signal in [`Outcome::Crashed`], and its usual cause.
pub(crate) fn describe_signal(signal: c_int) -> String {
    let known = match signal {
        libc::SIGSEGV => "SIGSEGV (a segmentation fault: a bad address or a stack overflow)",
        libc::SIGBUS => "SIGBUS (a bad or misaligned address)",
        libc::SIGILL => "SIGILL (a trap or an illegal instruction)",
        libc::SIGFPE => "SIGFPE (a division by zero or one that overflows)",
        libc::SIGTRAP => "SIGTRAP (a trap)",
        libc::SIGABRT => "SIGABRT (a call to `abort`)",
        _ => return format!("signal {signal}"),
    };
    known.to_owned()
}
