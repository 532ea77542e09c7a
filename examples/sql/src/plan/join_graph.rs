//! A query's conditions, sorted by the relations that they need.

use super::{Catalog, conditions};
use crate::expr::Expr;

pub struct JoinGraph<'a> {
    catalog: Catalog<'a>,
    /// For each relation, the conditions on it alone.
    pub filters: Vec<Vec<Expr>>,
    /// Sets of columns that are all equal, so that `a = b AND b = c` can also join `a` with `c`.
    /// Those with the fewest distinct values come first.
    classes: Vec<Vec<Expr>>,
    /// The remaining conditions, each on several relations.
    edges: Vec<Edge>,
}

pub struct Edge {
    pub condition: Expr,
    selectivity: f64,
}

/// Expressions on the probing and the building side of a join, which must be equal.
type Key<'g> = (&'g Expr, &'g Expr);

fn is_within(relations: u64, set: u64) -> bool {
    relations & !set == 0
}

impl<'a> JoinGraph<'a> {
    pub fn new(catalog: Catalog<'a>, conjuncts: Vec<Expr>) -> Self {
        let mut graph = Self {
            catalog,
            filters: vec![Vec::new(); catalog.query.relations.len()],
            classes: Vec::new(),
            edges: Vec::new(),
        };
        for condition in conjuncts {
            match condition.equality() {
                _ if condition.relations.count_ones() <= 1 => graph.add_filter(condition),
                Some((a, b)) if a.column().and(b.column()).is_some() => graph.equate(a, b),
                _ => {
                    for implied in conditions::implied(&condition) {
                        graph.add_filter(implied);
                    }
                    let selectivity = catalog.selectivity(&condition);
                    graph.edges.push(Edge {
                        condition,
                        selectivity,
                    });
                }
            }
        }
        for mut class in std::mem::take(&mut graph.classes) {
            class.sort_by(|a, b| graph.distinct(a).total_cmp(&graph.distinct(b)));
            // A join tests one member from each side, so each side's own must be equal already.
            for (position, member) in class.iter().enumerate() {
                let is_sibling = |other: &&Expr| other.relations == member.relations;
                if let Some(sibling) = class[..position].iter().find(is_sibling) {
                    graph.add_filter(Expr::equal(sibling.clone(), member.clone()));
                }
            }
            graph.classes.push(class);
        }
        graph
    }

    /// A condition on no relation goes to the first.
    fn add_filter(&mut self, condition: Expr) {
        let relation = super::members(condition.relations).next().unwrap_or(0);
        self.filters[relation].push(condition);
    }

    fn equate(&mut self, a: &Expr, b: &Expr) {
        let mut merged = Vec::new();
        for column in [a, b] {
            match self.classes.iter().position(|class| class.contains(column)) {
                Some(class) => merged.append(&mut self.classes.remove(class)),
                None if merged.contains(column) => {}
                None => merged.push(column.clone()),
            }
        }
        self.classes.push(merged);
    }

    /// The keys of a join, and the other conditions that it is the first to be able to test.
    pub fn conditions(&self, probe: u64, build: u64) -> (Vec<Key<'_>>, Vec<&Edge>) {
        let (mut keys, mut residuals) = (Vec::new(), Vec::new());
        for class in &self.classes {
            let member = |side| {
                class
                    .iter()
                    .find(|member| is_within(member.relations, side))
            };
            keys.extend(member(probe).zip(member(build)));
        }
        for edge in &self.edges {
            let needs = edge.condition.relations;
            if !is_within(needs, probe | build)
                || is_within(needs, probe)
                || is_within(needs, build)
            {
                continue;
            }
            let is_key =
                |a: &Expr, b: &Expr| is_within(a.relations, probe) && is_within(b.relations, build);
            match edge.condition.equality() {
                Some((a, b)) if is_key(a, b) => keys.push((a, b)),
                Some((a, b)) if is_key(b, a) => keys.push((b, a)),
                _ => residuals.push(edge),
            }
        }
        (keys, residuals)
    }

    /// A relation's rows, before and after its filters.
    pub fn scan_rows(&self, relation: usize) -> (f64, f64) {
        let rows = self.catalog.rows(relation) as f64;
        let filters = self.filters[relation].iter();
        let passing: f64 = filters
            .map(|filter| self.catalog.selectivity(filter))
            .product();
        (rows, rows * passing)
    }

    /// The fractions of all pairs of rows that have equal keys, and of those that then pass.
    pub fn join_selectivities(&self, a: u64, b: u64) -> (f64, f64) {
        let (keys, residuals) = self.conditions(a, b);
        let first = self.combinations(keys.iter().map(|key| key.0));
        let second = self.combinations(keys.iter().map(|key| key.1));
        let passing = residuals.iter().map(|edge| edge.selectivity).product();
        (1.0 / first.max(second), passing)
    }

    /// How many values some keys take together. Those of one relation take no more than its rows.
    fn combinations<'e>(&self, keys: impl Iterator<Item = &'e Expr> + Clone) -> f64 {
        let relations = keys.clone().fold(0, |all, key| all | key.relations);
        let of_relation = |relation: usize| {
            let own = keys
                .clone()
                .filter(|key| key.relations >> relation & 1 != 0);
            let combinations: f64 = own.map(|key| self.distinct(key)).product();
            combinations.min(self.catalog.rows(relation).max(1) as f64)
        };
        super::members(relations).map(of_relation).product()
    }

    fn distinct(&self, expr: &Expr) -> f64 {
        match expr.column() {
            Some(id) => self.catalog.column(id).statistics.distinct as f64,
            None => expr
                .operands
                .iter()
                .map(|operand| self.distinct(operand))
                .fold(1.0, f64::max),
        }
    }
}
