//! Random queries. `SQL_SEED=n` tries others, of which a rare one has a `CASE` of sums that DuckDB
//! rounds and we do not.

use fastrand::Rng;

use crate::{TINY, TINY_DATABASE, ask_duckdb, assert_answers, run};

const QUERIES: usize = 300;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integer,
    Decimal,
    Date,
    Text,
}
use Kind::*;

/// A table, with some of its columns and a typical value of each.
type Table = (&'static str, &'static [(&'static str, Kind, &'static str)]);

const TABLES: [Table; 6] = [
    (
        "nation",
        &[
            ("n_nationkey", Integer, "12"),
            ("n_regionkey", Integer, "2"),
            ("n_name", Text, "'IRAN'"),
        ],
    ),
    (
        "supplier",
        &[
            ("s_suppkey", Integer, "5"),
            ("s_acctbal", Decimal, "4192.40"),
            ("s_phone", Text, "'2'"),
        ],
    ),
    (
        "customer",
        &[
            ("c_nationkey", Integer, "9"),
            ("c_acctbal", Decimal, "711.56"),
            ("c_mktsegment", Text, "'FURNITURE'"),
        ],
    ),
    (
        "part",
        &[
            ("p_size", Integer, "21"),
            ("p_retailprice", Decimal, "1000.1"),
            ("p_container", Text, "'MED BOX'"),
        ],
    ),
    (
        "orders",
        &[
            ("o_custkey", Integer, "70"),
            ("o_orderdate", Date, "date '1995-01-31'"),
            ("o_orderpriority", Text, "'2-HIGH'"),
        ],
    ),
    (
        "lineitem",
        &[
            ("l_linenumber", Integer, "3"),
            ("l_quantity", Decimal, "24"),
            ("l_discount", Decimal, "0.05"),
            ("l_shipdate", Date, "date '1996-02-29'"),
            ("l_commitdate", Date, "date '1994-06-30'"),
            ("l_shipmode", Text, "'MAIL'"),
        ],
    ),
];

/// Columns of two tables that can be equated without a huge result.
const LINKS: [[(usize, &str); 2]; 9] = [
    [(0, "n_nationkey"), (1, "s_nationkey")],
    [(0, "n_nationkey"), (2, "c_nationkey")],
    [(0, "n_regionkey"), (0, "n_nationkey")],
    [(1, "s_nationkey"), (2, "c_nationkey")],
    [(2, "c_custkey"), (4, "o_custkey")],
    [(3, "p_size"), (0, "n_nationkey")],
    [(3, "p_partkey"), (2, "c_custkey")],
    [(3, "p_partkey"), (5, "l_partkey")],
    [(4, "o_orderkey"), (5, "l_orderkey")],
];

struct Generator {
    random: Rng,
    /// What an expression can be made of, with a constant to compare each with.
    leaves: Vec<(String, Kind, &'static str)>,
}

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn kind(&mut self) -> Kind {
        self.pick(&[Integer, Decimal, Decimal, Date, Text])
    }

    fn constant(&mut self, kind: Kind) -> String {
        let choices: &[&str] = match kind {
            Integer => &["0", "1", "2", "7", "(-3)", "20"],
            Decimal => &["0.5", "0.045", "(-1.25)", "30.0", "1000.00"],
            Date => &[
                "date '1993-03-31'",
                "date '1996-02-29'",
                "date '1997-12-31'",
            ],
            Text => &["'MAIL'", "'JAPAN'", "'G'", "''", "'3-MEDIUM'"],
        };
        self.pick(choices).into()
    }

