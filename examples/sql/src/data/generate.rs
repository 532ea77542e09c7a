//! Tables from the crate `tpchgen`, which writes what dbgen does.

use tpchgen::distribution::Distributions;
use tpchgen::generators::{
    CustomerGenerator, LineItemGenerator, NationGenerator, OrderGenerator, PartGenerator,
    PartSuppGenerator, RegionGenerator, SupplierGenerator,
};
use tpchgen::text::TextPool;

use super::loader::Loader;
use super::{Columns, Database};
use crate::error::{Result, fail};
use crate::limits::SCALE_FACTORS;

impl Database {
    /// Generates some columns at a scale factor, where 1 makes six million line items.
    ///
    /// `progress` is told now and then a table's name and the fraction of it that is done.
    pub fn generate(scale: f64, columns: Columns, progress: impl FnMut(&str, f64)) -> Result<Self> {
        if !SCALE_FACTORS.contains(&scale) {
            let (least, most) = SCALE_FACTORS.into_inner();
            fail!("the scale factor must be from {least} to {most}, but is {scale}");
        }
        let small_pool = TextPool::new(1 << 12, Distributions::static_default());
        Self::load(columns, progress, |table| {
            // Comments are cut from 300 MiB of text, which takes seconds to write. No other
            // column depends on it.
            let pool = if table.wanted().any(|name| name.ends_with("_comment")) {
                TextPool::get_or_init_default()
            } else {
                &small_pool
            };
            generate(table, scale, pool);
            Ok(())
        })
    }
}

fn generate(table: &mut Loader, scale: f64, pool: &TextPool) {
    let words = Distributions::static_default();
    match table.schema().name {
        "region" => {
            let rows = RegionGenerator::new_with_distributions_and_text_pool(words, pool);
            for row in rows.iter() {
                table.word(row.r_regionkey);
                table.display(row.r_name);
                table.display(row.r_comment);
                table.end_row(|rows| rows as f64 / 5.0);
            }
        }
        "nation" => {
            let rows = NationGenerator::new_with_distributions_and_text_pool(words, pool);
            for row in rows.iter() {
                table.word(row.n_nationkey);
                table.display(row.n_name);
                table.word(row.n_regionkey);
                table.display(row.n_comment);
                table.end_row(|rows| rows as f64 / 25.0);
            }
        }
        "supplier" => {
            let rows =
                SupplierGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, pool);
            for row in rows.iter() {
                table.word(row.s_suppkey);
                table.display(row.s_name);
                table.display(row.s_address);
                table.word(row.s_nationkey);
                table.display(row.s_phone);
                table.word(row.s_acctbal.into_inner());
                table.display(row.s_comment);
                table.end_row(|rows| rows as f64 / (1e4 * scale));
            }
        }
        "customer" => {
            let rows =
                CustomerGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, pool);
            for row in rows.iter() {
                table.word(row.c_custkey);
                table.display(row.c_name);
                table.display(row.c_address);
                table.word(row.c_nationkey);
                table.display(row.c_phone);
                table.word(row.c_acctbal.into_inner());
                table.display(row.c_mktsegment);
                table.display(row.c_comment);
                table.end_row(|rows| rows as f64 / (15e4 * scale));
            }
        }
        "part" => {
            let rows =
                PartGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, pool);
            for row in rows.iter() {
                table.word(row.p_partkey);
                table.display(row.p_name);
                table.display(row.p_mfgr);
                table.display(row.p_brand);
                table.display(row.p_type);
                table.word(row.p_size);
                table.display(row.p_container);
                table.word(row.p_retailprice.into_inner());
                table.display(row.p_comment);
                table.end_row(|rows| rows as f64 / (2e5 * scale));
            }
        }
        "partsupp" => {
            let rows = PartSuppGenerator::new_with_text_pool(scale, 1, 1, pool);
            for row in rows.iter() {
                table.word(row.ps_partkey);
                table.word(row.ps_suppkey);
                table.word(row.ps_availqty);
                table.word(row.ps_supplycost.into_inner());
                table.display(row.ps_comment);
                table.end_row(|rows| rows as f64 / (8e5 * scale));
            }
        }
        "orders" => {
            let rows =
                OrderGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, pool);
            for row in rows.iter() {
                table.word(row.o_orderkey);
                table.word(row.o_custkey);
                table.display(row.o_orderstatus);
                table.word(row.o_totalprice.into_inner());
                table.word(row.o_orderdate.to_unix_epoch());
                table.display(row.o_orderpriority);
                table.display(row.o_clerk);
                table.word(row.o_shippriority);
                table.display(row.o_comment);
                table.end_row(|rows| rows as f64 / (15e5 * scale));
            }
        }
        "lineitem" => {
            let rows =
                LineItemGenerator::new_with_distributions_and_text_pool(scale, 1, 1, words, pool);
            for row in rows.iter() {
                table.word(row.l_orderkey);
                table.word(row.l_partkey);
                table.word(row.l_suppkey);
                table.word(row.l_linenumber);
                table.word(row.l_quantity * 100);
                table.word(row.l_extendedprice.into_inner());
                table.word(row.l_discount.into_inner());
                table.word(row.l_tax.into_inner());
                table.display(row.l_returnflag);
                table.display(row.l_linestatus);
                table.word(row.l_shipdate.to_unix_epoch());
                table.word(row.l_commitdate.to_unix_epoch());
                table.word(row.l_receiptdate.to_unix_epoch());
                table.display(row.l_shipinstruct);
                table.display(row.l_shipmode);
                table.display(row.l_comment);
                table.end_row(|rows| rows as f64 / (6e6 * scale));
            }
        }
        other => unreachable!("`{other}` is not a table of TPC-H"),
    }
}
