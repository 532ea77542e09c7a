//! Fills a table row by row, dropping the columns that are not wanted.

use std::fmt::{Display, Write};

use super::column::Cells;
use super::schema::TableSchema;
use super::{Column, Columns, Dictionary, TABLES, Table};

const ROWS_BETWEEN_REPORTS: usize = 1 << 14;

pub struct Loader<'a> {
    schema: &'static TableSchema,
    columns: Vec<Option<Cells>>,
    rows: usize,
    next_column: usize,
    dictionary: &'a mut Dictionary,
    progress: &'a mut dyn FnMut(f64),
    scratch: String,
}

impl<'a> Loader<'a> {
    pub fn new(
        table: usize,
        wanted: Columns,
        dictionary: &'a mut Dictionary,
        progress: &'a mut dyn FnMut(f64),
    ) -> Self {
        let schema = &TABLES[table];
        let cells = |column| wanted.has(table, column).then(Cells::default);
        Self {
            schema,
            columns: (0..schema.columns.len()).map(cells).collect(),
            rows: 0,
            next_column: 0,
            dictionary,
            progress,
            scratch: String::new(),
        }
    }

    pub fn schema(&self) -> &'static TableSchema {
        self.schema
    }

    /// The names of the columns that are kept.
    pub fn wanted(&self) -> impl Iterator<Item = &'static str> {
        let columns = self.schema.columns.iter().zip(&self.columns);
        columns.filter_map(|(column, cells)| cells.as_ref().map(|_| column.name))
    }

    /// Adds the row's next field, which is a number or a date.
    pub fn word(&mut self, word: impl Into<i64>) {
        if let Some(cells) = &mut self.columns[self.next_column] {
            cells.push(word.into());
        }
        self.next_column += 1;
    }

    /// Adds the row's next field, which is text.
    pub fn display(&mut self, text: impl Display) {
        if let Some(cells) = &mut self.columns[self.next_column] {
            self.scratch.clear();
            write!(self.scratch, "{text}").expect("a string takes any text");
            cells.push(self.dictionary.intern(&self.scratch) as i64);
        }
        self.next_column += 1;
    }

    /// `done` gives the fraction of the table that so many rows are.
    pub fn end_row(&mut self, done: impl FnOnce(usize) -> f64) {
        // Generated code reads every column up to the table's length.
        assert_eq!(self.next_column, self.columns.len());
        self.next_column = 0;
        self.rows += 1;
        if self.rows.is_multiple_of(ROWS_BETWEEN_REPORTS) {
            self.report(done(self.rows));
        }
    }

    pub fn report(&mut self, done: f64) {
        (self.progress)(done.min(1.0));
    }

    pub(super) fn finish(self) -> Table {
        let cells = self.columns.into_iter().map(Option::unwrap_or_default);
        Table {
            rows: self.rows,
            columns: cells.map(Column::new).collect(),
        }
    }
}
