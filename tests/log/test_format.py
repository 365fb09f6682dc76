"""`format-1/` was written by release 0.1.0 from `format-1-spec/`. Never write it again."""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import mfdist
from mfdist._log import read_restarts, read_results
from mfdist._log.schema import SCHEMAS
from tests.log.readers import row_counts

HERE = Path(__file__).parent


@pytest.fixture
def old_log(tmp_path):
    return shutil.copytree(HERE / "format-1", tmp_path / "log")


def test_a_log_of_format_1_opens(old_log):
    results = read_results(old_log).to_pylist()
    assert sorted((row["instance"], row["seed"], row["status"] == "failed") for row in results) == [
        ("broken", 0, True), ("broken", 1, True),
        ("kp n=12 seed=0", 0, False), ("kp n=12 seed=0", 1, False),
        ("three", 0, False), ("three", 1, False),
    ]  # fmt: skip
    three = next(row for row in results if row["instance"] == "three")
    assert (three["x"], three["objective"], three["best_known"]) == ([0, 1, 1], 22, 22)
    finished = {row["run_id"] for row in results if not row["error"]}
    assert set(read_restarts(old_log)["run_id"].to_pylist()) == finished
    assert set(row_counts(old_log, "results").values()) == {6}


def test_the_schema_is_still_that_of_format_1():
    for table, schema in SCHEMAS.items():
        assert pq.read_schema(HERE / "format-1" / table / "header.parquet").equals(schema)


def test_a_sweep_of_format_1_resumes(old_log):
    summary = mfdist.sweep(HERE / "format-1-spec" / "sweep.toml", old_log)
    assert (summary.runs, summary.new, summary.failed) == (6, 0, 2)


@pytest.mark.parametrize("pattern", ["header.parquet", "part-*"])
def test_a_newer_format_is_refused(old_log, pattern):
    path = next((old_log / "results").glob(pattern))
    pq.write_table(pq.read_table(path).replace_schema_metadata({"mfdist.format": "2"}), path)
    with pytest.raises(mfdist.InputError, match=r"format 2.*upgrade"):
        read_results(old_log)
    with pytest.raises(mfdist.InputError, match=r"format 2.*upgrade"):
        mfdist.sweep(HERE / "format-1-spec" / "sweep.toml", old_log)


def test_a_damaged_part_and_a_folder_that_is_no_log_are_named(old_log, tmp_path):
    path = next(old_log.glob("results/part-*"))
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(mfdist.InputError, match=f"{path.name} is damaged"):
        read_results(old_log)
    with pytest.raises(mfdist.InputError, match="not a log"):
        read_results(tmp_path)
