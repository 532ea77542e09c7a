//! A plan as text.

use std::fmt;

use super::{Plan, Sink, Source, Step};
use crate::data::TABLES;
use crate::expr::{Evaluation, Expr, Op, Test};
use crate::query::Accumulator;
use crate::value::Type;
use crate::{Date, Decimal, Query, Value};

impl fmt::Display for Plan<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let query = self.catalog.query;
        for (index, pipeline) in self.pipelines.iter().enumerate() {
            writeln!(f, "pipeline {}", index + 1)?;
            match pipeline.source {
                Source::Relation(index) => {
                    let (relation, rows) = (&query.relations[index], self.catalog.rows(index));
                    match TABLES[relation.table].name {
                        table if table == relation.name => {
                            writeln!(f, "  scan {table} ({rows} rows)")?
                        }
                        table => writeln!(f, "  scan {table} as {} ({rows} rows)", relation.name)?,
                    }
                }
                Source::Groups => writeln!(f, "  scan the groups of pipeline {index}")?,
                Source::OneRow => writeln!(f, "  one row")?,
            }
            for step in &pipeline.steps {
                self.write_step(f, step)?;
            }
            match &pipeline.sink {
                Sink::Build {
                    keys,
                    estimated_rows,
                    ..
                } => {
                    let keys = query.list(keys, ", ");
                    writeln!(
                        f,
                        "  build a hash table on [{keys}] (about {estimated_rows:.0} rows)"
                    )?;
                }
                Sink::Aggregate => query.write_grouping(f)?,
                Sink::Output => query.write_output(f)?,
            }
        }
        Ok(())
    }
}

impl Plan<'_> {
    fn write_step(&self, f: &mut fmt::Formatter<'_>, step: &Step) -> fmt::Result {
        let query = self.catalog.query;
        match step {
            Step::Filter(condition) => writeln!(f, "  filter {}", query.show(condition)),
            Step::Probe(probe) => {
                if let Some(guard) = &probe.guard {
                    writeln!(f, "  filter {}", query.show(guard))?;
                }
                let (table, keys) = (probe.table + 1, query.list(&probe.keys, ", "));
                match probe.keys.len() {
                    0 => writeln!(f, "  cross join with pipeline {table}"),
                    _ => writeln!(f, "  hash join with pipeline {table} on [{keys}]"),
                }
            }
        }
    }
}

impl Query {
    fn write_grouping(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(grouping) = &self.grouping else {
            return Ok(());
        };
        let each = grouping
            .accumulators
            .iter()
            .map(|each| self.accumulator(each));
        write!(f, "  aggregate [{}]", each.collect::<Vec<_>>().join(", "))?;
        if !grouping.keys.is_empty() {
            write!(f, " by [{}]", self.list(&grouping.keys, ", "))?;
        }
        writeln!(f)
    }

