//! What an executor says to its worker over a socket.
//!
//! The worker keeps no state and knows nothing of stencils, so that a page of freestanding C can
//! be one. Every number is a little-endian `u64`.

/// A request: an operation, an address, and two arguments.
pub(super) type Request = [u64; 4];

/// `[MAP, address, length, _]`: maps writable zeroes.
pub(super) const MAP: u64 = 1;
/// `[UNMAP, address, length, _]`
pub(super) const UNMAP: u64 = 2;
/// `[SEAL, address, length, _]`: makes freshly mapped memory executable and read-only.
pub(super) const SEAL: u64 = 3;
/// `[WRITE, address, length, _]`, followed by the bytes.
pub(super) const WRITE: u64 = 4;
/// `[READ, address, length, _]`: answers with the bytes.
pub(super) const READ: u64 = 5;
/// `[CALL, function, argument, microseconds]`: calls a C function, allowing it that much processor
/// time, and answers with a [`Reply`].
pub(super) const CALL: u64 = 6;

/// A status and three details. After any but [`RETURNED`] the worker exits.
pub(super) type Reply = [u64; 4];

/// `[RETURNED, _, _, _]`
pub(super) const RETURNED: u64 = 1;
/// `[SIGNALLED, signal, program counter or 0, faulting address]`. `SIGPROF` and `SIGALRM` mean
/// that time ran out.
pub(super) const SIGNALLED: u64 = 2;
/// `[REFUSED, errno, address, length]`: the system refused a request.
pub(super) const REFUSED: u64 = 3;

pub(super) fn encode(words: [u64; 4]) -> [u8; 32] {
    std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8])
}

pub(super) fn decode(bytes: [u8; 32]) -> [u64; 4] {
    std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
}

/// The seconds after which a call is ended even if it sleeps, given its limit in microseconds.
/// Generous, so that a busy machine is not taken for an endless loop.
pub(super) fn wall_seconds(microseconds: u64) -> u64 {
    WALL_BASE + microseconds / WALL_UNIT
}

pub(super) const WALL_BASE: u64 = 10;
pub(super) const WALL_UNIT: u64 = 250_000;
