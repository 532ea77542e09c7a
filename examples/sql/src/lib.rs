//! A SQL query compiler on `metavar-lang`, over the tables of TPC-H.
//!
//! Text becomes a [`Query`], whose names and types are resolved; that a [`Plan`] of pipelines;
//! that a [`Program`] with one loop a pipeline; and that, on any back end, an [`Executable`].
//!
//! ```
//! use metavar_sql::{Backend, Database, Query, Value};
//!
//! let query = Query::parse("select max(n_name) from nation where n_regionkey = 3")?;
//! let database = Database::generate(0.01, query.columns(), |_, _| {})?;
//! let rows = query.plan(&database)?.lower()?.compile(Backend::JIT)?.run()?;
//! assert_eq!(rows.get(0, 0), Value::Text("UNITED KINGDOM"));
//! # Ok::<(), metavar_sql::Error>(())
//! ```

mod bind;
mod data;
mod date;
mod decimal;
mod error;
mod expr;
mod like;
mod limits;
mod lower;
mod plan;
mod program;
mod query;
mod rows;
mod run;
mod value;

pub use data::{Columns, Database};
pub use date::Date;
pub use decimal::Decimal;
pub use error::Error;
pub use metavar_lang::{Backend, LlvmLevel};
pub use plan::Plan;
pub use program::{Executable, Program};
pub use query::Query;
pub use rows::Rows;
pub use value::Value;
