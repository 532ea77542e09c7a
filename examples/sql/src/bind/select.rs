//! The clauses of `SELECT`.

use sqlparser::ast::{self, SelectItem};

use super::aggregate::{Regrouper, without_aggregates};
use super::{Binder, at, names, refusal};
use crate::Query;
use crate::error::{Error, Result, fail};
use crate::expr::{Expr, Op};
use crate::query::SortKey;
use crate::value::Type;

#[derive(Default)]
struct Outputs {
    names: Vec<String>,
    exprs: Vec<Expr>,
}

impl Binder {
    pub(super) fn query(mut self, query: &ast::Query) -> Result<Query> {
        let ast::Query {
            with,
            body,
            order_by,
            limit_clause,
            fetch,
            locks,
            for_clause,
            settings,
            format_clause,
            pipe_operators,
        } = query;
        refusal::absent(&[
            (with.is_some(), "WITH (a common table expression)"),
            (fetch.is_some(), "FETCH"),
            (!locks.is_empty() || for_clause.is_some(), "FOR"),
            (settings.is_some(), "SETTINGS"),
            (format_clause.is_some(), "FORMAT"),
            (!pipe_operators.is_empty(), "the pipe operator"),
        ])?;
        let select = match &**body {
            ast::SetExpr::Select(select) => select,
            ast::SetExpr::Query(inner) if order_by.is_none() && limit_clause.is_none() => {
                return self.query(inner);
            }
            ast::SetExpr::Query(_) => return Err(Error::unsupported("a subquery")),
            ast::SetExpr::SetOperation { op, .. } => return Err(Error::unsupported(op)),
            other => return Err(refusal::statement(other)),
        };
        refuse_other_clauses(select)?;

        let mut conditions = Vec::new();
        for item in &select.from {
            self.joined(item, &mut conditions)?;
        }
        let mut outputs = Outputs::default();
        for item in &select.projection {
            self.output(item, &mut outputs).map_err(at(item))?;
        }
        if outputs.exprs.is_empty() {
            fail!("SELECT needs at least one column");
        }
        if let Some(condition) = &select.selection {
            conditions.push(self.row_condition(condition, "WHERE")?);
        }
        let keys = self.group_keys(&select.group_by, &outputs)?;
        self.having_keys = Some(keys.clone());
        let having = select.having.as_ref();
        let having = having
            .map(|having| self.condition(having, "HAVING"))
            .transpose()?;
        self.having_keys = None;
        let order = self.order(order_by.as_ref(), &mut outputs)?;

        let mut grouping = None;
        if self.saw_aggregate || having.is_some() || !keys.is_empty() {
            let mut regrouper = Regrouper::new(&self.relations, keys);
            for output in &mut outputs.exprs {
                *output = regrouper.over_fields(output)?;
            }
            grouping = Some(regrouper.finish(having)?);
        }
        let (offset, limit) = offset_and_limit(limit_clause.as_ref())?;
        Ok(Query {
            relations: self.relations,
            conditions,
            grouping,
            names: outputs.names,
            outputs: outputs.exprs,
            order,
            offset: offset.unwrap_or(0),
            limit,
            columns: self.columns,
        })
    }

    pub(super) fn row_condition(&mut self, condition: &ast::Expr, clause: &str) -> Result<Expr> {
        without_aggregates(self.condition(condition, clause)?, clause).map_err(at(condition))
    }

