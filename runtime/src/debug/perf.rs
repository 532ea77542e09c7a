//! The two ways to tell Linux's `perf` about generated code.

use alloc::{format, vec::Vec};
use core::ptr;
use core::sync::atomic::{AtomicU64, Ordering};
use std::fs::{File, OpenOptions};
use std::io::{self, Write};
use std::os::{fd::AsRawFd, unix::fs::OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::process;

use super::elf::{machine, plain};
use super::map::{Function, Map};
use crate::{Code, Isa};

/// Appends, so that threads' records stay whole. The folder may be shared, so no link is followed.
fn open(path: &Path) -> io::Result<File> {
    let file = OpenOptions::new()
        .read(true)
        .append(true)
        .create(true)
        .custom_flags(libc::O_NOFOLLOW)
        .open(path);
    file.map_err(|cause| {
        io::Error::new(
            cause.kind(),
            format!("cannot open `{}`: {cause}", path.display()),
        )
    })
}

fn map_of(code: &Code) -> io::Result<&Map> {
    let unrecorded =
        "the code's assembler was not recording; call `record_debug_info` before emitting";
    let registration = code
        .registration()
        .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, unrecorded))?;
    Ok(&registration.map)
}

/// This process's perf map, from which `perf report` takes the names of functions.
///
/// A map cannot say that memory was reused. If code is freed while profiling, use a [`JitDump`].
#[derive(Debug)]
pub struct PerfMap {
    file: File,
    path: PathBuf,
}

impl PerfMap {
    /// Opens `/tmp/perf-PID.map`, the only place where `perf` looks.
    pub fn open() -> io::Result<Self> {
        let path = PathBuf::from(format!("/tmp/perf-{}.map", process::id()));
        Ok(Self {
            file: open(&path)?,
            path,
        })
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Lists the functions of `code`, whose assembler must have been recording.
    pub fn add(&self, code: &Code) -> io::Result<()> {
        let mut text = Vec::new();
        for Function { name, range, .. } in &map_of(code)?.functions {
            write!(text, "{:x} {:x} ", range.start, range.end - range.start)?;
            text.extend(plain(name));
            text.push(b'\n');
        }
        (&self.file).write_all(&text)
    }
}

/// A jitdump file, which gives `perf` each function's name, code and source lines, and the time
/// from which it holds. Record with `perf record -k mono`, then run `perf inject --jit`.
#[derive(Debug)]
pub struct JitDump {
    file: File,
    path: PathBuf,
}

const MAGIC: u32 = 0x4a69_5444;
const HEADER_SIZE: u32 = 40;
const CODE_LOAD: u32 = 0;
const DEBUG_INFO: u32 = 2;

impl JitDump {
    /// Creates `jit-PID.dump` in `folder`. A process should have one.
    pub fn create(folder: impl AsRef<Path>) -> io::Result<Self> {
        let path = folder.as_ref().join(format!("jit-{}.dump", process::id()));
        let mut file = open(&path)?;
        file.set_len(0)?;
        let machine = Isa::of_target(std::env::consts::ARCH).map_or(0, machine);
        let mut header = [MAGIC, 1, HEADER_SIZE, machine.into(), 0, process::id()]
            .map(u32::to_le_bytes)
            .concat();
        header.extend([now(), 0].map(u64::to_le_bytes).concat());
        file.write_all(&header)?;

        // `perf record` learns of the file by seeing it mapped as code.
        let (size, access) = (header.len(), libc::PROT_READ | libc::PROT_EXEC);
        // SAFETY: the mapping is new, is never touched, and is removed at once.
        unsafe {
            let marker = libc::mmap(
                ptr::null_mut(),
                size,
                access,
                libc::MAP_PRIVATE,
                file.as_raw_fd(),
                0,
            );
            if marker == libc::MAP_FAILED {
                return Err(io::Error::last_os_error());
            }
            libc::munmap(marker, size);
        }
        Ok(Self { file, path })
    }

    /// Where the file is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Records the functions of `code`, whose assembler must have been recording.
    pub fn add(&self, code: &Code) -> io::Result<()> {
        static LOADED: AtomicU64 = AtomicU64::new(0);
        let map = map_of(code)?;
        // SAFETY: it takes no arguments and cannot fail.
        let thread = unsafe { libc::gettid() } as u32;
        let mut records = Vec::new();
        for Function {
            name, range, lines, ..
        } in &map.functions
        {
            if !lines.is_empty() {
                let mut body = [range.start, lines.len() as u64]
                    .map(u64::to_le_bytes)
                    .concat();
                for &(at, file, line) in lines {
                    body.extend([at, line.into()].map(u64::to_le_bytes).concat());
                    body.extend(plain(&map.files[file]).into_iter().chain([0]));
                }
                push_record(&mut records, DEBUG_INFO, &body);
            }
            let (size, index) = (
                range.end - range.start,
                LOADED.fetch_add(1, Ordering::Relaxed),
            );
            let mut body = [process::id(), thread].map(u32::to_le_bytes).concat();
            body.extend(
                [range.start, range.start, size, index]
                    .map(u64::to_le_bytes)
                    .concat(),
            );
            body.extend(plain(name).into_iter().chain([0]));
            body.extend(&code.bytes()[(range.start - map.range.start) as usize..][..size as usize]);
            push_record(&mut records, CODE_LOAD, &body);
        }
        (&self.file).write_all(&records)
    }
}

fn push_record(records: &mut Vec<u8>, kind: u32, body: &[u8]) {
    records.extend(
        [kind, 16 + body.len() as u32]
            .map(u32::to_le_bytes)
            .concat(),
    );
    records.extend(now().to_le_bytes());
    records.extend(body);
}

/// Nanoseconds on the clock that `perf record -k mono` uses.
fn now() -> u64 {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: the pointer is to a live `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &raw mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}
