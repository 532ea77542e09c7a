//! The tables of TPC-H. No column holds a NULL.

use std::ops::BitOr;

use crate::value::Type;

pub struct TableSchema {
    pub name: &'static str,
    pub columns: &'static [ColumnSchema],
}

pub struct ColumnSchema {
    pub name: &'static str,
    pub ty: Type,
}

const fn integer(name: &'static str) -> ColumnSchema {
    let ty = Type::INTEGER;
    ColumnSchema { name, ty }
}

const fn decimal(name: &'static str) -> ColumnSchema {
    let ty = Type::Decimal(2);
    ColumnSchema { name, ty }
}

const fn date(name: &'static str) -> ColumnSchema {
    let ty = Type::Date;
    ColumnSchema { name, ty }
}

const fn text(name: &'static str) -> ColumnSchema {
    let ty = Type::Text;
    ColumnSchema { name, ty }
}

pub const TABLES: [TableSchema; 8] = [
    TableSchema {
        name: "region",
        columns: &[integer("r_regionkey"), text("r_name"), text("r_comment")],
    },
    TableSchema {
        name: "nation",
        columns: &[
            integer("n_nationkey"),
            text("n_name"),
            integer("n_regionkey"),
            text("n_comment"),
        ],
    },
    TableSchema {
        name: "supplier",
        columns: &[
            integer("s_suppkey"),
            text("s_name"),
            text("s_address"),
            integer("s_nationkey"),
            text("s_phone"),
            decimal("s_acctbal"),
            text("s_comment"),
        ],
    },
    TableSchema {
        name: "customer",
        columns: &[
            integer("c_custkey"),
            text("c_name"),
            text("c_address"),
            integer("c_nationkey"),
            text("c_phone"),
            decimal("c_acctbal"),
            text("c_mktsegment"),
            text("c_comment"),
        ],
    },
    TableSchema {
        name: "part",
        columns: &[
            integer("p_partkey"),
            text("p_name"),
            text("p_mfgr"),
            text("p_brand"),
            text("p_type"),
            integer("p_size"),
            text("p_container"),
            decimal("p_retailprice"),
            text("p_comment"),
        ],
    },
    TableSchema {
        name: "partsupp",
        columns: &[
            integer("ps_partkey"),
            integer("ps_suppkey"),
            integer("ps_availqty"),
            decimal("ps_supplycost"),
            text("ps_comment"),
        ],
    },
    TableSchema {
        name: "orders",
        columns: &[
            integer("o_orderkey"),
            integer("o_custkey"),
            text("o_orderstatus"),
            decimal("o_totalprice"),
            date("o_orderdate"),
            text("o_orderpriority"),
            text("o_clerk"),
            integer("o_shippriority"),
            text("o_comment"),
        ],
    },
    TableSchema {
        name: "lineitem",
        columns: &[
            integer("l_orderkey"),
            integer("l_partkey"),
            integer("l_suppkey"),
            integer("l_linenumber"),
            decimal("l_quantity"),
            decimal("l_extendedprice"),
            decimal("l_discount"),
            decimal("l_tax"),
            text("l_returnflag"),
            text("l_linestatus"),
            date("l_shipdate"),
            date("l_commitdate"),
            date("l_receiptdate"),
            text("l_shipinstruct"),
            text("l_shipmode"),
            text("l_comment"),
        ],
    },
];

/// A set of the schema's columns. `|` joins two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Columns {
    /// A table may be needed just to count its rows.
    tables: u8,
    columns: [u16; TABLES.len()],
}

impl Columns {
    /// Every column of every table.
    pub const ALL: Self = Self {
        tables: u8::MAX,
        columns: [u16::MAX; TABLES.len()],
    };

    pub(crate) fn add_table(&mut self, table: usize) {
        self.tables |= 1 << table;
    }

    pub(crate) fn add(&mut self, table: usize, column: usize) {
        self.columns[table] |= 1 << column;
    }

    pub(crate) fn has_table(self, table: usize) -> bool {
        self.tables >> table & 1 != 0
    }

    pub(crate) fn has(self, table: usize, column: usize) -> bool {
        self.columns[table] >> column & 1 != 0
    }
}

impl BitOr for Columns {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            tables: self.tables | other.tables,
            columns: std::array::from_fn(|table| self.columns[table] | other.columns[table]),
        }
    }
}
