//! The embedded language: copy-and-patch against the interpreter and LLVM, what each of its
//! optimizations gives, and how compiling scales.
//!
//! ```text
//! ci/bench lang [backends | breakdown | scaling]...
//! ```

mod heap;
#[path = "../../../../examples/lang/examples/micro/measure.rs"]
mod measure;
#[path = "../../../../examples/lang/examples/micro/programs.rs"]
mod programs;

use std::error::Error;

use measure::{compile_seconds, measure};
use metavar_lang::{Backend, Builder, LlvmLevel, Optimization, Optimizations, Program};

type Outcome = Result<(), Box<dyn Error>>;

fn main() -> Outcome {
    let mut parts: Vec<_> = std::env::args().skip(1).collect();
    if parts.is_empty() {
        parts = ["backends", "breakdown", "scaling"]
            .map(String::from)
            .into();
    }
    for part in parts {
        match part.as_str() {
            "backends" => backends()?,
            "breakdown" => breakdown()?,
            "scaling" => scaling()?,
            _ => {
                return Err(
                    format!("`{part}` is not one of backends, breakdown and scaling").into(),
                );
            }
        }
        println!();
    }
    Ok(())
}

fn backends() -> Outcome {
    /// As in the paper, compiling many copies at once hides LLVM's cost for each module.
    const COPIES: usize = 100;
    println!(
        "| program | back end | compile, µs | × jit | × jit, {COPIES} copies | run, ms | × jit |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|");
    for micro in &programs::ALL {
        let builder = Builder::new();
        (0..COPIES).for_each(|_| _ = (micro.build)(&builder));
        let copies = builder.finish()?;
        let backends = Backend::available();
        let times = measure(micro, &backends)?;
        // The optimizing levels take seconds on so many.
        let batches = compile_seconds(
            &backends[..3]
                .iter()
                .map(|&backend| (&copies, backend))
                .collect::<Vec<_>>(),
        );
        let jit = (times[0].0, batches[0], times[0].1);
        for (row, (backend, (compile, run))) in backends.iter().zip(times).enumerate() {
            let batch = batches
                .get(row)
                .map_or(String::new(), |batch| format!("{:.1}", batch / jit.1));
            println!(
                "| {} | {backend} | {:.2} | {:.1} | {batch} | {:.2} | {:.2} |",
                micro.name,
                compile * 1e6,
                compile / jit.0,
                run * 1e3,
                run / jit.2,
            );
        }
    }
    Ok(())
}

/// Each row switches off one more optimization.
fn breakdown() -> Outcome {
    println!(
        "| run time, × jit | {} |",
        programs::ALL.map(|micro| micro.name).join(" | ")
    );
    println!("|---|--:|--:|--:|");
    let mut sets = vec![Optimizations::ALL];
    for &optimization in Optimization::ALL {
        sets.push(sets[sets.len() - 1].without(optimization));
    }
    let backends: Vec<_> = sets.into_iter().map(Backend::Jit).collect();
    let columns = programs::ALL
        .iter()
        .map(|micro| measure(micro, &backends))
        .collect::<Result<Vec<_>, _>>()?;
    for (row, optimization) in (1..).zip(Optimization::ALL) {
        let ratios: Vec<_> = columns
            .iter()
            .map(|times| format!("{:.2}", times[row].1 / times[0].1))
            .collect();
        println!(
            "| and no `{}` | {} |",
            optimization.name(),
            ratios.join(" | ")
        );
    }
    Ok(())
}

/// The paper's program: a run of statements that each add one variable to another.
fn increments(statements: usize) -> Result<Program, Box<dyn Error>> {
    let builder = Builder::new();
    builder.function::<fn(i32, i32) -> i32>("increments", |f, (mut a, mut b)| {
        for _ in 0..statements / 2 {
            a += b;
            b += a;
        }
        f.return_(b);
    });
    Ok(builder.finish()?)
}

fn scaling() -> Outcome {
    const SIZES: [usize; 4] = [10_000, 50_000, 200_000, 800_000];
    let (mut programs, mut memory) = (Vec::new(), Vec::new());
    for statements in SIZES {
        let (program, ast, _) = heap::watch(|| increments(statements));
        let program = program?;
        // A new thread has no buffers left from earlier compilations.
        let compile =
            || std::thread::scope(|scope| scope.spawn(|| program.compile(Backend::JIT)).join());
        let (executable, _, peak) = heap::watch(compile);
        let code = executable
            .map_err(|_| "the compiler panicked")??
            .machine_code()
            .map_or(0, <[u8]>::len);
        memory.push([ast, peak, code].map(|bytes| bytes as f64 / statements as f64));
        programs.push(program);
    }
    let seconds = |backend, count| {
        compile_seconds(
            &programs[..count]
                .iter()
                .map(|program| (program, backend))
                .collect::<Vec<_>>(),
        )
    };
    // LLVM takes seconds on the larger programs.
    let (jit, llvm) = (
        seconds(Backend::JIT, SIZES.len()),
        seconds(Backend::Llvm(LlvmLevel::O0), 2),
    );
    println!(
        "| statements | jit, ms | × first | llvm-O0, ms | bytes a statement: AST | compiler's peak | code |"
    );
    println!("|--:|--:|--:|--:|--:|--:|--:|");
    for (row, (statements, [ast, peak, code])) in SIZES.into_iter().zip(memory).enumerate() {
        let llvm = llvm
            .get(row)
            .map_or(String::new(), |seconds| format!("{:.0}", seconds * 1e3));
        let (time, growth) = (jit[row] * 1e3, jit[row] / jit[0]);
        println!(
            "| {statements} | {time:.3} | {growth:.1} | {llvm} | {ast:.0} | {peak:.1} | {code:.1} |"
        );
    }
    Ok(())
}
