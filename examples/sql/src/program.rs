//! A query as a program of the language, and the same program ready to run.

use std::fmt;
use std::sync::Arc;

use metavar_lang::{Backend, Function};

use crate::Rows;
use crate::error::{Error, Result};
use crate::plan::Catalog;
use crate::run::{HashTable, Output, Texts};

/// A query in `metavar-lang`, from [`Plan::lower`](crate::Plan::lower).
pub struct Program<'a> {
    pub(crate) code: metavar_lang::Program,
    /// Takes one table for each of `table_widths`.
    pub(crate) entry: Function<(*mut HashTable, *mut Output, *const Texts), ()>,
    pub(crate) table_widths: Vec<usize>,
    pub(crate) texts: Arc<Texts>,
    /// The code holds the addresses of the database's columns.
    pub(crate) catalog: Catalog<'a>,
}

/// A compiled query, which can be run any number of times.
pub struct Executable<'a> {
    code: metavar_lang::Executable,
    program: &'a Program<'a>,
}

impl Program<'_> {
    /// Compiles the program with one of the language's back ends.
    pub fn compile(&self, backend: Backend) -> Result<Executable<'_>> {
        Ok(Executable {
            code: self.code.compile(backend).map_err(Error::new)?,
            program: self,
        })
    }
}

impl Executable<'_> {
    /// Runs the query. It fails if a number or a date overflows, or memory runs out.
    pub fn run(&self) -> Result<Rows> {
        let program = self.program;
        let (query, texts) = (program.catalog.query, &program.texts);
        let widths = program.table_widths.iter();
        let mut tables: Vec<_> = widths.map(|&width| HashTable::new(width)).collect();
        let mut output = Output::new(query, texts.clone());
        let arguments = (tables.as_mut_ptr(), &raw mut output, Arc::as_ptr(texts));
        // SAFETY: the tables and the output have the shapes that the program was lowered for. It
        // reads each column below the table's length, in a database that is still borrowed.
        unsafe { self.code.call(program.entry, arguments) }.map_err(Error::new)?;
        drop(tables);
        Rows::new(query, &output, texts.clone())
    }
}

impl fmt::Debug for Program<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").finish_non_exhaustive()
    }
}

impl fmt::Debug for Executable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Executable").finish_non_exhaustive()
    }
}
