//! Reading, writing and closing what is open.

use std::io::{IoSlice, Read, Seek, SeekFrom, Write};
use std::{fs::File, ops::Range, os::unix::fs::FileExt};

use super::descriptors::{Descriptor, rights};
use super::status::file_type;
use super::{Call, Outcome, errno::Errno};

impl Call<'_> {
    pub fn fd_read(&mut self, fd: u32, vectors: u32, count: u32, read: u32) -> Outcome {
        self.scatter(fd, (vectors, count), read, |mut file, buffer| {
            file.read(buffer)
        })
    }

    pub fn fd_pread(
        &mut self,
        fd: u32,
        vectors: u32,
        count: u32,
        offset: u64,
        read: u32,
    ) -> Outcome {
        self.scatter(fd, (vectors, count), read, |file, buffer| {
            file.read_at(buffer, offset)
        })
    }

    /// Reads once, since a second read could block. The buffers may overlap, so several are filled
    /// from a copy.
    fn scatter(
        &mut self,
        fd: u32,
        (vectors, count): (u32, u32),
        result: u32,
        read: impl FnOnce(&File, &mut [u8]) -> std::io::Result<usize>,
    ) -> Outcome {
        let file = self.wasi.descriptors.file(fd, rights::READ)?;
        let mut buffers = self.memory.buffers(vectors, count)?;
        self.memory.range(result, 4)?;
        buffers.retain(|buffer| !buffer.is_empty());
        let size = if let [buffer] = &buffers[..] {
            read(file, &mut self.memory.0[buffer.clone()])?
        } else {
            let mut bytes = vec![
                0;
                buffers
                    .iter()
                    .map(Range::len)
                    .sum::<usize>()
                    .min(self.memory.0.len())
            ];
            let size = read(file, &mut bytes)?;
            let mut rest = &bytes[..size];
            for buffer in buffers {
                rest.read(&mut self.memory.0[buffer]).map(drop)?;
            }
            size
        };
        self.memory.write_size(result, size)
    }

    pub fn fd_write(&mut self, fd: u32, vectors: u32, count: u32, written: u32) -> Outcome {
        let mut file = self.wasi.descriptors.file(fd, rights::WRITE)?;
        let buffers = self.memory.buffers(vectors, count)?;
        self.memory.range(written, 4)?;
        let slices: Vec<_> = buffers
            .into_iter()
            .map(|buffer| IoSlice::new(&self.memory.0[buffer]))
            .collect();
        let size = file.write_vectored(&slices)?;
        self.memory.write_size(written, size)
    }

    pub fn fd_pwrite(
        &mut self,
        fd: u32,
        vectors: u32,
        count: u32,
        offset: u64,
        written: u32,
    ) -> Outcome {
        let file = self.wasi.descriptors.file(fd, rights::WRITE)?;
        let buffers = self.memory.buffers(vectors, count)?;
        self.memory.range(written, 4)?;
        let slices: Vec<_> = buffers
            .into_iter()
            .map(|buffer| IoSlice::new(&self.memory.0[buffer]))
            .collect();
        let size = rustix::io::pwritev(file, &slices, offset)?;
        self.memory.write_size(written, size)
    }

    pub fn fd_seek(&mut self, fd: u32, offset: i64, whence: u32, position: u32) -> Outcome {
        let from = match whence {
            0 => SeekFrom::Start(offset.try_into().map_err(|_| Errno::INVAL)?),
            1 => SeekFrom::Current(offset),
            2 => SeekFrom::End(offset),
            _ => return Err(Errno::INVAL),
        };
        let reached = self.wasi.descriptors.file(fd, 0)?.seek(from)?;
        self.memory.write_words(position, [reached])
    }

    pub fn fd_tell(&mut self, fd: u32, position: u32) -> Outcome {
        self.fd_seek(fd, 0, 1, position)
    }

    pub fn fd_sync(&mut self, fd: u32) -> Outcome {
        match self.wasi.descriptors.get(fd)? {
            Descriptor::File { file, .. } => Ok(file.sync_all()?),
            Descriptor::Folder { folder, .. } => Ok(folder.open(".")?.sync_all()?),
        }
    }

    pub fn fd_datasync(&mut self, fd: u32) -> Outcome {
        self.fd_sync(fd)
    }

    /// Advice need not be taken.
    pub fn fd_advise(&mut self, fd: u32, _offset: u64, _size: u64, advice: u32) -> Outcome {
        self.wasi.descriptors.file(fd, 0)?;
        if advice <= 5 {
            Ok(())
        } else {
            Err(Errno::INVAL)
        }
    }

    pub fn fd_allocate(&mut self, fd: u32, offset: u64, size: u64) -> Outcome {
        let file = self.wasi.descriptors.file(fd, rights::WRITE)?;
        Ok(rustix::fs::fallocate(
            file,
            rustix::fs::FallocateFlags::empty(),
            offset,
            size,
        )?)
    }

    pub fn fd_close(&mut self, fd: u32) -> Outcome {
        self.wasi.descriptors.remove(fd).map(drop)
    }

    pub fn fd_renumber(&mut self, from: u32, to: u32) -> Outcome {
        let descriptors = &mut self.wasi.descriptors;
        descriptors.get(to)?;
        if from != to {
            *descriptors.get_mut(to)? = descriptors.remove(from)?;
        }
        Ok(())
    }

    pub fn fd_prestat_get(&mut self, fd: u32, result: u32) -> Outcome {
        let size = self.wasi.descriptors.preopen(fd)?.len();
        self.memory.write_words(result, [(size as u64) << 32])
    }

    pub fn fd_prestat_dir_name(&mut self, fd: u32, buffer: u32, size: u32) -> Outcome {
        let name = self.wasi.descriptors.preopen(fd)?;
        if name.len() > size as usize {
            Err(Errno::NAMETOOLONG)
        } else {
            self.memory.write(buffer, name.as_bytes())
        }
    }

    /// A cookie is a position in the listing. A full buffer means that more may follow.
    pub fn fd_readdir(
        &mut self,
        fd: u32,
        buffer: u32,
        size: u32,
        cookie: u64,
        used: u32,
    ) -> Outcome {
        let Descriptor::Folder {
            folder, listing, ..
        } = self.wasi.descriptors.get_mut(fd)?
        else {
            return Err(Errno::NOTDIR);
        };
        if cookie == 0 || listing.is_empty() {
            listing.clear();
            for (next, entry) in (1..).zip(rustix::fs::Dir::new(folder.open(".")?)?) {
                let entry = entry?;
                let name = entry.file_name().to_bytes();
                let header = [
                    next,
                    entry.ino(),
                    name.len() as u64 | file_type(entry.file_type()) << 32,
                ];
                listing.push([header.map(u64::to_le_bytes).as_flattened(), name].concat());
            }
        }
        let mut rest = self.memory.bytes_mut(buffer, size as usize)?;
        for entry in listing.iter().skip(cookie as usize) {
            if rest.write(entry)? < entry.len() {
                break;
            }
        }
        let filled = size as usize - rest.len();
        self.memory.write_size(used, filled)
    }

    /// No socket can be opened, so every call on one fails alike.
    pub fn not_a_socket(&mut self, fd: u32) -> Outcome {
        self.wasi.descriptors.get(fd).and(Err(Errno::NOTSOCK))
    }
}
