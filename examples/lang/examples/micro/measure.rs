//! Timing. The contestants take short turns over many rounds, so that a disturbance of the machine
//! favors none of them.

use std::time::{Duration, Instant};

use metavar_lang::{Backend, Builder, CompileError, Program};

use crate::programs::Micro;

const ROUNDS: usize = 15;
const TURN: Duration = Duration::from_millis(10);

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort_unstable();
    times[times.len() / 2]
}

/// For each contestant, the seconds of its median turn. A turn is the median of as many trials as fit.
fn compete<T>(contestants: &[T], trial: impl Fn(&T) -> Duration) -> Vec<f64> {
    let mut turns = vec![Vec::new(); contestants.len()];
    for _ in 0..ROUNDS {
        for (contestant, turns) in contestants.iter().zip(&mut turns) {
            let (start, mut times) = (Instant::now(), Vec::new());
            while times.is_empty() || start.elapsed() < TURN {
                times.push(trial(contestant));
            }
            turns.push(median(times));
        }
    }
    turns
        .into_iter()
        .map(|turns| median(turns).as_secs_f64())
        .collect()
}

/// For each job, the seconds from a checked AST to code that can be called.
pub fn compile_seconds(jobs: &[(&Program, Backend)]) -> Vec<f64> {
    compete(jobs, |&(program, backend)| {
        let start = Instant::now();
        let _executable = program
            .compile(backend)
            .expect("the benchmarks are within the limits");
        start.elapsed()
    })
}

/// For each back end, the seconds to compile a microbenchmark and to run it.
pub fn measure(micro: &Micro, backends: &[Backend]) -> Result<Vec<(f64, f64)>, CompileError> {
    let builder = Builder::new();
    let function = (micro.build)(&builder);
    let program = builder.finish()?;
    let executables = backends
        .iter()
        .map(|&backend| program.compile(backend))
        .collect::<Result<Vec<_>, _>>()?;
    let run = compete(&executables, |executable| (micro.run)(executable, function));
    let jobs: Vec<_> = backends
        .iter()
        .map(|&backend| (&program, backend))
        .collect();
    Ok(compile_seconds(&jobs).into_iter().zip(run).collect())
}
