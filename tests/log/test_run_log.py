import errno
import os
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

import mfdist
from mfdist._log import open_run_log, read_restarts, read_results, writer
from mfdist._log.store import Store
from mfdist._messages import Row
from mfdist._run.settings import Settings
from tests.log.readers import row_counts, rows, wait_for

ROW = Row(0, "node", 1, "anneal", np.array([0.5]), False, -1, 7, True, 0.1)


@pytest.fixture
def problem():
    return mfdist.generate("qkp", 80, capacity=0.3)


def test_the_log_agrees_with_the_result(problem, tmp_path):
    result = mfdist.solve(problem, restarts=40, seed=3, method="paper", log_dir=tmp_path)
    (logged,) = rows(tmp_path)
    assert logged["x"] == result.x.tolist()
    assert logged["objective"] == result.objective == problem.evaluate(logged["x"]).objective
    assert (logged["instance"], logged["n"], logged["sense"]) == (problem.name, 80, "max")
    assert (logged["seed"], logged["restart_limit"], logged["status"]) == (3, 40, result.status)
    assert logged["version"] == mfdist.__version__
    restarts = rows(tmp_path, "restarts")
    assert {row["run_id"] for row in restarts} == {logged["run_id"]}
    assert sum(row["restarts"] for row in restarts) == result.restarts
    assert max(row["objective"] for row in restarts if row["feasible"]) == result.objective


def test_every_improvement_has_a_row(problem, tmp_path):
    seen = []
    mfdist.solve(
        problem, restarts=40, method="paper", log_dir=tmp_path,
        callback=lambda best: seen.append(best.objective),
    )  # fmt: skip
    improvements = [row for row in rows(tmp_path, "restarts") if row["improved"]]
    improvements.sort(key=lambda row: row["elapsed"])
    assert [row["objective"] for row in improvements] == [0, *seen]


def test_an_objective_past_2_to_the_53_stays_exact(tmp_path):
    problem = mfdist.knapsack([2**60, 1, 2], [1, 1, 5], 2)
    mfdist.solve(problem, restarts=5, log_dir=tmp_path)
    assert rows(tmp_path)[0]["objective_exact"] == str(2**60 + 1)
    assert str(2**60 + 1) in read_restarts(tmp_path)["objective_exact"].to_pylist()


def test_four_readers_open_the_log_from_its_start_and_while_it_grows(
    problem, tmp_path, monkeypatch
):
    monkeypatch.setattr(writer, "LEAST_WAIT_SECONDS", 0.005)
    with closing(open_run_log(tmp_path, problem, Settings())) as log:
        for table in ("restarts", "results"):
            assert set(row_counts(tmp_path, table).values()) == {0}
        for added in range(1, 16):
            log.add([ROW])
            assert max(row_counts(tmp_path, "restarts").values()) <= added
        wait_for(lambda: set(row_counts(tmp_path, "restarts").values()) == {15})
        assert log.finish(mfdist.solve(problem, restarts=1)) is None
    assert set(row_counts(tmp_path, "results").values()) == {1}


def test_a_stalled_disk_does_not_hold_up_the_search(problem, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "LEAST_WAIT_SECONDS", 0.005)
    stalled, freed = threading.Event(), threading.Event()
    write = Store.write
    with closing(open_run_log(tmp_path, problem, Settings())) as log:
        monkeypatch.setattr(Store, "write", lambda *a: (stalled.set(), freed.wait(60), write(*a)))
        log.add([ROW])
        assert stalled.wait(60)
        log.add([ROW] * 99)
        assert not rows(tmp_path, "restarts")
        freed.set()
    assert len(rows(tmp_path, "restarts")) == 100


def test_runs_share_a_folder(problem, tmp_path):
    def solve(seed):
        return mfdist.solve(problem, restarts=3, seed=seed, log_dir=tmp_path).objective

    with ThreadPoolExecutor(4) as threads:
        objectives = dict(enumerate(threads.map(solve, range(8))))
    assert {row["seed"]: row["objective"] for row in rows(tmp_path)} == objectives
    assert len({row["run_id"] for row in rows(tmp_path)}) == 8


@pytest.mark.parametrize("place", ["file", "file/below", "nonsense://x/y", "", "a\0b", 7])
def test_a_bad_folder_is_refused_before_the_search(problem, tmp_path, monkeypatch, place):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("mine")
    with pytest.raises(mfdist.InputError):
        mfdist.solve(problem, log_dir=place, callback=pytest.fail)
    assert (tmp_path / "file").read_text() == "mine"


def test_the_answer_survives_a_disk_that_fills_up(problem, tmp_path, monkeypatch):
    def no_space(descriptor):
        raise OSError(errno.ENOSPC, "full")

    result = mfdist.solve(
        problem, restarts=5, log_dir=tmp_path,
        callback=lambda _: monkeypatch.setattr(os, "fsync", no_space),
    )  # fmt: skip
    assert result.objective == mfdist.solve(problem, restarts=5).objective
    assert "No space left" in result.log_error and str(tmp_path) in result.log_error
    assert read_results(tmp_path).num_rows == 0
    assert not list(tmp_path.rglob("*.draft"))


def test_the_answer_survives_a_folder_that_is_removed(problem, tmp_path):
    out = tmp_path / "log"
    result = mfdist.solve(
        problem, restarts=5, log_dir=out, callback=lambda _: shutil.rmtree(out, ignore_errors=True)
    )
    assert result.feasible and "cannot write" in result.log_error


def test_a_file_uri_and_a_name_that_is_not_utf8(problem, tmp_path):
    problem.name = os.fsdecode(b"caf\xe9")
    assert not mfdist.solve(problem, restarts=1, log_dir=tmp_path.as_uri()).log_error
    assert read_results(tmp_path)["instance"][0].as_py().startswith("caf")


def test_a_jobs_temporary_folder_is_refused(problem, tmp_path, monkeypatch):
    copy = tmp_path / "runtime_resources" / "working_dir_files" / "_ray_pkg_1"
    copy.mkdir(parents=True)
    monkeypatch.chdir(copy)
    with pytest.raises(mfdist.InputError, match="absolute path"):
        mfdist.solve(problem, restarts=1, log_dir="runs")
    mfdist.solve(problem, restarts=1, log_dir=tmp_path / "kept")
    assert len(rows(tmp_path / "kept")) == 1
