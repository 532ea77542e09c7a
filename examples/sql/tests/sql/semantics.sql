-- One query a line. Each `order by` is total, since ties may come in any order.

-- Constants
select 1, -2, 1.50, .5, 1e3, 'it''s', '', true, null, date '2000-02-29', 1_000
select 9223372036854775807, -9223372036854775808, - -1, +1
select 1 where false
select count(*), sum(1), min('a') where 1 > 2
select count(*), sum(2)
select 1 having false
select 'x' from region where 1 = 1 and 2 > 1
select count(*) from region, nation where null

-- Decimals and doubles
select 1.5 + 2.25, 1.5 - 2.25, 1.5 * 2.25, 0.1 * 0.1 * 0.1, -0.05, 7 / 2, 7.5 / 2, 7 % 3, -7 % 3, 7.5 % 2, 7.5e0 % 2
select 1 / 0, -1 / 0, 0 / 0, 1 % 0, 1.5 % 0, 0 / 0 = 0 / 0, 0 / 0 > 1e308, 1e308 < 0 / 0, 0 / 0 <= 1, 1 >= 0 / 0
select n_nationkey % n_regionkey, n_nationkey / n_regionkey, -n_nationkey * 0.5 from nation
select n_nationkey / n_regionkey as ratio, count(*) from nation group by 1 order by 1 desc
select min(n_nationkey / n_regionkey), max(n_nationkey / n_regionkey), sum(n_nationkey / 4) from nation
select (n_regionkey - 2) * 0e0, count(*) from nation group by 1
select sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)), avg(l_discount * l_tax), sum(l_quantity) / count(*) from lineitem
select count(*) from lineitem where l_discount < 0.055 and l_tax >= 0.015 and l_quantity <> 2.5
select count(*) from lineitem where l_discount = 0.055 or l_discount = 0.0500 or l_linenumber > 6.5
select count(*) from customer where c_acctbal > -100.005 and c_acctbal <= 99999999999999999
select count(*) from lineitem where l_quantity > l_linenumber * 7 and l_extendedprice / l_quantity > 1000
select count(*) from lineitem where l_quantity < '5' and l_discount between 0.06 - 0.01 and 0.06 + 0.01
select cast(l_tax as double) * 2 from lineitem where l_orderkey = 1
select case when r_regionkey > 9 then 9223372036854775807 + r_regionkey else 0 end from region
select case when r_regionkey < 9 then 0 else r_regionkey * 9223372036854775807 + r_regionkey * 9223372036854775807 end from region

-- NULL
select count(*), count(l_tax), sum(l_tax), avg(l_tax), min(l_comment), max(l_shipdate) from lineitem where l_tax < 0
select sum(l_tax) + 1, -sum(l_tax), sum(l_tax) / count(*), sum(l_tax) > 0, not sum(l_tax) > 0, sum(l_tax) is null from lineitem where l_tax < 0
select max(l_shipdate) + interval '1' month, min(l_comment) like '%', case when sum(l_tax) > 0 then 1 else 2 end from lineitem where l_tax < 0
select sum(l_tax) > 0 or true, sum(l_tax) > 0 and false, sum(l_tax) > 0 or false, sum(l_tax) > 0 and true from lineitem where l_tax < 0
select count(*) from lineitem where l_tax < 0 having sum(l_tax) = 0
select count(*) from lineitem where l_tax < 0 having not sum(l_tax) <> 0 or count(*) = 0
select l_shipmode, sum(l_tax) from lineitem where l_tax < 0 group by l_shipmode
select n_regionkey, sum(case when n_nationkey > 21 then n_nationkey end) as s, count(case when n_nationkey > 21 then 1 end), avg(case when n_nationkey > 21 then 0.5 end), min(case when n_nationkey > 21 then n_name end) from nation group by 1 order by s desc, 1
select case when n_nationkey > 10 then n_regionkey end as k, count(*) from nation group by k order by k nulls first
select case when n_nationkey > 10 then n_regionkey end as k, count(*) from nation group by k order by k desc nulls first
select n_nationkey in (1, null), n_nationkey not in (1, null), n_nationkey between 3 and null, null = null, null + 1 from nation
select count(*) from nation where n_nationkey not in (1, null)
select count(*) from nation a, nation b where case when a.n_nationkey > 5 then a.n_regionkey end = case when b.n_nationkey > 20 then b.n_regionkey end
select count(null), sum(null), max(null) from region

-- Dates
select date '2000-01-31' + interval '1' month, date '1900-01-31' + interval 1 month, date '2000-02-29' - interval '1' year, date '2000-03-31' - interval '1 month 1 day'
select interval '2' week + date '1999-12-31', date '2000-01-01' + interval '-1 year 3 months', date '2000-01-01' + -interval '1' day, date '2000-01-31' + interval '1' month + interval '1' month
select date '2000-01-31' + (interval '1' month + interval '1' month), date '2000-01-01' + 2 * interval '3' days, cast('1995-1-5' as date), '1995-01-05'::date - 5
select o_orderdate + interval '1' month, o_orderdate - interval '13' month, o_orderdate + interval '2' year, o_orderdate - 30 from orders
select l_receiptdate - l_shipdate, l_shipdate + l_linenumber, l_shipdate + interval (l_linenumber) month from lineitem where l_orderkey < 40
select count(*) from lineitem where l_receiptdate > l_commitdate + interval '10' day and l_shipdate between '1994-01-01' and '1994-12-31'
select extract(year from o_orderdate), extract(month from o_orderdate), max(extract(day from o_orderdate)) from orders group by 1, 2
select case when o_orderkey < 3 then '2000-01-01' else o_orderdate end from orders where o_orderkey < 9