    fn output(&mut self, item: &SelectItem, outputs: &mut Outputs) -> Result<()> {
        use ast::SelectItemQualifiedWildcardKind::ObjectName;
        let (relations, options) = match item {
            SelectItem::UnnamedExpr(expr) => {
                let bound = self.expression(expr)?;
                let column = bound.column().filter(|_| !self.names_an_alias(expr));
                let mut columns = self.columns_of(0..self.relations.len());
                let name = columns.find(|&(id, _)| Some(id) == column);
                outputs
                    .names
                    .push(name.map_or_else(|| expr.to_string(), |(_, name)| name.to_owned()));
                outputs.exprs.push(bound);
                return Ok(());
            }
            SelectItem::ExprWithAlias { expr, alias } => {
                let bound = self.expression(expr)?;
                self.aliases.push((alias.value.clone(), bound.clone()));
                outputs.names.push(alias.value.clone());
                outputs.exprs.push(bound);
                return Ok(());
            }
            SelectItem::Wildcard(_) if self.relations.is_empty() => fail!("`*` needs FROM"),
            SelectItem::Wildcard(options) => (0..self.relations.len(), options),
            SelectItem::QualifiedWildcard(ObjectName(table), options) => {
                let relation = self.relation(names::simple(table)?)?;
                (relation..relation + 1, options)
            }
            other => return Err(refusal::quoting("the output", other)),
        };
        if !options.to_string().is_empty() {
            return Err(refusal::quoting("`*` with", options));
        }
        for (id, name) in self.columns_of(relations).collect::<Vec<_>>() {
            outputs.names.push(name.to_owned());
            outputs.exprs.push(self.use_column(id));
        }
        Ok(())
    }

    fn names_an_alias(&self, expr: &ast::Expr) -> bool {
        bare_name(expr).is_some_and(|name| self.alias(name).is_some())
    }

    fn group_keys(&mut self, clause: &ast::GroupByExpr, outputs: &Outputs) -> Result<Vec<Expr>> {
        let terms = match clause {
            ast::GroupByExpr::Expressions(terms, modifiers) if modifiers.is_empty() => terms,
            other => return Err(refusal::quoting("the clause", other)),
        };
        let mut keys = Vec::new();
        for term in terms {
            let key = match outputs.at_position(term, "GROUP BY").map_err(at(term))? {
                Some(output) => outputs.exprs[output].clone(),
                None => self.expression(term)?,
            };
            let key = without_aggregates(key, "GROUP BY").map_err(at(term))?;
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        Ok(keys)
    }

    fn order(
        &mut self,
        clause: Option<&ast::OrderBy>,
        outputs: &mut Outputs,
    ) -> Result<Vec<SortKey>> {
        let terms = match clause {
            None => return Ok(Vec::new()),
            Some(ast::OrderBy {
                kind: ast::OrderByKind::Expressions(terms),
                interpolate: None,
            }) => terms,
            Some(other) => return Err(refusal::quoting("the clause", other)),
        };
        let key = |term| self.sort_key(term, outputs).map_err(at(term));
        terms.iter().map(key).collect()
    }

    fn sort_key(&mut self, term: &ast::OrderByExpr, outputs: &mut Outputs) -> Result<SortKey> {
        let ast::OrderByExpr {
            expr,
            options: ast::OrderByOptions { sort, nulls_first },
            with_fill,
        } = term;
        refusal::absent(&[
            (with_fill.is_some(), "WITH FILL"),
            (
                matches!(sort, Some(ast::OrderBySort::Using(_))),
                "ORDER BY ... USING",
            ),
        ])?;
        let output = match outputs.at_position(expr, "ORDER BY")? {
            Some(output) => output,
            None => {
                // On its own, the name of an output hides a column.
                let named = bare_name(expr)
                    .and_then(|name| self.alias(name).or_else(|| outputs.named(name)));
                outputs.find_or_add(named.map_or_else(|| self.expression(expr), Ok)?)
            }
        };
        Ok(SortKey {
            output,
            descending: matches!(sort, Some(ast::OrderBySort::Desc)),
            nulls_first: nulls_first.unwrap_or(false),
        })
    }
}

impl Outputs {
    /// The output that a term names, if the term is a number.
    fn at_position(&self, term: &ast::Expr, clause: &str) -> Result<Option<usize>> {
        match term {
            ast::Expr::Nested(inner) => return self.at_position(inner, clause),
            ast::Expr::Value(_) => {}
            ast::Expr::UnaryOp {
                op: ast::UnaryOperator::Minus,
                expr,
            } if matches!(**expr, ast::Expr::Value(_)) => {}
            _ => return Ok(None),
        }
        let count = self.names.len();
        match term.to_string().parse::<usize>() {
            Ok(position) if (1..=count).contains(&position) => Ok(Some(position - 1)),
            Err(_) if clause == "GROUP BY" => Ok(None),
            _ => {
                fail!("a constant in {clause} must be a position from 1 to {count}, but is {term}")
            }
        }
    }

