//! What a name refers to. Case never matters, even in quotes.

use std::ops::Range;

use sqlparser::ast;

use super::{Binder, refusal};
use crate::data::TABLES;
use crate::error::{Result, fail};
use crate::expr::{ColumnId, Expr, Op};

pub fn same(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b)
}

/// The name, which must have no schema.
pub fn simple(name: &ast::ObjectName) -> Result<&str> {
    match &name.0[..] {
        [ast::ObjectNamePart::Identifier(name)] => Ok(&name.value),
        _ => Err(refusal::quoting("the qualified name", name)),
    }
}

impl Binder {
    pub(super) fn relation(&self, name: &str) -> Result<usize> {
        match self
            .relations
            .iter()
            .position(|each| same(&each.name, name))
        {
            Some(relation) => Ok(relation),
            None => fail!("there is no table `{name}` in FROM"),
        }
    }

    /// Every column of some relations, with its name.
    pub(super) fn columns_of(
        &self,
        relations: Range<usize>,
    ) -> impl Iterator<Item = (ColumnId, &'static str)> {
        relations.flat_map(|relation| {
            let columns = TABLES[self.relations[relation].table]
                .columns
                .iter()
                .enumerate();
            columns.map(move |(column, schema)| (ColumnId { relation, column }, schema.name))
        })
    }

    pub(super) fn use_column(&mut self, id: ColumnId) -> Expr {
        let table = self.relations[id.relation].table;
        self.columns.add(table, id.column);
        Expr::leaf(Op::Column(id), TABLES[table].columns[id.column].ty)
    }

    fn find_column(&self, relations: Range<usize>, name: &str) -> Result<Option<ColumnId>> {
        let mut found = self.columns_of(relations).filter(|each| same(each.1, name));
        match (found.next(), found.next()) {
            (Some((a, _)), Some((b, _))) => {
                let [a, b] = [a, b].map(|id| &self.relations[id.relation].name);
                fail!("the column `{name}` is ambiguous; write `{a}.{name}` or `{b}.{name}`")
            }
            (only, _) => Ok(only.map(|(id, _)| id)),
        }
    }

    pub(super) fn qualified(&mut self, table: &str, name: &str) -> Result<Expr> {
        let relation = self.relation(table)?;
        match self.find_column(relation..relation + 1, name)? {
            Some(id) => Ok(self.use_column(id)),
            None => fail!("`{table}` has no column `{name}`"),
        }
    }

    pub(super) fn alias(&self, name: &str) -> Option<Expr> {
        let found = self.aliases.iter().rfind(|(alias, _)| same(alias, name));
        found.map(|(_, expr)| expr.clone())
    }

    /// A column hides an alias, except in `HAVING`, where only a column that is a key does.
    pub(super) fn unqualified(&mut self, name: &str) -> Result<Expr> {
        let column = match self.find_column(self.innermost..self.relations.len(), name)? {
            None => self.find_column(0..self.innermost, name)?,
            found => found,
        };
        let is_visible = |id| {
            let keys = self.having_keys.as_ref();
            keys.is_none_or(|keys| keys.iter().any(|key| key.column() == Some(id)))
        };
        match (column, self.alias(name)) {
            (Some(id), alias) if alias.is_none() || is_visible(id) => Ok(self.use_column(id)),
            (_, Some(aliased)) => Ok(aliased),
            (_, None) => fail!("there is no column `{name}`"),
        }
    }
}
