//! WASI's error numbers.

use std::io;

use rustix::io::Errno as Host;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Errno(pub u16);

impl Errno {
    pub const BADF: Self = Self(8);
    pub const FAULT: Self = Self(21);
    pub const INVAL: Self = Self(28);
    pub const IO: Self = Self(29);
    pub const ISDIR: Self = Self(31);
    pub const NAMETOOLONG: Self = Self(37);
    pub const NOTDIR: Self = Self(54);
    pub const NOTSOCK: Self = Self(57);
    pub const NOTSUP: Self = Self(58);
    pub const OVERFLOW: Self = Self(61);
    pub const PERM: Self = Self(63);
}

impl From<Host> for Errno {
    fn from(error: Host) -> Self {
        Self(match error {
            Host::TOOBIG => 1,
            Host::ACCESS => 2,
            Host::AGAIN => 6,
            Host::BADF => 8,
            Host::BUSY => 10,
            Host::CONNRESET => 15,
            Host::DQUOT => 19,
            Host::EXIST => 20,
            Host::FBIG => 22,
            Host::ILSEQ => 25,
            Host::INTR => 27,
            Host::INVAL => 28,
            Host::ISDIR => 31,
            Host::LOOP => 32,
            Host::MFILE => 33,
            Host::MLINK => 34,
            Host::NAMETOOLONG => 37,
            Host::NFILE => 41,
            Host::NODEV => 43,
            Host::NOENT => 44,
            Host::NOMEM => 48,
            Host::NOSPC => 51,
            Host::NOSYS => 52,
            Host::NOTDIR => 54,
            Host::NOTEMPTY => 55,
            Host::NOTSUP => 58,
            Host::NOTTY => 59,
            Host::NXIO => 60,
            Host::OVERFLOW => 61,
            Host::PERM => 63,
            Host::PIPE => 64,
            Host::ROFS => 69,
            Host::SPIPE => 70,
            Host::STALE => 72,
            Host::TXTBSY => 74,
            Host::XDEV => 75,
            _ => return Self::IO,
        })
    }
}

impl From<io::Error> for Errno {
    fn from(error: io::Error) -> Self {
        match (Host::from_io_error(&error), error.kind()) {
            (Some(error), _) => error.into(),
            // This is how `cap-std` refuses a path that leads out of its folder.
            (None, io::ErrorKind::PermissionDenied) => Self::PERM,
            (None, io::ErrorKind::InvalidInput) => Self::INVAL,
            (None, _) => Self::IO,
        }
    }
}
