//! A query's result, and the two ways to print one.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

use crate::error::Result;
use crate::run::{Output, Slot, Texts};
use crate::value::Type;
use crate::{Date, Decimal, Query, Value};

/// The result of a query.
pub struct Rows {
    names: Vec<String>,
    slots: Vec<Slot>,
    words: Vec<i64>,
    width: usize,
    texts: Arc<Texts>,
}

impl Rows {
    pub(crate) fn new(query: &Query, output: &Output, texts: Arc<Texts>) -> Result<Self> {
        let (mut slots, width) = Slot::lay_out(&query.outputs, 0);
        slots.truncate(query.names.len());
        let records = output.sorted();
        let records = records.get(query.offset..).unwrap_or_default();
        // Days are added to dates as plain integers, so they may have left the calendar.
        for slot in slots.iter().filter(|slot| slot.ty == Type::Date) {
            for days in records.iter().filter_map(|record| slot.read(record)) {
                Date::from_days(days)?;
            }
        }
        Ok(Self {
            names: query.names.clone(),
            slots,
            words: records.concat(),
            width,
            texts,
        })
    }

    /// The names of the columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.words.len() / self.width
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// One field.
    ///
    /// # Panics
    ///
    /// If there is no such row or column.
    pub fn get(&self, row: usize, column: usize) -> Value<'_> {
        let slot = self.slots[column];
        let Some(word) = slot.read(&self.words[row * self.width..]) else {
            return Value::Null;
        };
        match slot.ty {
            Type::Null => Value::Null,
            Type::Boolean => Value::Boolean(word != 0),
            Type::Decimal(scale) => Value::Decimal(Decimal { units: word, scale }),
            Type::Double => Value::Double(f64::from_bits(word as u64)),
            Type::Date => Value::Date(Date::from_days(word).expect("`new` checked the dates")),
            Type::Text => Value::Text(self.texts.get(word)),
        }
    }

    /// The fields of one row.
    pub fn row(&self, row: usize) -> impl Iterator<Item = Value<'_>> {
        (0..self.names.len()).map(move |column| self.get(row, column))
    }

    /// Writes CSV with a header row. NULL is an empty field, and an empty text is `""`.
    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        write_csv_row(out, self.names.iter().map(|name| Value::Text(name)))?;
        (0..self.len()).try_for_each(|row| write_csv_row(out, self.row(row)))
    }

    /// Writes a table for people, with numbers aligned to the right.
    pub fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let mut widths: Vec<_> = self.names.iter().map(|name| name.chars().count()).collect();
        for row in 0..self.len() {
            for (width, value) in widths.iter_mut().zip(self.row(row)) {
                *width = value.to_string().chars().count().max(*width);
            }
        }
        let header = self.names.iter().map(|name| Value::Text(name));
        writeln!(out, "{}", self.aligned(header, &widths))?;
        let rules: Vec<_> = widths.iter().map(|&width| "-".repeat(width)).collect();
        writeln!(out, "{}", rules.join("-+-"))?;
        for row in 0..self.len() {
            writeln!(out, "{}", self.aligned(self.row(row), &widths))?;
        }
        let plural = if self.len() == 1 { "" } else { "s" };
        writeln!(out, "({} row{plural})", self.len())
    }

    fn aligned<'a>(&self, values: impl Iterator<Item = Value<'a>>, widths: &[usize]) -> String {
        let cell = |(column, value): (usize, Value)| {
            let text = value.to_string();
            let padding = " ".repeat(widths[column] - text.chars().count());
            match self.slots[column].ty {
                ty if ty.is_number() => padding + &text,
                _ if column + 1 == widths.len() => text,
                _ => text + &padding,
            }
        };
        values.enumerate().map(cell).collect::<Vec<_>>().join(" | ")
    }
}

fn write_csv_row<'a>(
    out: &mut impl Write,
    values: impl Iterator<Item = Value<'a>>,
) -> io::Result<()> {
    for (column, value) in values.enumerate() {
        if column > 0 {
            out.write_all(b",")?;
        }
        match value {
            Value::Null => {}
            Value::Text(text) if text.is_empty() || text.contains([',', '"', '\n', '\r']) => {
                write!(out, "\"{}\"", text.replace('"', "\"\""))?;
            }
            _ => write!(out, "{value}")?,
        }
    }
    writeln!(out)
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = (0..self.len()).map(|row| self.row(row).collect::<Vec<_>>());
        f.debug_list().entries(rows).finish()
    }
}
