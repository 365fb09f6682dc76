"""A log as other programs see it: one plain call each."""

import time

import duckdb
import pandas
import polars
import pyarrow.parquet as pq

PATIENCE_SECONDS = 120


def rows(folder, table="results"):
    return pq.read_table(folder / table).to_pylist()


def row_counts(folder, table):
    path = folder / table
    return {
        "pyarrow": pq.read_table(path).num_rows,
        "pandas": len(pandas.read_parquet(path)),
        "polars": polars.read_parquet(path).height,
        "duckdb": len(duckdb.sql(f"FROM '{path}/*.parquet'").fetchall()),
    }


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value
