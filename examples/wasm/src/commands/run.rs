//! `metavar-wasm run`.

use std::ffi::{OsStr, OsString};
use std::{env, path::Path, process::ExitCode};

use metavar_wasm::{Config, Error, Linker, Store, Val, ValType, Wasi};

use crate::{input, print};

#[derive(clap::Args)]
pub struct Arguments {
    /// Let the guest use the folder HOST, under the name GUEST [default: HOST]
    #[arg(long = "dir", value_name = "HOST::GUEST")]
    folders: Vec<String>,
    /// Set a variable for the guest; NAME alone passes on its value here
    #[arg(long = "env", value_name = "NAME=VALUE")]
    variables: Vec<String>,
    /// Call this export in place of `_start`, with ARGS as its arguments, and print its results
    #[arg(long, value_name = "NAME")]
    invoke: Option<String>,
    /// A module, as `.wasm` or `.wat`; all that follows it goes to the guest
    #[arg(required = true, trailing_var_arg = true, value_names = ["FILE", "ARGS"], num_args = 1..)]
    command: Vec<OsString>,
}

pub fn run(arguments: Arguments) -> Result<ExitCode, Error> {
    match execute(&arguments) {
        Ok(()) => Ok(ExitCode::SUCCESS),
        // The system keeps only the low byte, and a failure must not become a success.
        Err(Error::Exit(status)) if status != 0 && status as u8 == 0 => Ok(ExitCode::FAILURE),
        Err(Error::Exit(status)) => Ok(ExitCode::from(status as u8)),
        Err(error) => Err(error),
    }
}

fn execute(arguments: &Arguments) -> Result<(), Error> {
    let (file, rest) = (Path::new(&arguments.command[0]), &arguments.command[1..]);
    let mut store = Store::new(system(arguments)?);
    let module = input::compile(file, &input::binary(file)?, Config::new())?;
    let mut linker = Linker::new();
    Wasi::add_to_linker(&mut linker, |wasi| wasi);
    let instance = linker.instantiate(&mut store, &module)?;

    if instance.export(&store, "_initialize").is_some()
        && arguments.invoke.as_deref() != Some("_initialize")
    {
        instance
            .typed_func::<(), ()>(&store, "_initialize")?
            .call(&mut store, ())?;
    }
    let Some(name) = &arguments.invoke else {
        // Without `_start`, a module has done its work by being instantiated.
        return match instance.export(&store, "_start") {
            Some(_) => instance
                .func(&store, "_start")?
                .call(&mut store, &[])
                .map(drop),
            None => Ok(()),
        };
    };
    let function = instance.func(&store, name)?;
    let ty = function.ty(&store);
    if rest.len() < ty.params().len() {
        return Err(Error::Usage(format!(
            "too few arguments for `{name}`, whose type is {ty}"
        )));
    }
    let values = ty
        .params()
        .iter()
        .zip(rest)
        .map(|(&ty, text)| parse(ty, text))
        .collect::<Result<Vec<_>, _>>()?;
    function
        .call(&mut store, &values)?
        .into_iter()
        .try_for_each(print)
}

fn system(arguments: &Arguments) -> Result<Wasi, Error> {
    let mut wasi = Wasi::new();
    wasi.inherit_stdio()
        .map_err(|error| Error::System(format!("cannot share the standard streams: {error}")))?;
    for argument in &arguments.command {
        wasi.arg(argument);
    }
    for variable in &arguments.variables {
        if let Some((name, value)) = variable.split_once('=') {
            wasi.env(name, value);
        } else if let Some(value) = env::var_os(variable) {
            wasi.env(variable, value);
        }
    }
    for folder in &arguments.folders {
        let (host, guest) = folder.split_once("::").unwrap_or((folder, folder));
        wasi.preopen(host, guest)
            .map_err(|error| Error::System(format!("cannot open the folder {host}: {error}")))?;
    }
    Ok(wasi)
}

/// An integer may be signed or unsigned, in decimal or after `0x`.
fn parse(ty: ValType, argument: &OsStr) -> Result<Val, Error> {
    let text = argument.to_str().unwrap_or_default();
    let integer = |bits: u32| {
        let value = match text.split_once("0x") {
            Some((sign @ ("" | "-"), digits)) if !digits.starts_with(['-', '+']) => {
                i128::from_str_radix(&format!("{sign}{digits}"), 16)
            }
            _ => text.parse(),
        };
        value
            .ok()
            .filter(|value| (-(1 << (bits - 1))..1 << bits).contains(value))
    };
    let value = match ty {
        ValType::I32 => integer(32).map(|value| Val::I32(value as i32)),
        ValType::I64 => integer(64).map(|value| Val::I64(value as i64)),
        ValType::F32 => text.parse().ok().map(Val::F32),
        ValType::F64 => text.parse().ok().map(Val::F64),
        ValType::FuncRef if text == "null" => Some(Val::FuncRef(None)),
        ValType::ExternRef if text == "null" => Some(Val::ExternRef(None)),
        _ => None,
    };
    value.ok_or_else(|| {
        Error::Usage(format!(
            "`{}` is not a value of type {ty}",
            argument.display()
        ))
    })
}
