//! The `FROM` clause.

use sqlparser::ast::{self, JoinConstraint, JoinOperator, TableFactor};

use super::{Binder, at, names, refusal};
use crate::data::TABLES;
use crate::error::{Error, Result, fail};
use crate::expr::Expr;
use crate::limits;
use crate::query::Relation;

impl Binder {
    /// Adds the relations of one item of `FROM`, and the conditions of its joins.
    pub(super) fn joined(
        &mut self,
        item: &ast::TableWithJoins,
        conditions: &mut Vec<Expr>,
    ) -> Result<()> {
        let ast::TableWithJoins { relation, joins } = item;
        let first = self.relations.len();
        self.factor(relation, conditions).map_err(at(relation))?;
        for join in joins {
            let condition = join_condition(join).map_err(at(join))?;
            self.factor(&join.relation, conditions).map_err(at(join))?;
            if let Some(condition) = condition {
                self.innermost = first;
                conditions.push(self.row_condition(condition, "ON")?);
                self.innermost = 0;
            }
        }
        Ok(())
    }

    fn factor(&mut self, factor: &TableFactor, conditions: &mut Vec<Expr>) -> Result<()> {
        match factor {
            TableFactor::Table {
                name,
                alias,
                args,
                with_hints,
                version,
                with_ordinality,
                partitions,
                json_path,
                sample,
                index_directives,
                inheritance,
            } => {
                refusal::absent(&[
                    (args.is_some(), "a table function"),
                    (
                        !with_hints.is_empty() || !index_directives.is_empty(),
                        "a table hint",
                    ),
                    (version.is_some(), "a table version"),
                    (*with_ordinality, "WITH ORDINALITY"),
                    (!partitions.is_empty(), "PARTITION"),
                    (json_path.is_some(), "a JSON path"),
                    (sample.is_some(), "TABLESAMPLE"),
                    (inheritance.is_some(), "table inheritance"),
                ])?;
                self.add_relation(names::simple(name)?, alias.as_ref())
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                refusal::absent(&[(alias.is_some(), "an alias for a join")])?;
                self.joined(table_with_joins, conditions)
            }
            TableFactor::Derived { .. } => Err(Error::unsupported("a subquery in FROM")),
            other => Err(refusal::quoting("the table", other)),
        }
    }

    fn add_relation(&mut self, table_name: &str, alias: Option<&ast::TableAlias>) -> Result<()> {
        let Some(table) = TABLES
            .iter()
            .position(|table| names::same(table.name, table_name))
        else {
            let tables = TABLES.map(|table| table.name).join(", ");
            fail!("there is no table `{table_name}`; the tables are {tables}");
        };
        let name = match alias {
            Some(ast::TableAlias {
                explicit: _,
                name,
                columns,
                at,
            }) => {
                refusal::absent(&[
                    (!columns.is_empty(), "a list of column aliases"),
                    (at.is_some(), "AT"),
                ])?;
                name.value.clone()
            }
            None => TABLES[table].name.to_owned(),
        };
        if self
            .relations
            .iter()
            .any(|other| names::same(&other.name, &name))
        {
            fail!("two tables are named `{name}`; give one another alias");
        }
        if self.relations.len() == limits::RELATIONS {
            fail!("the query has more than {} tables", limits::RELATIONS);
        }
        self.columns.add_table(table);
        self.relations.push(Relation { table, name });
        Ok(())
    }
}

fn join_condition(join: &ast::Join) -> Result<Option<&ast::Expr>> {
    let ast::Join {
        relation: _,
        global: false,
        join_operator,
    } = join
    else {
        return Err(refusal::join(join));
    };
    match join_operator {
        JoinOperator::CrossJoin(JoinConstraint::None) => Ok(None),
        JoinOperator::Join(constraint) | JoinOperator::Inner(constraint) => match constraint {
            JoinConstraint::On(condition) => Ok(Some(condition)),
            JoinConstraint::Natural => Err(Error::unsupported("NATURAL JOIN")),
            JoinConstraint::Using(_) | JoinConstraint::UsingAlias(..) => {
                Err(Error::unsupported("JOIN ... USING"))
            }
            JoinConstraint::None => fail!("JOIN needs ON; write CROSS JOIN for every pair of rows"),
        },
        _ => Err(refusal::join(join)),
    }
}
