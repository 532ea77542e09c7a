//! What every worker maps besides the code and a call's state, and calls that pass messages.

use std::{io, time::Duration};

use metavar_runtime::{Library, Registers};

use super::{CODE_ADDRESS, Executor, Outcome, State, Worker, stop_code, wire};
use crate::Error;

/// The address of a stop, for an indirect exit to lead to.
pub(crate) const BREAK_ADDRESS: u64 = CODE_ADDRESS - (1 << 30);
/// The number of that stop.
pub(crate) const BREAK_STOP: u32 = u32::MAX - 1;
/// The address of the library's `return`.
pub(crate) const RETURN_ADDRESS: u64 = BREAK_ADDRESS + 256;

/// Memory that starts afresh in each worker.
#[derive(Clone)]
pub(crate) struct Segment {
    pub address: u64,
    /// Zeroes follow them, up to `size`.
    pub bytes: Vec<u8>,
    pub size: usize,
    /// Executable, or else writable.
    pub is_code: bool,
}

impl Segment {
    pub(crate) fn zeroes(address: u64, size: usize) -> Self {
        Self {
            address,
            bytes: Vec::new(),
            size,
            is_code: false,
        }
    }

    /// What lies at [`BREAK_ADDRESS`] and [`RETURN_ADDRESS`].
    pub(crate) fn landings(library: &Library<'_>) -> Self {
        let mut bytes = stop_code(library.isa(), BREAK_STOP).unwrap_or_default();
        bytes.resize((RETURN_ADDRESS - BREAK_ADDRESS) as usize, 0);
        bytes.extend(library.return_stencil().hot());
        Self {
            address: BREAK_ADDRESS,
            size: bytes.len(),
            bytes,
            is_code: true,
        }
    }

    pub(super) fn queue(&self, worker: &mut Worker) {
        worker.queue([wire::MAP, self.address, self.size as u64, 0]);
        worker.queue_write(self.address, &self.bytes);
        if self.is_code {
            worker.queue([wire::SEAL, self.address, self.size as u64, 0]);
        }
    }
}

impl Executor {
    /// Replaces the segments, and so the worker.
    pub(crate) fn set_segments(&mut self, segments: Vec<Segment>) {
        self.segments = segments;
        self.session = None;
    }

    /// Writes `request` at the start of `mailbox`, a segment, and calls `entry`. That leaves its
    /// answer at `reply`: at least 32 bytes, the first eight of which give their number.
    pub(crate) fn converse(
        &mut self,
        entry: u64,
        (mailbox, request): (u64, &[u8]),
        reply: u64,
        limit: Duration,
    ) -> Result<Result<Vec<u8>, Outcome>, Error> {
        let mut session = self.take_session()?;
        session.worker.queue_write(mailbox, request);
        self.session = Some(session);
        let mut state = State {
            registers: Registers::new(),
            memory: Vec::new(),
        };
        let outcome = self.call(entry, &mut state, limit)?;
        let Some(session) = &mut self.session else {
            return Ok(Err(outcome));
        };
        let answer = read_message(&mut session.worker, reply);
        answer
            .map(Ok)
            .map_err(|cause| Error::new(format!("lost the process that runs the code: {cause}")))
    }
}

fn read_message(worker: &mut Worker, address: u64) -> io::Result<Vec<u8>> {
    const HEAD: usize = size_of::<wire::Reply>();
    const PATIENCE: Duration = Duration::from_secs(600);
    let mut head = |length| {
        worker.queue([wire::READ, address, length, 0]);
        worker.exchange(PATIENCE)
    };
    let [length, ..] = head(HEAD as u64)?;
    if !(HEAD as u64..1 << 30).contains(&length) {
        return Err(io::ErrorKind::InvalidData.into());
    }
    let mut message = vec![0; length as usize];
    message[..HEAD].copy_from_slice(&wire::encode(head(length)?));
    worker.receive(&mut message[HEAD..])?;
    Ok(message)
}
