//! The guest's open files and folders.

use std::fs::File;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use cap_std::fs::Dir;

use super::{Outcome, errno::Errno};

const STREAMS: usize = 3;

/// The rights that decide anything here. Others are reported as held.
pub mod rights {
    pub const READ: u64 = 1 << 1;
    pub const SEEK: u64 = 1 << 2;
    pub const TELL: u64 = 1 << 5;
    pub const WRITE: u64 = 1 << 6;
    pub const ALLOCATE: u64 = 1 << 8;
    pub const SET_SIZE: u64 = 1 << 22;
    pub const ALL: u64 = (1 << 28) - 1;
    /// Those that mean nothing for a file: the ones on paths, and listing.
    pub const OF_FOLDERS: u64 = 0xfff << 9 | 0b111 << 24;
}

#[derive(Debug)]
pub enum Descriptor {
    File {
        file: File,
        /// `READ`, `WRITE`, both or neither.
        access: u64,
    },
    Folder {
        folder: Dir,
        /// Its name to the guest, if the host opened it.
        preopen: Option<String>,
        /// Its entries as the guest reads them, taken when it last began to.
        listing: Vec<Vec<u8>>,
    },
}

impl Descriptor {
    pub fn folder(folder: Dir, preopen: Option<String>) -> Self {
        Self::Folder {
            folder,
            preopen,
            listing: Vec::new(),
        }
    }
}

impl AsFd for Descriptor {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Self::File { file, .. } => file.as_fd(),
            Self::Folder { folder, .. } => folder.as_fd(),
        }
    }
}

#[derive(Debug)]
pub struct Descriptors(Vec<Option<Descriptor>>);

impl Descriptors {
    pub fn new() -> Self {
        Self((0..STREAMS).map(|_| None).collect())
    }

    pub fn set_stream(&mut self, number: usize, stream: OwnedFd) {
        let access = if number == 0 {
            rights::READ
        } else {
            rights::WRITE
        };
        self.0[number] = Some(Descriptor::File {
            file: stream.into(),
            access,
        });
    }

    /// Takes the lowest free number that is not a standard stream's.
    pub fn insert(&mut self, descriptor: Descriptor) -> usize {
        let number = (STREAMS..self.0.len())
            .find(|&number| self.0[number].is_none())
            .unwrap_or_else(|| {
                self.0.push(None);
                self.0.len() - 1
            });
        self.0[number] = Some(descriptor);
        number
    }

    pub fn remove(&mut self, number: u32) -> Outcome<Descriptor> {
        self.0
            .get_mut(number as usize)
            .and_then(Option::take)
            .ok_or(Errno::BADF)
    }

    pub fn get(&self, number: u32) -> Outcome<&Descriptor> {
        self.0
            .get(number as usize)
            .and_then(Option::as_ref)
            .ok_or(Errno::BADF)
    }

    pub fn get_mut(&mut self, number: u32) -> Outcome<&mut Descriptor> {
        self.0
            .get_mut(number as usize)
            .and_then(Option::as_mut)
            .ok_or(Errno::BADF)
    }

    /// A file that was opened for `needed`.
    pub fn file(&self, number: u32, needed: u64) -> Outcome<&File> {
        match self.get(number)? {
            Descriptor::File { file, access } if access & needed == needed => Ok(file),
            Descriptor::Folder { .. } if needed == rights::READ => Err(Errno::ISDIR),
            _ => Err(Errno::BADF),
        }
    }

    pub fn folder(&self, number: u32) -> Outcome<&Dir> {
        match self.get(number)? {
            Descriptor::Folder { folder, .. } => Ok(folder),
            Descriptor::File { .. } => Err(Errno::NOTDIR),
        }
    }

    pub fn preopen(&self, number: u32) -> Outcome<&str> {
        match self.get(number)? {
            Descriptor::Folder {
                preopen: Some(name),
                ..
            } => Ok(name),
            _ => Err(Errno::BADF),
        }
    }
}
