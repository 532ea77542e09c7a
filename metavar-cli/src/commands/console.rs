//! Printing. Unlike `println!`, none of this panics when a stream is closed or full.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
};

use metavar_cli::Error;
use serde::Serialize;

/// Writes a result, which ends its own last line, to standard output.
pub fn print(result: impl Display) -> Result<(), Error> {
    write_result(|out| write!(out, "{result}"))
}

/// Writes a result to standard output as one line of JSON.
pub fn print_json(result: &impl Serialize) -> Result<(), Error> {
    write_result(|out| {
        serde_json::to_writer(&mut *out, result)?;
        writeln!(out)
    })
}

/// Writes a line of progress, or an error, to standard error.
pub fn tell(message: impl Display) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{message}");
}

/// `count` and `noun`, in the plural unless there is one.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn write_result(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` that has seen enough is no fault.
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(Error::new(format!(
            "cannot write to standard output: {cause}"
        ))),
        _ => Ok(()),
    }
}
