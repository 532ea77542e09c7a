//! The executor's handle on one worker process.

use std::{
    io::{self, BufReader, Read, Write},
    os::unix::{net::UnixStream, process::ExitStatusExt},
    process::ExitStatus,
    time::Duration,
};

use super::wire::{self, Reply, Request};

/// A child process that obeys [`wire`] requests. Dropping it ends the process.
pub(crate) struct Worker {
    /// `None` once reaped, when the number may belong to another process.
    process: Option<libc::pid_t>,
    socket: BufReader<UnixStream>,
    /// Requests wait here so that a call costs one round trip.
    queued: Vec<u8>,
}

impl Worker {
    /// Takes over a child of this process that nothing else will wait for.
    pub(super) fn new(process: libc::pid_t, socket: UnixStream) -> Self {
        Self {
            process: Some(process),
            socket: BufReader::new(socket),
            queued: Vec::new(),
        }
    }

    pub(super) fn queue(&mut self, request: Request) {
        self.queued.extend(wire::encode(request));
    }

    pub(super) fn queue_write(&mut self, address: u64, bytes: &[u8]) {
        self.queue([wire::WRITE, address, bytes.len() as u64, 0]);
        self.queued.extend(bytes);
    }

    /// Sends the queue, which holds one call, and waits for its reply.
    pub(super) fn exchange(&mut self, patience: Duration) -> io::Result<Reply> {
        let mut socket = self.socket.get_ref();
        socket.set_read_timeout(Some(patience))?;
        // A worker that stops listening has left its reason to be read.
        let _ = socket.write_all(&self.queued);
        self.queued.clear();
        let mut reply = [0; 32];
        self.receive(&mut reply)?;
        Ok(wire::decode(reply))
    }

    /// Takes the answer to a `READ`.
    pub(super) fn receive(&mut self, bytes: &mut [u8]) -> io::Result<()> {
        self.socket.read_exact(bytes)
    }

    /// Kills the process unless it has already ended, and tells how it ended.
    pub(super) fn end(&mut self) -> ExitStatus {
        let mut status = 0;
        if let Some(process) = self.process.take() {
            // SAFETY: the process is our child and has not been reaped, so the number is its own.
            unsafe {
                libc::kill(process, libc::SIGKILL);
                while libc::waitpid(process, &mut status, 0) == -1
                    && io::Error::last_os_error().kind() == io::ErrorKind::Interrupted
                {
                }
            }
        }
        ExitStatus::from_raw(status)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.end();
    }
}
