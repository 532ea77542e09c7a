//! Opening, making and removing files by name.

use std::{os::unix::ffi::OsStrExt, path::Path};

use cap_fs_ext::{
    FollowSymlinks, OpenOptionsFollowExt, OpenOptionsMaybeDirExt, OpenOptionsSyncExt,
};
use cap_std::fs::{Dir, OpenOptions};

use super::descriptors::{Descriptor, rights};
use super::status::{flags, set_flags};
use super::{Call, Outcome, errno::Errno};

pub const FOLLOW_LINKS: u32 = 1;

const CREATE: u32 = 1;
const DIRECTORY: u32 = 2;
const EXCLUSIVE: u32 = 4;
const TRUNCATE: u32 = 8;

impl Call<'_> {
    pub(super) fn resolve(&self, fd: u32, path: u32, size: u32) -> Outcome<(&Dir, &Path)> {
        Ok((
            self.wasi.descriptors.folder(fd)?,
            self.memory.path(path, size)?,
        ))
    }

    #[expect(clippy::too_many_arguments, reason = "WASI fixes them")]
    pub fn path_open(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        size: u32,
        how: u32,
        wanted: u64,
        _inherited: u64,
        fd_flags: u32,
        result: u32,
    ) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        self.memory.range(result, 4)?;
        let wants_folder = how & DIRECTORY != 0;
        if wants_folder && how != DIRECTORY {
            return Err(Errno::INVAL);
        }
        let access = wanted & (rights::READ | rights::WRITE);
        let writes =
            !wants_folder && (access & rights::WRITE != 0 || how & (CREATE | TRUNCATE) != 0);
        let mut options = OpenOptions::new();
        options
            .read(access & rights::READ != 0 || !writes)
            .write(writes)
            .create(how & CREATE != 0)
            .create_new(how & (CREATE | EXCLUSIVE) == CREATE | EXCLUSIVE)
            .truncate(how & TRUNCATE != 0)
            .follow(FollowSymlinks::follow(lookup & FOLLOW_LINKS != 0))
            .maybe_dir(true)
            // Else opening a named pipe, which is no folder, would wait for a writer.
            .nonblock(wants_folder || fd_flags & flags::NONBLOCK != 0)
            .sync(fd_flags & (flags::DSYNC | flags::RSYNC | flags::SYNC) != 0);
        let file = folder.open_with(path, &options)?.into_std();
        let descriptor = if file.metadata()?.is_dir() {
            Descriptor::folder(Dir::from_std_file(file), None)
        } else if wants_folder {
            return Err(Errno::NOTDIR);
        } else {
            if fd_flags & flags::APPEND != 0 {
                set_flags(&file, fd_flags)?;
            }
            Descriptor::File { file, access }
        };
        let number = self.wasi.descriptors.insert(descriptor);
        self.memory.write_size(result, number)
    }

    pub fn path_create_directory(&mut self, fd: u32, path: u32, size: u32) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        Ok(folder.create_dir(path)?)
    }

    pub fn path_remove_directory(&mut self, fd: u32, path: u32, size: u32) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        Ok(folder.remove_dir(path)?)
    }

    pub fn path_unlink_file(&mut self, fd: u32, path: u32, size: u32) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        Ok(folder.remove_file(path)?)
    }

    pub fn path_rename(
        &mut self,
        fd: u32,
        path: u32,
        size: u32,
        new_fd: u32,
        new_path: u32,
        new_size: u32,
    ) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        let (new_folder, new_path) = self.resolve(new_fd, new_path, new_size)?;
        Ok(folder.rename(path, new_folder, new_path)?)
    }

    #[expect(clippy::too_many_arguments, reason = "WASI fixes them")]
    pub fn path_link(
        &mut self,
        fd: u32,
        lookup: u32,
        path: u32,
        size: u32,
        new_fd: u32,
        new_path: u32,
        new_size: u32,
    ) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        let (new_folder, new_path) = self.resolve(new_fd, new_path, new_size)?;
        let path = if lookup & FOLLOW_LINKS != 0 {
            folder.canonicalize(path)?
        } else {
            path.into()
        };
        Ok(folder.hard_link(path, new_folder, new_path)?)
    }

    pub fn path_symlink(
        &mut self,
        target: u32,
        target_size: u32,
        fd: u32,
        path: u32,
        size: u32,
    ) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        Ok(folder.symlink(self.memory.path(target, target_size)?, path)?)
    }

    pub fn path_readlink(
        &mut self,
        fd: u32,
        path: u32,
        size: u32,
        buffer: u32,
        room: u32,
        used: u32,
    ) -> Outcome {
        let (folder, path) = self.resolve(fd, path, size)?;
        let target = folder.read_link(path)?;
        let target = target.as_os_str().as_bytes();
        let kept = &target[..target.len().min(room as usize)];
        self.memory.write(buffer, kept)?;
        self.memory.write_size(used, kept.len())
    }
}
