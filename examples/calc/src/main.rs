//! Compiles an expression to machine code and runs it.

use metavar_calc::Function;
use std::io::{self, Write};
use std::{env, error::Error, process::ExitCode};

const USAGE: &str = "usage: metavar-calc EXPRESSION [NAME=VALUE]...
example: metavar-calc '(x + 1) * y' x=2 y=14";

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os()
        .skip(1)
        .map(|a| a.to_string_lossy().into_owned())
        .collect();
    let Some((source, assignments)) = arguments.split_first() else {
        eprintln!("{USAGE}");
        return ExitCode::from(2);
    };
    if let Err(error) = run(source, assignments) {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn run(source: &str, assignments: &[String]) -> Result<(), Box<dyn Error>> {
    if source == "--help" {
        return Ok(writeln!(io::stdout(), "{USAGE}")?);
    }
    let (mut names, mut values) = (Vec::new(), Vec::new());
    for assignment in assignments {
        let malformed = || format!("`{assignment}` is not NAME=NUMBER");
        let (name, value) = assignment.split_once('=').ok_or_else(malformed)?;
        if names.contains(&name) {
            return Err(format!("`{name}` is given twice").into());
        }
        names.push(name);
        values.push(value.parse().map_err(|_| malformed())?);
    }
    let result = Function::compile(source, &names)?.call(&values);
    Ok(writeln!(io::stdout(), "{result}")?)
}