    /// The output of this name, if there is just one.
    fn named(&self, name: &str) -> Option<Expr> {
        let outputs = self.names.iter().zip(&self.exprs);
        let mut found = outputs.filter(|(each, _)| names::same(each, name));
        let (_, first) = found.next()?;
        found
            .all(|(_, other)| other == first)
            .then(|| first.clone())
    }

    fn find_or_add(&mut self, expr: Expr) -> usize {
        let found = self.exprs.iter().position(|output| *output == expr);
        found.unwrap_or_else(|| {
            self.exprs.push(expr);
            self.exprs.len() - 1
        })
    }
}

fn bare_name(expr: &ast::Expr) -> Option<&str> {
    match expr {
        ast::Expr::Identifier(name) => Some(&name.value),
        ast::Expr::Nested(inner) => bare_name(inner),
        _ => None,
    }
}

fn offset_and_limit(clause: Option<&ast::LimitClause>) -> Result<(Option<usize>, Option<usize>)> {
    match clause {
        None => Ok((None, None)),
        Some(ast::LimitClause::LimitOffset {
            limit,
            offset,
            limit_by,
        }) if limit_by.is_empty() => Ok((
            row_count(offset.as_ref().map(|offset| &offset.value), "OFFSET")?,
            row_count(limit.as_ref(), "LIMIT")?,
        )),
        Some(other) => Err(refusal::quoting("the clause", other)),
    }
}

fn row_count(count: Option<&ast::Expr>, clause: &str) -> Result<Option<usize>> {
    let Some(count) = count else { return Ok(None) };
    let bound = Binder::default().expression(count)?;
    match (bound.op, bound.ty) {
        (Op::Null, _) => Ok(None),
        (Op::Word(count @ 0..), Type::INTEGER) => Ok(Some(count as usize)),
        _ => fail!("{clause} must be a constant integer that is not negative, but is {count}"),
    }
}

fn refuse_other_clauses(select: &ast::Select) -> Result<()> {
    let ast::Select {
        select_token: _,
        optimizer_hints: _,
        distinct,
        select_modifiers,
        top,
        top_before_distinct: _,
        projection: _,
        exclude,
        into,
        from: _,
        lateral_views,
        prewhere,
        selection: _,
        connect_by,
        group_by: _,
        cluster_by,
        distribute_by,
        sort_by,
        having: _,
        named_window,
        qualify,
        window_before_qualify: _,
        value_table_mode,
        flavor,
    } = select;
    refusal::absent(&[
        (
            !matches!(distinct, None | Some(ast::Distinct::All)),
            "SELECT DISTINCT",
        ),
        (select_modifiers.is_some(), "a modifier of SELECT"),
        (top.is_some(), "TOP"),
        (exclude.is_some(), "EXCLUDE"),
        (into.is_some(), "SELECT INTO"),
        (!lateral_views.is_empty(), "LATERAL VIEW"),
        (prewhere.is_some(), "PREWHERE"),
        (!connect_by.is_empty(), "CONNECT BY"),
        (!cluster_by.is_empty(), "CLUSTER BY"),
        (!distribute_by.is_empty(), "DISTRIBUTE BY"),
        (!sort_by.is_empty(), "SORT BY"),
        (!named_window.is_empty(), "WINDOW"),
        (qualify.is_some(), "QUALIFY"),
        (value_table_mode.is_some(), "SELECT AS"),
        (
            *flavor == ast::SelectFlavor::FromFirstNoSelect,
            "FROM without SELECT",
        ),
    ])
}
