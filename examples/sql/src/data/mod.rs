//! Tables in memory, stored by column.

mod column;
mod dictionary;
mod generate;
mod loader;
mod schema;
mod tbl;

use std::fmt;
use std::sync::Arc;

pub(crate) use column::Column;
pub(crate) use dictionary::Dictionary;
use loader::Loader;
pub use schema::Columns;
pub(crate) use schema::{ColumnSchema, TABLES};

use crate::error::Result;

/// The tables of TPC-H, or those of their columns that some queries need.
pub struct Database {
    loaded: Columns,
    tables: Vec<Table>,
    pub(crate) dictionary: Arc<Dictionary>,
}

struct Table {
    rows: usize,
    /// One that is not loaded is empty.
    columns: Vec<Column>,
}

impl Database {
    fn load(
        columns: Columns,
        mut progress: impl FnMut(&str, f64),
        mut fill: impl FnMut(&mut Loader) -> Result<()>,
    ) -> Result<Self> {
        let mut dictionary = Dictionary::default();
        let mut tables = Vec::new();
        for (table, schema) in TABLES.iter().enumerate() {
            let mut progress = |done| progress(schema.name, done);
            let mut loader = Loader::new(table, columns, &mut dictionary, &mut progress);
            if columns.has_table(table) {
                loader.report(0.0);
                fill(&mut loader)?;
            }
            tables.push(loader.finish());
        }
        Ok(Self {
            loaded: columns,
            tables,
            dictionary: Arc::new(dictionary),
        })
    }

    pub(crate) fn holds(&self, columns: Columns) -> bool {
        self.loaded | columns == self.loaded
    }

    pub(crate) fn rows(&self, table: usize) -> usize {
        self.tables[table].rows
    }

    pub(crate) fn column(&self, table: usize, column: usize) -> &Column {
        &self.tables[table].columns[column]
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let tables = TABLES.iter().zip(&self.tables);
        let sizes = tables.map(|(schema, table)| (schema.name, table.rows));
        f.debug_map().entries(sizes).finish()
    }
}
