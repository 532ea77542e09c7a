//! Tables from dbgen's `.tbl` files: a row a line, with `|` after each field.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use super::loader::Loader;
use super::{Columns, Database};
use crate::error::{Error, Result, fail};
use crate::value::Type;
use crate::{Date, Decimal};

impl Database {
    /// Reads some columns from `lineitem.tbl` and its fellows in a directory. Only the files that
    /// hold those columns are opened, but all of their fields are checked.
    ///
    /// `progress` is told now and then a table's name and the fraction of it that is done.
    pub fn read(
        directory: &Path,
        columns: Columns,
        progress: impl FnMut(&str, f64),
    ) -> Result<Self> {
        if !directory.is_dir() {
            fail!("{} is not a directory", directory.display());
        }
        Self::load(columns, progress, |table| {
            let path = directory.join(format!("{}.tbl", table.schema().name));
            read_file(&path, table)
        })
    }
}

fn read_file(path: &Path, table: &mut Loader) -> Result<()> {
    let unreadable = |error| Error::new(format_args!("cannot read {}: {error}", path.display()));
    let file = File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    let mut reader = BufReader::with_capacity(1 << 16, file);
    let (mut line, mut bytes_read, mut final_bars) = (Vec::new(), 0, None);
    for number in 1u64.. {
        line.clear();
        if reader.read_until(b'\n', &mut line).map_err(unreadable)? == 0 {
            break;
        }
        bytes_read += line.len();
        let bad = |cause| Error::new(format_args!("{}:{number}: {cause}", path.display()));
        let text = str::from_utf8(&line).map_err(|_| bad(Error::new("the line is not UTF-8")))?;
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches(['\n', '\r']);
        if !text.is_empty() {
            // Some builds of dbgen write no bar after the last field.
            let final_bar = *final_bars.get_or_insert(text.ends_with('|'));
            read_row(text, final_bar, table).map_err(bad)?;
            table.end_row(|_| bytes_read as f64 / size as f64);
        }
    }
    Ok(())
}

fn read_row(line: &str, final_bar: bool, table: &mut Loader) -> Result<()> {
    let columns = table.schema().columns;
    let stripped = line.strip_suffix('|').filter(|_| final_bar);
    let fields = stripped.unwrap_or(line);
    let count = fields.bytes().filter(|&byte| byte == b'|').count() + 1;
    if count != columns.len() {
        fail!("expected {} fields, but found {count}", columns.len());
    }
    if final_bar && stripped.is_none() {
        fail!("the row does not end with `|`, as the first does; is it cut short?");
    }
    for (field, column) in fields.split('|').zip(columns) {
        let word = match column.ty {
            Type::Decimal(scale) => Decimal::parse(field).and_then(|number| number.units_at(scale)),
            Type::Date => Date::parse(field).map(Date::days),
            _ => {
                table.display(field);
                continue;
            }
        };
        let (name, ty) = (column.name, column.ty);
        match (word, ty) {
            (Some(word), _) => table.word(word),
            (None, Type::Decimal(scale @ 1..)) => {
                fail!("{name} must be {ty} of at most {scale} places, but is {field:?}")
            }
            (None, _) => fail!("{name} must be {ty}, but is {field:?}"),
        }
    }
    Ok(())
}
