//! Ends child processes and removes their files, however this process ends.
//!
//! No signal handler could do it: `SIGKILL` has none, and a library must not install any. So two
//! idle shells wait in a chain of pipes that starts here:
//!
//! ```text
//! this process | leader of the children's process group | sweeper
//! ```
//!
//! When the first pipe closes, by `drop` or by death, the leader kills its group, and so itself,
//! the children and whatever they launched. That closes the second pipe, and the sweeper removes
//! the scratch folder.
//!
//! Windows has no such chain. There Ctrl-C reaches every process of the console, and only `drop`
//! removes the folder.

use std::{
    env, io,
    path::Path,
    process::{Child, Command, Stdio},
};

use tempfile::TempDir;

use crate::Error;

/// A scratch folder and a set of processes, neither of which outlives this value.
#[derive(Debug)]
pub(crate) struct Supervisor {
    /// The leader, then the sweeper.
    watchers: Vec<Child>,
    scratch: TempDir,
}

impl Supervisor {
    pub(crate) fn start() -> Result<Self, Error> {
        let parent = env::temp_dir();
        let scratch = std::path::absolute(&parent)
            .and_then(|parent| TempDir::with_prefix_in("metavar-", parent))
            .map_err(|cause| Error::io("make a temporary folder in", parent, cause))?;
        let mut supervisor = Self {
            watchers: Vec::new(),
            scratch,
        };
        if cfg!(unix) {
            supervisor
                .start_watchers()
                .map_err(|cause| Error::io("start", "/bin/sh", cause))?;
        }
        Ok(supervisor)
    }

    fn start_watchers(&mut self) -> io::Result<()> {
        let (leader_ended, leader_lives) = io::pipe()?;
        let leader = watcher("kill -s KILL 0")
            .stdin(Stdio::piped())
            .stdout(leader_lives)
            .spawn()?;
        self.watchers.push(leader);
        // A dying compiler may finish making one more file, hence the second try.
        let sweeper = watcher(r#"rm -rf "$0" 2>/dev/null || { sleep 1; rm -rf "$0"; }"#)
            .arg(self.scratch())
            .stdin(leader_ended)
            .stdout(Stdio::null())
            .spawn()?;
        self.watchers.push(sweeper);
        Ok(())
    }

    /// The absolute path of the scratch folder.
    pub(crate) fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    /// Puts what `command` will spawn under supervision.
    pub(crate) fn adopt(&self, command: &mut Command) {
        if let Some(leader) = self.watchers.first() {
            set_group(command, leader.id());
        }
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        for watcher in &mut self.watchers {
            // Waiting closes the pipe first. A failure means that it has already been reaped.
            let _ = watcher.wait();
        }
    }
}

/// A shell, in a process group of its own, that runs `action` once its input closes.
fn watcher(action: &str) -> Command {
    let mut command = Command::new("/bin/sh");
    let script = format!(
        "PATH=$PATH:/usr/bin:/bin; trap '' HUP INT QUIT TERM TSTP TTIN TTOU; read _; {action}"
    );
    command.arg("-c").arg(script);
    set_group(&mut command, 0);
    command
}

#[cfg(unix)]
fn set_group(command: &mut Command, leader: u32) {
    std::os::unix::process::CommandExt::process_group(command, leader.cast_signed());
}

#[cfg(not(unix))]
fn set_group(_: &mut Command, _: u32) {}
