//! `metavar run`

use std::{path::PathBuf, time::Duration};

use metavar_cli::{Error, run::Run};

use super::{console, library_file::LibraryFile};

const DETAILS: &str = "\
A step is one argument, '[LABEL:] NAME KEY=VALUE ...'. Its keys are the generator's metavars, holes
and exits. An exit or a label hole takes a label; a label hole also takes a jump table, [a,b,c]; a
function hole takes the name of an import. The first exit leads to the next step unless it is given
a label; any other exit without a label ends the run.

Registers start at zero, and each pinned pointer at its own region of zeroes. An address is
NAME[+OFFSET], where NAME is a pinned pointer or `scratch`, a spare region. `registers` is the
address that an escape exit takes. Unsigned hexadecimal gives raw bits. A float register takes an
f64, or an f32 written as 1.5f32.

Examples:
  metavar run calc.stencils r0=7 'binary_const T=i32 op=Sub n=0 k=9'
  metavar run calc.stencils 'top: binary_const T=i64 op=Sub n=0 k=1' r0=9 \\
      'branch_above n=0 k=2 taken=top'
  metavar run calc.stencils --set frame:i32=5,6 'load T=i32 n=0 slot=4' --show 'frame:i32[2]'";

/// Stitch stencils together, run them, and print the exit and the registers
#[derive(clap::Args)]
#[command(after_help = DETAILS)]
pub struct Arguments {
    /// The library. Running it means trusting it
    #[arg(value_name = "LIB")]
    library: PathBuf,
    /// Steps, and first values of registers such as r0=7, f0=1.5 or frame=scratch+16
    #[arg(value_name = "REGISTER=VALUE|STEP", required = true)]
    words: Vec<String>,
    /// Fill memory before the run; TYPE is u64 unless given
    #[arg(long, value_name = "ADDRESS[:TYPE]=VALUE,...")]
    set: Vec<String>,
    /// Print memory after the run
    #[arg(long, value_name = "ADDRESS[:TYPE[COUNT]]")]
    show: Vec<String>,
    /// The size of each region
    #[arg(long, value_name = "BYTES", default_value_t = Run::DEFAULT_MEMORY_SIZE)]
    memory_size: usize,
    /// The processor time after which the code is stopped
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value_t = Run::DEFAULT_TIMEOUT.as_secs_f64())]
    timeout: f64,
    /// Bind an import to an address, such as that of data in `scratch`
    #[arg(long, value_name = "NAME=ADDRESS")]
    import: Vec<String>,
    /// Look for imports in this shared library or ELF object before the C library, libm and the builtins
    #[arg(long, value_name = "FILE")]
    import_from: Vec<PathBuf>,
    /// Print the result as JSON, in raw bits
    #[arg(long)]
    json: bool,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let valid = |&seconds: &f64| seconds > 0.0 && Duration::try_from_secs_f64(seconds).is_ok();
    text.parse()
        .ok()
        .filter(valid)
        .ok_or("expected a positive number of seconds")
}

pub fn run(arguments: Arguments) -> Result<(), Error> {
    let file = LibraryFile::read(&arguments.library)?;
    let library = file.open()?;
    let run = Run::new(arguments.words)
        .memory_size(arguments.memory_size)
        .timeout(Duration::from_secs_f64(arguments.timeout));
    let run = arguments.set.into_iter().fold(run, Run::set);
    let run = arguments.show.into_iter().fold(run, Run::show);
    let run = arguments.import.into_iter().fold(run, Run::import);
    let run = arguments
        .import_from
        .into_iter()
        .fold(run, Run::import_from);
    // SAFETY: the user has asked for these very files to be run.
    let report = unsafe { run.execute(&library) }?;
    if arguments.json {
        console::print_json(&report)
    } else {
        console::print(report)
    }
}
