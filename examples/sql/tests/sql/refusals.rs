//! Queries that must fail, and what they must say.

use metavar_lang::Backend;
use metavar_sql::{Database, Query};

use crate::{TINY_DATABASE, run};

/// Each line is a query, ` => `, and a part of its error.
fn assert_errors(cases: &str) {
    let mut failures = Vec::new();
    for line in cases.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (sql, expected) = line.rsplit_once(" => ").unwrap();
        failures.extend(Backend::available().into_iter().find_map(|backend| {
            match run(&TINY_DATABASE, sql, backend) {
                Err(error) if error.to_string().contains(expected) => None,
                other => Some(format!("{sql:.200}\n    {backend}: {:?}\n", other.err())),
            }
        }));
    }
    assert!(failures.is_empty(), "\n{}", failures.concat());
}

#[test]
fn sql_beyond_the_subset_is_refused_by_name() {
    assert_errors(
        "select distinct n_name from nation => SELECT DISTINCT is not supported
        select count(distinct n_name) from nation => DISTINCT in an aggregate
        select sum(n_nationkey) filter (where true) from nation => FILTER
        select min(n_name order by 1) from nation => ORDER BY
        select sum(n_nationkey) over () from nation => window function
        select (select 1) => subquery
        select 1 from (select 1) t => subquery in FROM
        select 1 where 1 in (select 1) => IN with a subquery
        select 1 where exists (select 1) => EXISTS
        with t as (select 1) select * from t => WITH
        select 1 union all select 2 => UNION
        select 1 except select 2 => EXCEPT
        values (1) => VALUES
        select 1 from nation left join region on true => LEFT JOIN
        select 1 from nation full outer join region on true => FULL JOIN
        select 1 from nation semi join region on true => SEMI JOIN
        select 1 from nation anti join region on true => ANTI JOIN
        select 1 from nation asof join region on n_nationkey > r_regionkey => ASOF
        select 1 from nation positional join region on true => POSITIONAL JOIN
        select 1 from nation natural join region => NATURAL JOIN
        select 1 from nation a join nation b using (n_name) => USING
        select 1 from nation tablesample (10 percent) => TABLESAMPLE
        select 1 from range(3) => table function
        select 1 from nation n(a, b) => column aliases
        select * exclude (n_name) from nation => EXCLUDE
        select 1 from nation group by rollup (n_name) => ROLLUP
        select n_name from nation group by all => GROUP BY ALL
        select n_name from nation order by all => ORDER BY ALL
        select 1 from nation qualify true => QUALIFY
        select 1 from nation fetch first 1 rows only => FETCH
        select upper(n_name) from nation => the function `upper`
        select substring(n_name from 1 for 2) from nation => SUBSTRING
        select n_name || 'x' from nation => the operator `||`
        select n_name isnull from nation => ISNULL
        select n_name ilike 'x' from nation => ILIKE
        select cast(1.5 as integer) => CAST of a decimal to INTEGER
        select interval '1' day => INTERVAL
        select date '2000-01-01' + interval '1' hour => HOUR
        select 1; select 2 => more than one statement
        delete from nation => DELETE",
    );
}

#[test]
fn wrong_queries_name_the_place_and_the_cause() {
    assert_errors(
        "; => there is no query
        select 1 + => syntax
        select 'a => syntax
        select 1, nope from nation => line 1, column 11: there is no column `nope`
        select 1 from nope => there is no table `nope`
        select nation.n_name from nation n => there is no table `nation` in FROM
        select n_name from nation a, nation b => ambiguous
        select 1 from nation, nation => two tables are named `nation`
        select 1 from nation join region => JOIN needs ON
        select * => `*` needs FROM
        select n_name, count(*) from nation => `n_name` must be in GROUP BY
        select count(*) from nation group by n_name order by n_comment => `n_comment` must be
        select 1 from nation where count(*) > 1 => not allowed in WHERE
        select count(*) from nation group by 1 => not allowed in GROUP BY
        select sum(count(*)) from nation => not allowed in another aggregate
        select sum(n_name) from nation => `sum` needs a number, but is given text
        select sum(*) from nation => takes one expression
        select 1 order by 2 => a position from 1 to 1
        select 1 order by -1 => a position from 1 to 1
        select 1 limit -1 => LIMIT must be
        select 1 from nation where n_name => WHERE needs a boolean
        select n_name + 1 from nation => `+` does not apply to text and an integer
        select n_name = 1 from nation => text cannot be compared with an integer
        select 1 like 'a' => LIKE needs text
        select 'a' like 'a!' escape '!' => ends with its escape
        select case when true then 1 else date '2000-01-01' end => the results of CASE
        select date '1999-02-29' => is not a date
        select 1 + interval '1' day => does not apply to an integer and an INTERVAL",
    );
}

#[test]
fn overflow_is_an_error_on_every_back_end() {
    assert_errors(
        "select 9223372036854775807 + 1 => overflow in addition
        select -9223372036854775807 - r_regionkey from region => overflow in subtraction
        select -(-9223372036854775807 - 1) => overflow
        select l_extendedprice * l_extendedprice * l_extendedprice from lineitem => overflow in multiplication
        select sum(l_extendedprice * 10000000000) from lineitem => overflow in addition
        select sum(l_extendedprice * 10000000000) from lineitem group by l_linestatus => overflow in addition
        select 9223372036854775807 + 0.1 => overflow
        select 9223372036854775808 => overflow
        select date '9999-12-31' + 1 => overflow
        select o_orderdate - interval '2000' year from orders => overflow",
    );
}

#[test]
fn huge_queries_meet_a_limit_and_not_the_end_of_the_stack() {
    let sum = |terms: usize| format!("1{}", " + 1".repeat(terms));
    let doubling: String = (0..40)
        .map(|n| format!(", a{n} + a{n} as a{}", n + 1))
        .collect();
    let tables: String = (0..64).map(|n| format!(", region r{n}")).collect();
    let cases = [
        format!("select {} => more than 100000 tokens", sum(60_000)),
        format!("select {} => more than 1000 deep", sum(49_000)),
        format!("select trim({}) => the expression `TRIM(1 + 1", sum(49_000)),
        format!(
            "select {}1{} => nests more than",
            "(".repeat(300),
            ")".repeat(300)
        ),
        format!("select r_regionkey as a0{doubling} from region => nodes"),
        format!("select 1 from nation{tables} => more than 64 tables"),
    ];
    assert_errors(&cases.join("\n"));
}

#[test]
fn a_column_that_was_not_loaded_is_not_read() {
    let [names, keys] = ["n_name", "n_nationkey"]
        .map(|column| Query::parse(&format!("select {column} from nation")).unwrap());
    let database = Database::generate(1.0, names.columns(), |_, _| {}).unwrap();
    assert!(names.plan(&database).is_ok());
    assert!(
        keys.plan(&database)
            .unwrap_err()
            .to_string()
            .contains("not loaded")
    );
}
