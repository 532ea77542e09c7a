//! The module `wasi_snapshot_preview1`.

use super::guest::GuestMemory;
use super::{Call, Outcome, Wasi};
use crate::{Caller, Error, Linker};

const MODULE: &str = "wasi_snapshot_preview1";

/// Runs one function, and gives its error number to the guest.
fn run<T>(
    mut caller: Caller<'_, T>,
    wasi: fn(&mut T) -> &mut Wasi,
    function: impl FnOnce(&mut Call<'_>) -> Outcome,
) -> Result<u32, Error> {
    let (memory, data) = caller.memory()?.data_and_host_mut(&mut caller);
    let outcome = function(&mut Call {
        wasi: wasi(data),
        memory: GuestMemory(memory),
    });
    Ok(outcome.map_or_else(|errno| errno.0.into(), |()| 0))
}

pub fn define<T: 'static>(linker: &mut Linker<T>, wasi: fn(&mut T) -> &mut Wasi) {
    macro_rules! functions {
        ($($name:ident($($parameter:ident: $ty:ty),*);)*) => {$(
            linker.func(MODULE, stringify!($name), move |caller: Caller<'_, T>, $($parameter: $ty),*| {
                run(caller, wasi, |call| call.$name($($parameter),*))
            });
        )*};
    }
    macro_rules! socket_functions {
        ($($name:ident(fd, $($ty:ty),*);)*) => {$(
            linker.func(MODULE, stringify!($name), move |caller: Caller<'_, T>, fd: u32, $(_: $ty),*| {
                run(caller, wasi, |call| call.not_a_socket(fd))
            });
        )*};
    }

    linker.func(MODULE, "proc_exit", |_: Caller<'_, T>, status: u32| {
        Err::<(), _>(Error::Exit(status))
    });
    functions! {
        args_get(a: u32, b: u32);
        args_sizes_get(a: u32, b: u32);
        clock_res_get(a: u32, b: u32);
        clock_time_get(a: u32, b: u64, c: u32);
        environ_get(a: u32, b: u32);
        environ_sizes_get(a: u32, b: u32);
        fd_advise(a: u32, b: u64, c: u64, d: u32);
        fd_allocate(a: u32, b: u64, c: u64);
        fd_close(a: u32);
        fd_datasync(a: u32);
        fd_fdstat_get(a: u32, b: u32);
        fd_fdstat_set_flags(a: u32, b: u32);
        fd_fdstat_set_rights(a: u32, b: u64, c: u64);
        fd_filestat_get(a: u32, b: u32);
        fd_filestat_set_size(a: u32, b: u64);
        fd_filestat_set_times(a: u32, b: u64, c: u64, d: u32);
        fd_pread(a: u32, b: u32, c: u32, d: u64, e: u32);
        fd_prestat_dir_name(a: u32, b: u32, c: u32);
        fd_prestat_get(a: u32, b: u32);
        fd_pwrite(a: u32, b: u32, c: u32, d: u64, e: u32);
        fd_read(a: u32, b: u32, c: u32, d: u32);
        fd_readdir(a: u32, b: u32, c: u32, d: u64, e: u32);
        fd_renumber(a: u32, b: u32);
        fd_seek(a: u32, b: i64, c: u32, d: u32);
        fd_sync(a: u32);
        fd_tell(a: u32, b: u32);
        fd_write(a: u32, b: u32, c: u32, d: u32);
        path_create_directory(a: u32, b: u32, c: u32);
        path_filestat_get(a: u32, b: u32, c: u32, d: u32, e: u32);
        path_filestat_set_times(a: u32, b: u32, c: u32, d: u32, e: u64, f: u64, g: u32);
        path_link(a: u32, b: u32, c: u32, d: u32, e: u32, f: u32, g: u32);
        path_open(a: u32, b: u32, c: u32, d: u32, e: u32, f: u64, g: u64, h: u32, i: u32);
        path_readlink(a: u32, b: u32, c: u32, d: u32, e: u32, f: u32);
        path_remove_directory(a: u32, b: u32, c: u32);
        path_rename(a: u32, b: u32, c: u32, d: u32, e: u32, f: u32);
        path_symlink(a: u32, b: u32, c: u32, d: u32, e: u32);
        path_unlink_file(a: u32, b: u32, c: u32);
        poll_oneoff(a: u32, b: u32, c: u32, d: u32);
        proc_raise(a: u32);
        random_get(a: u32, b: u32);
        sched_yield();
    }
    socket_functions! {
        sock_accept(fd, u32, u32);
        sock_recv(fd, u32, u32, u32, u32, u32);
        sock_send(fd, u32, u32, u32, u32);
        sock_shutdown(fd, u32);
    }
}
