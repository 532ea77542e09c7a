//! What the planner chooses.

use metavar_sql::Query;

use crate::{TINY_DATABASE, tpch_queries};

fn explain(sql: &str) -> String {
    let query = Query::parse(sql).unwrap();
    query.plan(&TINY_DATABASE).unwrap().to_string()
}

#[test]
fn filters_go_below_joins_and_the_smaller_side_is_built() {
    for from in ["orders, customer", "customer, orders"] {
        let plan = explain(&format!(
            "select count(*) from {from} where o_custkey = c_custkey and c_acctbal < 0
            and o_orderdate >= '1995-01-01' and o_orderdate < '1996-01-01' and o_totalprice > c_acctbal"
        ));
        let expected = "\
pipeline 1
  scan customer (150 rows)
  filter c_acctbal <= -0.01
  build a hash table on [c_custkey] (about 13 rows)
pipeline 2
  scan orders (1500 rows)
  filter o_orderdate between 1995-01-01 and 1995-12-31
  hash join with pipeline 1 on [o_custkey]
  filter c_acctbal < o_totalprice
  aggregate [count(*)]
pipeline 3
  scan the groups of pipeline 2
  output [count(*)]
";
        assert_eq!(plan, expected);
    }
}

#[test]
fn no_query_of_the_benchmark_has_a_cross_join() {
    for sql in tpch_queries::all().1 {
        let plan = explain(&sql);
        assert!(!plan.contains("cross join"), "{plan}");
    }
}

#[test]
fn an_or_gives_each_table_what_follows_for_it() {
    let plan = explain(
        "select 1 from nation, region where n_regionkey = r_regionkey and n_name = 'PERU' and r_name = 'AMERICA'
        or r_regionkey = n_regionkey and n_name = 'IRAN' and r_name = 'ASIA'",
    );
    for line in [
        "filter (n_name = 'PERU') | (n_name = 'IRAN')\n",
        "filter (r_name = 'AMERICA') | (r_name = 'ASIA')\n",
        "hash join",
    ] {
        assert!(plan.contains(line), "{plan}");
    }
}