-- Text
select n_name from nation where n_name like '%A' or n_name like 'I_A_' or n_name not like '%A%'
select count(*) from orders where o_comment not like '%special%requests%'
select 'a%' like 'a!%' escape '!', 'ab' like 'a!%' escape '!', 'a\b' like 'a\b', 'a!' like 'a!!' escape '!', '' like '', 'a' like 'a' escape ''
select a.n_name, b.n_name from nation a, nation b where a.n_name like case when b.n_regionkey = 0 then b.n_name else 'U%' end
select n_name from nation where n_name > 'IN' and n_name <= 'JORDAN' or n_name between 'U' and 'V' or n_name = 'nowhere'
select case when n_regionkey = 0 then 'KENYA' when n_regionkey = 1 then 'L' else n_name end as k, count(*) from nation group by k order by k
select min(c_name), max(c_comment), min(c_acctbal > 0), max(c_acctbal > 0) from customer
select count(*) from nation where n_name in ('A', 'B', 'C', 'D', 'E', 'F', 'G', 'CHINA', 'PERU', 'IRAN')
select count(*) from nation where n_nationkey not in (1, 2, 3, 4, 5, 6, 7, 8, 9, 10.5, 11)
select count(*) from orders, lineitem where o_orderkey = l_orderkey and o_orderstatus = l_linestatus

-- Joins
select r_name, n_name from region, nation
select count(*) from region a cross join region b cross join region c where a.r_regionkey < b.r_regionkey
select * from nation join region on n_regionkey = r_regionkey and r_name <> 'ASIA'
select r.*, n.n_name from nation as n inner join region r on n.n_nationkey between r.r_regionkey and r.r_regionkey + 1
select a.n_name, b.n_name from nation a join nation b on a.n_regionkey = b.n_regionkey and a.n_name < b.n_name
select count(*) from nation a, nation b join region on n_regionkey = r_regionkey where a.n_nationkey = b.n_nationkey
select count(*) from supplier join (nation join region on n_regionkey = r_regionkey) on s_nationkey = n_nationkey
select count(*) from nation a, nation b where a.n_nationkey = b.n_nationkey and a.n_regionkey = b.n_nationkey
select count(*), sum(ps_supplycost * l_quantity) from lineitem, partsupp where l_partkey = ps_partkey and l_suppkey = ps_suppkey
select count(*) from lineitem, part where l_quantity = p_size and l_partkey + 1 = p_partkey
select count(*) from nation a, nation b where a.n_nationkey / 2 = b.n_regionkey
select count(*) from nation a, nation b, region where a.n_nationkey + b.n_nationkey = r_regionkey
select count(*) from nation a, nation b where a.n_nationkey - 30 = -b.n_nationkey
select count(*) from nation a, nation b where a.n_name = 'FRANCE' and b.n_name = 'PERU' or a.n_name = 'PERU' and b.n_regionkey = 3
select count(*) from nation, region where n_regionkey = r_regionkey or (r_regionkey = n_regionkey and r_name = 'ASIA')
select count(*) from nation, region where n_regionkey = r_regionkey and r_name = 'nowhere'

-- Names, grouping and order
SELECT N_NAME AS "Big Name", "n_regionkey" FROM Nation WHERE NATION.n_nationkey < 3
select n_nationkey + 1 as k, k * 2 as j from nation where k > 20
select -n_nationkey as n_nationkey from nation order by n_nationkey
select n_name from nation order by n_regionkey * -1, n_comment desc
select a.n_name from nation a, nation b where a.n_nationkey + b.n_nationkey = 24 order by n_name
select n_regionkey from nation group by n_regionkey order by sum(n_nationkey) desc, 1
select n_regionkey + 1, (n_regionkey + 1) * count(*) from nation group by n_regionkey + 1
select n_regionkey, sum(n_nationkey) as total from nation group by 1 having total > 55 and n_regionkey <> 3 order by -total, 1
select n_regionkey, sum(n_nationkey) as n_nationkey from nation group by 1 having n_nationkey > 55 and max(n_nationkey) > 3
select n_regionkey > 1, 'all', count(*) from nation group by 1, 2
select 1 from nation order by count(*)
select l_orderkey, l_partkey, count(*) from lineitem group by l_orderkey, l_partkey, l_orderkey
select l_orderkey, l_linenumber from lineitem order by l_extendedprice desc, 1, 2 limit 7 offset 3
select l_comment from lineitem order by 1 limit 300
select n_name from nation order by 1 limit 0
select n_name from nation order by 1 limit 100 offset 23
select n_name from nation order by 1 offset 30
select 1 from lineitem a, lineitem b, lineitem c limit 3
select count(*) from nation limit 1 offset 1
(select r_name from region order by 1 limit 1 + 1);

-- Precedence, and joins within joins
select false = false in (true, false), false = false between false and true
select n_name like 'A%' = (n_regionkey = 0), (n_regionkey = 0) = n_nationkey between 1 and 3 from nation
select count(*) from nation a join nation b join region on b.n_regionkey = r_regionkey on a.n_nationkey = b.n_nationkey
select count(*) from nation a join nation b on a.n_nationkey = b.n_nationkey join region on b.n_regionkey = r_regionkey
select count(*) from region a cross join region b join nation on n_regionkey = a.r_regionkey
select n_regionkey <> 1 as f, count(*) from nation group by f having not f
