//! From pipelines to a program of `metavar-lang`.
//!
//! The program is one function, with a loop for each pipeline. Each step wraps the code of those
//! after it, so a row goes from source to sink in variables. A row of a relation is just its
//! number, also in a hash table, and a column is loaded where it is used.

mod aggregate;
mod expression;
mod join;
mod nullable;
mod record;

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use metavar_lang::{self as lang, AnyExpr, Body, Builder, Function, field};
use metavar_lang_checked::Checked;

use crate::error::{Error, Result};
use crate::expr::Expr;
use crate::plan::{Catalog, Pipeline, Sink, Source, Step};
use crate::run::{HashTable, Output, Records, Slot, Texts};
use crate::{Plan, Program};
use nullable::Datum;

type Condition<'b> = lang::Expr<'b, bool>;

struct Lowerer<'a, 'b> {
    f: Body<'b>,
    catalog: Catalog<'a>,
    texts: &'a RefCell<Texts>,
    /// Addition, subtraction and multiplication.
    checked: [Function<(i64, i64), i64>; 3],
    parameters: Parameters<'b>,
    /// The current row of each relation that the pipeline has reached.
    rows: Vec<Option<AnyExpr<'b>>>,
    /// The fields of the current group.
    fields: Vec<Datum<'b>>,
    /// Expressions whose values for the current row are in variables.
    known: HashMap<&'a Expr, Datum<'b>>,
}

#[derive(Clone, Copy)]
struct Parameters<'b> {
    /// One for each pipeline but the last.
    tables: lang::Expr<'b, *mut HashTable>,
    output: lang::Expr<'b, *mut Output>,
    texts: lang::Expr<'b, *const Texts>,
}

impl<'a> Plan<'a> {
    /// Builds the query's program.
    pub fn lower(&self) -> Result<Program<'a>> {
        let catalog = self.catalog;
        let texts = RefCell::new(Texts::new(catalog.database.dictionary.clone()));
        let builder = Builder::new();
        let entry = builder.declare::<fn(*mut HashTable, *mut Output, *const Texts)>("query");
        builder.define(entry, |f, (tables, output, text_pointer)| {
            let mut lowerer = Lowerer {
                f,
                catalog,
                texts: &texts,
                checked: [Checked::Add, Checked::Sub, Checked::Mul].map(|op| builder.node(op)),
                parameters: Parameters {
                    tables,
                    output,
                    texts: text_pointer,
                },
                rows: vec![None; catalog.query.relations.len()],
                fields: Vec::new(),
                known: HashMap::new(),
            };
            if catalog.query.limit != Some(0) {
                for (index, pipeline) in self.pipelines.iter().enumerate() {
                    lowerer.pipeline(index, pipeline);
                }
            }
        });
        let width = |pipeline: &Pipeline| match &pipeline.sink {
            Sink::Build {
                keys, relations, ..
            } => Some(join::record_width(keys, *relations)),
            Sink::Aggregate => Some(aggregate::record_width(catalog.query)),
            Sink::Output => None,
        };
        Ok(Program {
            code: builder
                .finish()
                .map_err(|error| Error::new(error.message()))?,
            entry,
            table_widths: self.pipelines.iter().filter_map(width).collect(),
            texts: Arc::new(texts.into_inner()),
            catalog,
        })
    }
}

/// What a pipeline keeps in variables from before its loop.
struct Prepared<'a, 'b> {
    /// For each step that is a probe.
    filters: Vec<Option<join::KeyFilter<'b>>>,
    groups: Option<aggregate::Groups<'b>>,
    index: usize,
    pipeline: &'a Pipeline,
}

impl<'a, 'b> Lowerer<'a, 'b> {
    fn table(&self, pipeline: usize) -> lang::Expr<'b, HashTable> {
        self.parameters.tables.at(pipeline)
    }

    fn pipeline(&mut self, index: usize, pipeline: &'a Pipeline) {
        let f = self.f;
        let key_filter = |step: &Step| match step {
            Step::Probe(probe) => Some(self.key_filter(probe)),
            Step::Filter(_) => None,
        };
        let prepared = Prepared {
            filters: pipeline.steps.iter().map(key_filter).collect(),
            groups: matches!(pipeline.sink, Sink::Aggregate).then(|| self.begin_groups(index)),
            index,
            pipeline,
        };
        match pipeline.source {
            Source::Relation(relation) => f.for_range(0, self.catalog.rows(relation), |row| {
                self.rows[relation] = Some(row.erase());
                self.steps(&prepared, 0);
            }),
            Source::Groups => self.for_each_group(index - 1, |this| this.steps(&prepared, 0)),
            Source::OneRow => self.steps(&prepared, 0),
        }
        if let Sink::Build { .. } = pipeline.sink {
            let seal = f.builder().host("seal", HashTable::seal);
            f.run(seal, (self.table(index).address(),));
        }
    }

    /// Takes the current row through the steps from `first` on, and into the sink.
    fn steps(&mut self, prepared: &Prepared<'a, 'b>, first: usize) {
        let rest = |this: &mut Self| this.steps(prepared, first + 1);
        match prepared.pipeline.steps.get(first) {
            Some(Step::Filter(condition)) => self.f.if_(self.holds(condition), || rest(self)),
            Some(Step::Probe(probe)) => {
                let filter = prepared.filters[first].expect("each probe has one");
                self.probe(probe, filter, rest);
            }
            None => match (&prepared.pipeline.sink, &prepared.groups) {
                (
                    Sink::Build {
                        keys, relations, ..
                    },
                    _,
                ) => self.build(prepared.index, keys, *relations),
                (_, Some(groups)) => self.aggregate(groups),
                (_, None) => self.output(),
            },
        }
        self.known.clear();
    }

    fn output(&mut self) {
        let (f, query, output) = (self.f, self.catalog.query, self.parameters.output);
        let (slots, width) = Slot::lay_out(&query.outputs, 0);
        let records = output.deref().field(field!(Output, records));
        let record = self.append(records, width, || {
            f.run(f.builder().host("make_room", Output::make_room), (output,));
        });
        self.share(&query.outputs);
        for (expr, slot) in query.outputs.iter().zip(slots) {
            record.datum(slot).set(self.value(expr));
        }
        // Without an order, the first rows are as good as any.
        if let Some(needed) = query.rows_needed().filter(|_| query.order.is_empty()) {
            let used = records.field(field!(Records, used));
            f.if_(used.ge(needed.saturating_mul(width)), || f.return_void());
        }
    }
}