    fn value(&mut self, kind: Kind, depth: usize) -> String {
        let Some(below) = depth.checked_sub(1) else {
            let leaves = self.leaves.iter().filter(|leaf| leaf.1 == kind);
            let leaves: Vec<_> = leaves.map(|leaf| leaf.0.clone()).collect();
            let is_constant = leaves.is_empty() || self.random.u8(..5) == 0;
            return if is_constant {
                self.constant(kind)
            } else {
                self.pick(&leaves)
            };
        };
        let first = self.value(kind, below);
        match (self.random.u8(..8), kind) {
            (0, _) => format!("case when {} then {first} end", self.condition(below)),
            (1, _) => {
                let (condition, second) = (self.condition(below), self.value(kind, below));
                format!("case when {condition} then {first} else {second} end")
            }
            (2..5, Integer | Decimal) => {
                let other = self.pick(&[Integer, kind]);
                // In DuckDB, the remainder of very wide decimals is a double.
                let op = self.pick(&["+", "-", "*", if kind == Integer { "%" } else { "-" }]);
                format!("({first} {op} {})", self.value(other, below))
            }
            (5, Integer) => format!(
                "({}::date - {}::date)",
                self.value(Date, 0),
                self.value(Date, 0)
            ),
            (2..5, Date) => {
                let (sign, unit) = (self.pick(&["+", "-"]), self.pick(&["day", "month", "year"]));
                format!(
                    "({first} {sign} interval '{}' {unit})",
                    self.random.u8(..15)
                )
            }
            _ => first,
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        let not = self.pick(&["", "", "not "]);
        let op = self.pick(&["=", "<>", "<", "<=", ">", ">="]);
        let kind = self.kind();
        match self.random.u8(if depth == 0 { 3 } else { 0 }..12) {
            0..3 => {
                let connective = self.pick(&["and", "or"]);
                format!(
                    "({not}({} {connective} {}))",
                    self.condition(below),
                    self.condition(below)
                )
            }
            3 => {
                let [value, low, high] = [depth, 0, 0].map(|depth| self.value(kind, depth));
                format!("({value} {not}between {low} and {high})")
            }
            4 => {
                let list: Vec<_> = (0..self.pick(&[1, 3, 10]))
                    .map(|_| self.constant(kind))
                    .collect();
                format!(
                    "({} {not}in ({}))",
                    self.value(kind, depth),
                    list.join(", ")
                )
            }
            5 => {
                let pattern = self.pick(&["%A%", "M%", "%E", "_A%", "%I_", "%-%I%", "____"]);
                format!("({} {not}like '{pattern}')", self.value(Text, depth))
            }
            6 => format!("({} is {not}null)", self.value(kind, depth)),
            7 | 8 => format!(
                "({} {op} {})",
                self.value(kind, depth),
                self.value(kind, below)
            ),
            _ => {
                let (leaf, _, typical) = self.pick(&self.leaves.clone());
                format!("({leaf} {op} {typical})")
            }
        }
    }

    /// The `FROM` and `WHERE` clauses.
    fn source(&mut self) -> String {
        let mut tables = vec![self.random.usize(..TABLES.len())];
        let (mut from, mut conditions) = (format!("{} t0", TABLES[tables[0]].0), Vec::new());
        let uses_commas = self.random.bool();
        for next in 1..self.random.usize(1..=4) {
            let old = self.random.usize(..tables.len());
            let links = LINKS.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
            let links: Vec<_> = links.filter(|(from, _)| from.0 == tables[old]).collect();
            let ((_, near), (table, far)) = self.pick(&links);
            if table == 5 && tables.contains(&5) {
                break;
            }
            let (name, link) = (TABLES[table].0, format!("t{old}.{near} = t{next}.{far}"));
            if uses_commas {
                from += &format!(", {name} t{next}");
                conditions.push(link);
            } else {
                from += &format!(" join {name} t{next} on {link}");
            }
            tables.push(table);
        }
        self.leaves.clear();
        for (index, &table) in tables.iter().enumerate() {
            let leaf = |&(name, kind, typical)| (format!("t{index}.{name}"), kind, typical);
            self.leaves.extend(TABLES[table].1.iter().map(leaf));
        }
        conditions.extend((0..self.random.usize(..3)).map(|depth| self.condition(depth + 1)));
        if conditions.is_empty() {
            from
        } else {
            format!("{from} where {}", conditions.join(" and "))
        }
    }

    /// Makes keys and aggregates the leaves, and returns `GROUP BY` and `HAVING`.
    fn grouping(&mut self) -> String {
        let mut leaves = vec![("count(*)".to_owned(), Integer, "4")];
        let mut keys = Vec::new();
        for depth in 0..self.random.usize(..3) {
            let (leaf, kind, typical) = self.pick(&self.leaves.clone());
            let key = match depth {
                0 => leaf,
                _ => format!("case when {} then {leaf} end", self.condition(0)),
            };
            keys.push(key.clone());
            leaves.push((key, kind, typical));
        }
        for _ in 0..4 {
            let (_, kind, typical) = self.pick(&self.leaves.clone());
            let of = self.value(kind, 2);
            leaves.push(
                match (self.pick(&["count", "min", "max", "sum", "sum"]), kind) {
                    ("count", _) | ("sum", Date | Text) => (format!("count({of})"), Integer, "4"),
                    (function, _) => (format!("{function}({of})"), kind, typical),
                },
            );
        }
        self.leaves = leaves;
        let group_by = if keys.is_empty() { "" } else { " group by " };
        let having = (self.random.u8(..3) == 0).then(|| format!(" having {}", self.condition(1)));
        format!(
            "{group_by}{}{}",
            keys.join(", "),
            having.unwrap_or_default()
        )
    }

    fn query(&mut self) -> String {
        let mut rest = self.source();
        let is_grouped = self.random.u8(..3) > 0;
        let mut double = self.value(Decimal, 1);
        if is_grouped {
            double = format!("avg({double})");
            rest += &self.grouping();
        }
        let mut outputs = vec![self.pick(&self.leaves.clone()).0, self.condition(1)];
        for depth in 0..3 {
            let kind = self.kind();
            outputs.push(self.value(kind, depth));
        }
        if !is_grouped || self.random.bool() {
            let mut positions: Vec<_> = (1..=outputs.len()).collect();
            self.random.shuffle(&mut positions);
            let key = |position| format!("{position}{}", self.pick(&["", " desc", " nulls first"]));
            let keys: Vec<_> = positions.into_iter().map(key).collect();
            rest += &format!(
                " order by {} limit {}",
                keys.join(", "),
                self.pick(&[1, 20, 200])
            );
        } else {
            // Rounding may differ, so no double decides an order.
            outputs.push(format!("{double} / {}", self.value(Integer, 0)));
        }
        format!("select {} from {rest}", outputs.join(", "))
    }
}

#[test]
fn random_queries_agree_with_duckdb() {
    let seed = std::env::var("SQL_SEED").map_or(1, |seed| seed.parse().unwrap());
    let mut generator = Generator {
        random: Rng::with_seed(seed),
        leaves: Vec::new(),
    };
    let queries: Vec<_> = (0..QUERIES).map(|_| generator.query()).collect();
    let answers = ask_duckdb(TINY, &queries);

    // The engines' numbers have other widths, so one may overflow where the other does not.
    let overflows = |message: String| message.to_lowercase().contains("overflow");
    let backend = metavar_lang::Backend::available()[0];
    let cases = queries.iter().zip(&answers).filter(|(sql, answer)| {
        !overflows(answer["error"].to_string())
            && !run(&TINY_DATABASE, sql, backend).is_err_and(|error| overflows(error.to_string()))
    });
    let cases: Vec<_> = cases.collect();
    assert_answers(&TINY_DATABASE, cases.iter().copied());
    let with_rows = cases
        .iter()
        .filter(|(_, answer)| answer["rows"][0].is_array());
    assert!(cases.len() > QUERIES * 95 / 100 && with_rows.count() > QUERIES / 2);
}