    fn write_output(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "  output [{}]", self.names.join(", "))?;
        for (index, key) in self.order.iter().enumerate() {
            let start = if index == 0 { "sort" } else { "  then" };
            let direction = if key.descending { " descending" } else { "" };
            writeln!(
                f,
                "{start} by {}{direction}",
                self.show(&self.outputs[key.output])
            )?;
        }
        if self.offset > 0 {
            writeln!(f, "offset {}", self.offset)?;
        }
        self.limit
            .map_or(Ok(()), |limit| writeln!(f, "limit {limit}"))
    }

    fn accumulator(&self, accumulator: &Accumulator) -> String {
        let (name, of) = match accumulator {
            Accumulator::CountRows => return "count(*)".into(),
            Accumulator::Count(of) => ("count", of),
            Accumulator::Sum(of) => ("sum", of),
            Accumulator::Min(of) => ("min", of),
            Accumulator::Max(of) => ("max", of),
        };
        format!("{name}({})", self.show(of))
    }

    fn list(&self, exprs: &[Expr], separator: &str) -> String {
        let shown: Vec<_> = exprs.iter().map(|expr| self.show(expr)).collect();
        shown.join(separator)
    }

    /// The operands, in parentheses where they need them.
    fn infix(&self, operands: &[Expr], symbol: &str) -> String {
        let operand = |expr: &Expr| match expr.operands.len() {
            0 => self.show(expr),
            _ => format!("({})", self.show(expr)),
        };
        let shown: Vec<_> = operands.iter().map(operand).collect();
        shown.join(&format!(" {symbol} "))
    }

    /// Much as in SQL. `&` and `|` are an `and` and an `or` that do not branch.
    fn show(&self, expr: &Expr) -> String {
        let operands = &expr.operands[..];
        let first = || self.infix(&operands[..1], "");
        match &expr.op {
            Op::Null => "NULL".into(),
            &Op::Word(word) => constant(word, expr.ty),
            Op::Text(text) => format!("'{}'", text.replace('\'', "''")),
            &Op::Column(id) => {
                let relation = &self.relations[id.relation];
                match self.schema(id).name {
                    name if relation.name == TABLES[relation.table].name => name.into(),
                    name => format!("{}.{name}", relation.name),
                }
            }
            &Op::Field(field) => {
                let grouping = self.grouping.as_ref().expect("only groups have fields");
                match field.checked_sub(grouping.keys.len()) {
                    Some(accumulator) => self.accumulator(&grouping.accumulators[accumulator]),
                    None => self.show(&grouping.keys[field]),
                }
            }
            Op::Aggregate(_) => unreachable!("grouping replaces aggregates"),
            Op::Arithmetic(op) => self.infix(operands, op.symbol()),
            Op::ToDouble => format!("{}::double", first()),
            Op::AddMonths => format!("{} months", self.infix(operands, "+")),
            Op::Extract(part) => format!("{} of {}", format!("{part:?}").to_lowercase(), first()),
            Op::Compare(Test::Equal) => self.infix(operands, "="),
            Op::Compare(Test::Less) => self.infix(operands, "<"),
            Op::Compare(Test::LessOrEqual) => self.infix(operands, "<="),
            &Op::Within(low, high) => {
                let [from, to] = [low, high].map(|word| constant(word, operands[0].ty));
                match (low, high) {
                    (i64::MIN, _) => format!("{} <= {to}", first()),
                    (_, i64::MAX) => format!("{} >= {from}", first()),
                    _ if low == high => format!("{} = {from}", first()),
                    _ => format!("{} between {from} and {to}", first()),
                }
            }
            Op::OneOf => format!("{} in ({})", first(), self.list(&operands[1..], ", ")),
            Op::Like(None) => self.infix(operands, "like"),
            Op::Like(Some(escape)) => format!("{} escape '{escape}'", self.infix(operands, "like")),
            Op::Not => format!("not {}", first()),
            Op::IsNull => format!("{} is null", first()),
            Op::And(Evaluation::Lazy) => self.infix(operands, "and"),
            Op::And(Evaluation::Eager) => self.infix(operands, "&"),
            Op::Or(Evaluation::Lazy) => self.infix(operands, "or"),
            Op::Or(Evaluation::Eager) => self.infix(operands, "|"),
            Op::Case => {
                let arm = |arm: &[Expr]| match arm.len() {
                    2 => format!("when {} ", self.list(arm, " then ")),
                    _ => format!("else {}", self.list(arm, "")),
                };
                format!(
                    "case {} end",
                    operands.chunks(2).map(arm).collect::<String>()
                )
            }
        }
    }
}

fn constant(word: i64, ty: Type) -> String {
    match (ty, Date::from_days(word)) {
        (Type::Boolean, _) => (word != 0).to_string(),
        (Type::Decimal(scale), _) => Decimal { units: word, scale }.to_string(),
        (Type::Double, _) => Value::Double(f64::from_bits(word as u64)).to_string(),
        (Type::Date, Ok(date)) => date.to_string(),
        _ => word.to_string(),
    }
}
