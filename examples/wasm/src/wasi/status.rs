//! The attributes of files, and of the descriptors that lead to them.

use std::io::IsTerminal;
use std::time::{Duration, SystemTime};

use cap_fs_ext::{DirExt, SystemTimeSpec};
use cap_std::fs::{Metadata, MetadataExt};
use rustix::fs::{FileType, OFlags};

use super::descriptors::{Descriptor, rights};
use super::paths::FOLLOW_LINKS;
use super::{Call, Outcome, errno::Errno};

/// The flags of a descriptor.
pub mod flags {
    pub const APPEND: u32 = 1;
    pub const DSYNC: u32 = 2;
    pub const NONBLOCK: u32 = 4;
    pub const RSYNC: u32 = 8;
    pub const SYNC: u32 = 16;
}

/// Those that can change once a file is open.
const SETTABLE: [(u32, OFlags); 2] = [
    (flags::APPEND, OFlags::APPEND),
    (flags::NONBLOCK, OFlags::NONBLOCK),
];

pub fn file_type(ty: FileType) -> u64 {
    match ty {
        FileType::BlockDevice => 1,
        FileType::CharacterDevice => 2,
        FileType::Directory => 3,
        FileType::RegularFile => 4,
        FileType::Socket => 6,
        FileType::Symlink => 7,
        FileType::Fifo | FileType::Unknown => 0,
    }
}

fn type_of(metadata: &Metadata) -> u64 {
    file_type(FileType::from_raw_mode(metadata.mode() as _))
}

pub fn set_flags(file: &std::fs::File, wanted: u32) -> Outcome {
    let mut host = rustix::fs::fcntl_getfl(file)?;
    for (flag, host_flag) in SETTABLE {
        host.set(host_flag, wanted & flag != 0);
    }
    Ok(rustix::fs::fcntl_setfl(file, host)?)
}

/// The times of access and of modification to set, if any.
fn times(accessed: u64, modified: u64, which: u32) -> Outcome<[Option<SystemTime>; 2]> {
    let time = |nanoseconds, bits: u32| match bits & 3 {
        0 => Ok(None),
        1 => Ok(Some(
            SystemTime::UNIX_EPOCH + Duration::from_nanos(nanoseconds),
        )),
        2 => Ok(Some(SystemTime::now())),
        _ => Err(Errno::INVAL),
    };
    Ok([time(accessed, which)?, time(modified, which >> 2)?])
}

fn absolute(time: Option<SystemTime>) -> Option<SystemTimeSpec> {
    time.map(|time| SystemTimeSpec::Absolute(cap_std::time::SystemTime::from_std(time)))
}

impl Descriptor {
    fn metadata(&self) -> std::io::Result<Metadata> {
        match self {
            Self::File { file, .. } => Metadata::from_file(file),
            Self::Folder { folder, .. } => folder.dir_metadata(),
        }
    }
}

impl Call<'_> {
    pub fn fd_fdstat_get(&mut self, fd: u32, result: u32) -> Outcome {
        let descriptor = self.wasi.descriptors.get(fd)?;
        let host = rustix::fs::fcntl_getfl(descriptor)?;
        let known = SETTABLE.into_iter().chain([(flags::SYNC, OFlags::SYNC)]);
        let flags: u32 = known
            .filter(|&(_, host_flag)| host.contains(host_flag))
            .map(|(flag, _)| flag)
            .sum();
        let (lacking, inherited) = match descriptor {
            Descriptor::File { file, access } => {
                // This is how the C library tells a terminal.
                let unseekable = if file.is_terminal() {
                    rights::SEEK | rights::TELL
                } else {
                    0
                };
                (
                    rights::OF_FOLDERS | unseekable | (rights::READ | rights::WRITE) & !access,
                    0,
                )
            }
            Descriptor::Folder { .. } => {
                let of_files = rights::READ | rights::WRITE | rights::SEEK | rights::TELL;
                (of_files | rights::ALLOCATE | rights::SET_SIZE, rights::ALL)
            }
        };
        let first = type_of(&descriptor.metadata()?) | u64::from(flags) << 16;
        self.memory
            .write_words(result, [first, rights::ALL & !lacking, inherited])
    }

    pub fn fd_fdstat_set_flags(&mut self, fd: u32, flags: u32) -> Outcome {
        set_flags(self.wasi.descriptors.file(fd, 0)?, flags)
    }

    pub fn fd_fdstat_set_rights(&mut self, fd: u32, _base: u64, _inherited: u64) -> Outcome {
        self.wasi.descriptors.get(fd).and(Err(Errno::NOTSUP))
    }

    pub fn fd_filestat_get(&mut self, fd: u32, result: u32) -> Outcome {
        self.write_metadata(result, &self.wasi.descriptors.get(fd)?.metadata()?)
    }

    pub fn path_filestat_get(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        size: u32,
        result: u32,
    ) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        let metadata = if lookup & FOLLOW_LINKS != 0 {
            folder.metadata(path)
        } else {
            folder.symlink_metadata(path)
        };
        self.write_metadata(result, &metadata?)
    }

    fn write_metadata(&mut self, result: u32, of: &Metadata) -> Outcome {
        let time = |seconds: i64, nanoseconds: i64| {
            u64::try_from(seconds).map_or(0, |seconds| {
                seconds
                    .saturating_mul(1_000_000_000)
                    .saturating_add(nanoseconds as u64)
            })
        };
        let accessed = time(of.atime(), of.atime_nsec());
        let modified = time(of.mtime(), of.mtime_nsec());
        let changed = time(of.ctime(), of.ctime_nsec());
        let words = [
            of.dev(),
            of.ino(),
            type_of(of),
            of.nlink(),
            of.size(),
            accessed,
            modified,
            changed,
        ];
        self.memory.write_words(result, words)
    }

    pub fn fd_filestat_set_size(&mut self, fd: u32, size: u64) -> Outcome {
        Ok(self
            .wasi
            .descriptors
            .file(fd, rights::WRITE)?
            .set_len(size)?)
    }

    pub fn fd_filestat_set_times(
        &mut self,
        fd: u32,
        accessed: u64,
        modified: u64,
        which: u32,
    ) -> Outcome {
        let [accessed, modified] = times(accessed, modified, which)?;
        match self.wasi.descriptors.get(fd)? {
            Descriptor::File { file, .. } => {
                let times = std::fs::FileTimes::new();
                let times = accessed.map_or(times, |time| times.set_accessed(time));
                Ok(file.set_times(modified.map_or(times, |time| times.set_modified(time)))?)
            }
            Descriptor::Folder { folder, .. } => {
                Ok(folder.set_times(".", absolute(accessed), absolute(modified))?)
            }
        }
    }

    #[expect(clippy::too_many_arguments, reason = "WASI fixes them")]
    pub fn path_filestat_set_times(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        size: u32,
        accessed: u64,
        modified: u64,
        which: u32,
    ) -> Outcome {
        let [accessed, modified] = times(accessed, modified, which)?.map(absolute);
        let (folder, path) = self.resolve(fd, path, size)?;
        if lookup & FOLLOW_LINKS != 0 {
            Ok(folder.set_times(path, accessed, modified)?)
        } else {
            Ok(folder.set_symlink_times(path, accessed, modified)?)
        }
    }
}
