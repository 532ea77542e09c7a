//! The time and memory that a command takes, with all the processes that it starts.

use std::{
    fs,
    process::Command,
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::{Duration, Instant},
};

const SAMPLING_PERIOD: Duration = Duration::from_millis(50);

pub struct Cost {
    pub seconds: f64,
    /// The greatest sum, over the processes alive at one time, of each one's own peak so far.
    pub peak_bytes: u64,
}

/// Runs `command`, which must succeed.
pub fn measure(command: &mut Command) -> Cost {
    let start = Instant::now();
    let mut child = command.spawn().expect("the command starts");
    let (process, ended) = (child.id(), AtomicBool::new(false));
    thread::scope(|scope| {
        let sampler = scope.spawn(|| {
            let mut peak = 0;
            while !ended.load(Ordering::Relaxed) {
                peak = peak.max(tree_peak_bytes(process));
                thread::sleep(SAMPLING_PERIOD);
            }
            peak
        });
        let status = child.wait();
        let seconds = start.elapsed().as_secs_f64();
        ended.store(true, Ordering::Relaxed);
        assert!(
            status.is_ok_and(|status| status.success()),
            "{command:?} failed"
        );
        Cost {
            seconds,
            peak_bytes: sampler.join().unwrap(),
        }
    })
}

fn tree_peak_bytes(root: u32) -> u64 {
    let entries = fs::read_dir("/proc").expect("this is Linux").flatten();
    // Each process's number, its parent's, and its peak in KiB.
    let processes: Vec<[u64; 3]> = entries
        .filter_map(|entry| {
            entry.file_name().to_str()?.parse::<u32>().ok()?;
            let status = fs::read_to_string(entry.path().join("status")).ok()?;
            let field = |name| {
                status
                    .split_once(name)?
                    .1
                    .split_whitespace()
                    .next()?
                    .parse()
                    .ok()
            };
            Some([field("\nPid:")?, field("\nPPid:")?, field("\nVmHWM:")?])
        })
        .collect();
    let (mut pending, mut kibibytes) = (vec![u64::from(root)], 0);
    while let Some(member) = pending.pop() {
        for &[process, parent, peak] in &processes {
            if process == member {
                kibibytes += peak;
            } else if parent == member {
                pending.push(process);
            }
        }
    }
    kibibytes * 1024
}
