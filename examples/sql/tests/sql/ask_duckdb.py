"""Runs queries in DuckDB, on one thread, over the .tbl files of a directory.

    ask_duckdb.py DIRECTORY RUNS < QUERIES

QUERIES is a JSON list of strings. Prints a JSON list with, for each, its "error", or its "rows" and
the "seconds" of its fastest run.
"""

import datetime
import decimal
import json
import sys
import time
from pathlib import Path
from typing import Any

import duckdb  # type: ignore[import-not-found, unused-ignore]

MONEY = "decimal(15, 2)"
SCHEMA = f"""
create table region (r_regionkey bigint, r_name text, r_comment text);
create table nation (n_nationkey bigint, n_name text, n_regionkey bigint, n_comment text);
create table supplier (s_suppkey bigint, s_name text, s_address text, s_nationkey bigint,
    s_phone text, s_acctbal {MONEY}, s_comment text);
create table customer (c_custkey bigint, c_name text, c_address text, c_nationkey bigint,
    c_phone text, c_acctbal {MONEY}, c_mktsegment text, c_comment text);
create table part (p_partkey bigint, p_name text, p_mfgr text, p_brand text, p_type text,
    p_size int, p_container text, p_retailprice {MONEY}, p_comment text);
create table partsupp (ps_partkey bigint, ps_suppkey bigint, ps_availqty int,
    ps_supplycost {MONEY}, ps_comment text);
create table orders (o_orderkey bigint, o_custkey bigint, o_orderstatus text,
    o_totalprice {MONEY}, o_orderdate date, o_orderpriority text, o_clerk text,
    o_shippriority int, o_comment text);
create table lineitem (l_orderkey bigint, l_partkey bigint, l_suppkey bigint, l_linenumber int,
    l_quantity {MONEY}, l_extendedprice {MONEY}, l_discount {MONEY}, l_tax {MONEY},
    l_returnflag text, l_linestatus text, l_shipdate date, l_commitdate date, l_receiptdate date,
    l_shipinstruct text, l_shipmode text, l_comment text);
"""


def field(value: object) -> object:
    """NULL is null, a double is its text in a list, and anything else is its text."""
    match value:
        case None:
            return None
        case bool():
            return str(value).lower()
        case float():
            return [repr(value)]
        case decimal.Decimal():
            return f"{value:f}"
        case datetime.datetime():
            # A date plus an interval is a timestamp here.
            return value.isoformat().removesuffix("T00:00:00")
        case _:
            return str(value)


def answer(connection: Any, query: str, runs: int) -> dict[str, object]:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        try:
            rows = connection.execute(query).fetchall()
        except duckdb.Error as error:
            return {"error": str(error)}
        seconds.append(time.perf_counter() - start)
    return {"rows": [[field(value) for value in row] for row in rows], "seconds": min(seconds)}


def main() -> None:
    directory, runs = Path(sys.argv[1]), int(sys.argv[2])
    queries = json.load(sys.stdin)
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.execute("set enable_progress_bar = false")
    connection.execute(SCHEMA)
    for path in directory.glob("*.tbl"):
        connection.execute(
            f"copy {path.stem} from ? (delimiter '|', header false, auto_detect false)", [str(path)]
        )
    connection.execute("set threads = 1")
    json.dump([answer(connection, query, runs) for query in queries], sys.stdout)


if __name__ == "__main__":
    main()
