//! From a query to pipelines.
//!
//! A pipeline takes rows from a source, through filters and probes of hash tables, into a sink.
//! Only sinks store rows, so each pipeline can be one loop.

mod conditions;
mod estimate;
mod explain;
mod filter;
mod join_graph;
mod join_order;

use crate::data::Column;
use crate::error::{Result, fail};
use crate::expr::{ColumnId, Expr};
use crate::{Database, Query};
use filter::Filter;
use join_graph::JoinGraph;
use join_order::{Shape, Tree};

/// How a query will be run on a database. It prints as `--explain` shows it.
#[derive(Debug)]
pub struct Plan<'a> {
    pub(crate) catalog: Catalog<'a>,
    /// In the order in which they run.
    pub(crate) pipelines: Vec<Pipeline>,
}

/// The data behind a query's relations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Catalog<'a> {
    pub query: &'a Query,
    pub database: &'a Database,
}

#[derive(Debug)]
pub(crate) struct Pipeline {
    pub source: Source,
    pub steps: Vec<Step>,
    pub sink: Sink,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Source {
    Relation(usize),
    /// What the pipeline before aggregated.
    Groups,
    /// Stands in for a missing `FROM`.
    OneRow,
}

#[derive(Debug)]
pub(crate) enum Step {
    Filter(Expr),
    Probe(Probe),
}

/// Goes on once for each row of a hash table that has these keys.
#[derive(Debug)]
pub(crate) struct Probe {
    /// The pipeline that built the table.
    pub table: usize,
    pub keys: Vec<Expr>,
    /// The relations whose rows the table holds.
    pub relations: u64,
    /// A filter that shares its branch with the first test of the keys.
    pub guard: Option<Expr>,
}

#[derive(Debug)]
pub(crate) enum Sink {
    Build {
        keys: Vec<Expr>,
        relations: u64,
        estimated_rows: f64,
    },
    Aggregate,
    Output,
}

impl<'a> Catalog<'a> {
    pub fn rows(self, relation: usize) -> usize {
        self.database.rows(self.query.relations[relation].table)
    }

    pub fn column(self, id: ColumnId) -> &'a Column {
        let table = self.query.relations[id.relation].table;
        self.database.column(table, id.column)
    }
}

/// The members of a set of relations.
pub(crate) fn members(mut relations: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (relations != 0).then(|| relations.trailing_zeros() as usize)?;
        relations &= relations - 1;
        Some(first)
    })
}

impl Query {
    /// Chooses the order of joins and filters, by the statistics of the database.
    pub fn plan<'a>(&'a self, database: &'a Database) -> Result<Plan<'a>> {
        if !database.holds(self.columns) {
            fail!("the query reads a column that was not loaded");
        }
        let catalog = Catalog {
            query: self,
            database,
        };
        let mut plan = Plan {
            catalog,
            pipelines: Vec::new(),
        };
        let conditions = conditions::conjuncts(&self.conditions);
        let mut last = if self.relations.is_empty() {
            Open::new(Source::OneRow, Filter::new(catalog, conditions))
        } else {
            let graph = JoinGraph::new(catalog, conditions);
            plan.open(&graph, &join_order::best(&graph))
        };
        if let Some(grouping) = &self.grouping {
            plan.pipelines.push(last.close(Sink::Aggregate));
            let having = conditions::conjuncts(grouping.having.as_slice());
            last = Open::new(Source::Groups, Filter::new(catalog, having));
        }
        plan.pipelines.push(last.close(Sink::Output));
        Ok(plan)
    }
}

/// A pipeline that has no sink yet.
struct Open {
    source: Source,
    steps: Vec<Step>,
    /// Follows the steps.
    filter: Filter,
}

impl Open {
    fn new(source: Source, filter: Filter) -> Self {
        Self {
            source,
            steps: Vec::new(),
            filter,
        }
    }

    fn close(mut self, sink: Sink) -> Pipeline {
        self.steps.extend(self.filter.finish().map(Step::Filter));
        Pipeline {
            source: self.source,
            steps: self.steps,
            sink,
        }
    }
}

impl Plan<'_> {
    /// The pipeline that yields the rows of a tree. Those that it probes are added to the plan.
    fn open(&mut self, graph: &JoinGraph, tree: &Tree) -> Open {
        let (probe, build) = match &tree.shape {
            &Shape::Scan(relation) => {
                let filter = Filter::new(self.catalog, graph.filters[relation].clone());
                return Open::new(Source::Relation(relation), filter);
            }
            Shape::Join { probe, build } => (probe, build),
        };
        let (keys, residuals) = graph.conditions(probe.relations, build.relations);
        let (probe_keys, build_keys): (Vec<_>, Vec<_>) = keys
            .into_iter()
            .map(|(a, b)| (a.clone(), b.clone()))
            .unzip();

        let built = self.open(graph, build).close(Sink::Build {
            keys: build_keys,
            relations: build.relations,
            estimated_rows: build.rows,
        });
        let table = self.pipelines.len();
        self.pipelines.push(built);

        let mut open = self.open(graph, probe);
        // With a guard, the keys are computed for rows that fail it, so they must be harmless.
        let is_harmless = probe_keys.iter().all(|key| key.column().is_some());
        let guard = is_harmless
            .then(|| open.filter.take_unpredictable())
            .flatten();
        open.steps.extend(open.filter.finish().map(Step::Filter));
        open.steps.push(Step::Probe(Probe {
            table,
            keys: probe_keys,
            relations: build.relations,
            guard,
        }));
        open.filter = Filter::new(
            self.catalog,
            residuals
                .into_iter()
                .map(|each| each.condition.clone())
                .collect(),
        );
        open
    }
}
