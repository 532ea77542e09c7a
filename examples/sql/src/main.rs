//! The command `metavar-sql`.

use std::error::Error;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{ArgGroup, Parser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use metavar_lang::Backend;
use metavar_sql::{Columns, Database, Query};

/// Compiles a SQL query and runs it on the tables of TPC-H.
#[derive(Parser)]
#[command(version)]
#[command(group(ArgGroup::new("tables").required(true).args(["tpch", "data"])))]
#[command(group(ArgGroup::new("query").required(true).args(["command", "file"])))]
struct Arguments {
    /// Generate the tables at this scale factor; 1 makes six million line items
    #[arg(long, value_name = "SCALE", allow_negative_numbers = true)]
    tpch: Option<f64>,
    /// Read the tables from dbgen's .tbl files in this directory
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// jit, interp, or with the feature `llvm`, llvm-O0 to llvm-O3 [default: jit, where it runs]
    #[arg(long, value_name = "NAME")]
    backend: Option<Backend>,
    /// Print CSV with a header row, in place of an aligned table
    #[arg(long)]
    csv: bool,
    /// Print the time of each phase to standard error
    #[arg(long)]
    timing: bool,
    /// Print the plan, and do not run it
    #[arg(long)]
    explain: bool,
    /// The query
    #[arg(short, long, value_name = "SQL", allow_hyphen_values = true)]
    command: Option<String>,
    /// A file that holds the query, or - for standard input
    #[arg(short, long, value_name = "FILE")]
    file: Option<PathBuf>,
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        // The reader, such as `head`, has seen enough.
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let sql = read_query(arguments)?;
    let backend = arguments.backend.unwrap_or_else(|| Backend::available()[0]);
    let mut out = BufWriter::new(io::stdout().lock());
    let mut phases = Phases::default();

    let query = phases.time("parse", || Query::parse(&sql))?;
    let database = phases.time("load", || load(arguments, query.columns()))?;
    let plan = phases.time("plan", || query.plan(&database))?;
    if arguments.explain {
        write!(out, "{plan}")?;
    } else {
        let program = phases.time("build", || plan.lower())?;
        let executable = phases.time("compile", || program.compile(backend))?;
        let rows = phases.time("run", || executable.run())?;
        if arguments.csv {
            rows.write_csv(&mut out)?;
        } else {
            rows.write_table(&mut out)?;
        }
    }
    out.flush()?;
    if arguments.timing {
        for (name, time) in phases.0 {
            eprintln!("{name:<8}{:>12.3} ms", time.as_secs_f64() * 1e3);
        }
    }
    Ok(())
}

fn read_query(arguments: &Arguments) -> Result<String, String> {
    match &arguments.file {
        None => Ok(arguments.command.clone().unwrap_or_default()),
        Some(path) if path.as_os_str() == "-" => io::read_to_string(io::stdin())
            .map_err(|error| format!("cannot read standard input: {error}")),
        Some(path) => std::fs::read_to_string(path)
            .map_err(|error| format!("cannot read {}: {error}", path.display())),
    }
}

/// Shows a progress bar meanwhile, if standard error is a terminal.
fn load(arguments: &Arguments, columns: Columns) -> Result<Database, metavar_sql::Error> {
    const STEPS: u64 = 1000;
    let style = ProgressStyle::with_template("{msg:8} {bar:40} {percent:>3}% {elapsed}");
    let bar = ProgressBar::new(STEPS)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear);
    let progress = |table: &str, done: f64| {
        bar.set_position((done * STEPS as f64) as u64);
        bar.set_message(table.to_owned());
    };
    match (arguments.tpch, &arguments.data) {
        (Some(scale), _) => Database::generate(scale, columns, progress),
        (None, Some(directory)) => Database::read(directory, columns, progress),
        (None, None) => unreachable!("clap requires one of them"),
    }
}

#[derive(Default)]
struct Phases(Vec<(&'static str, Duration)>);

impl Phases {
    fn time<T>(&mut self, name: &'static str, phase: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = phase();
        self.0.push((name, start.elapsed()));
        result
    }
}
