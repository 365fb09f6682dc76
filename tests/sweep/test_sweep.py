import errno
import itertools
import os
import signal
import subprocess
import sys

import pytest

import mfdist
from mfdist._log import read_results
from mfdist._log.lock import try_lock
from mfdist._log.writer import prepare
from mfdist._sweep import runner, sources
from tests.log.readers import rows
from tests.sweep import solvers

THREE_ITEMS = "3 5\n6 1\n10 2\n12 3\n"  # the best is 22
TWO_CAPACITIES = "2 3 int\n0 0 4\n1 1 5\n0 1 10\n2 3\n3 5\n"  # 5, then 19
SMALL = {"generate": {"family": "kp", "n": 10}, "restarts": 2}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "three.txt").write_text(THREE_ITEMS)
    (tmp_path / "data" / "pair.txt").write_text(TWO_CAPACITIES)
    path = tmp_path / "sweep.toml"
    path.write_text('files = ["data/*"]\nseeds = [0, 1]\nrestarts = 20\n')
    return path


def answers(out):
    return sorted((row["instance"], row["seed"], row["objective"]) for row in rows(out))


def test_every_instance_of_every_file_gets_every_seed(spec, out):
    summary = mfdist.sweep(spec, out)
    assert (summary.runs, summary.new, summary.failed, summary.interrupted) == (6, 6, 0, False)
    best = {"pair#0": 5, "pair#1": 19, "three": 22}
    assert answers(out) == [(name, seed, best[name]) for name in best for seed in (0, 1)]
    assert {row["group"] for row in rows(out)} == {"data"}
    assert {row["run_id"] for row in rows(out, "restarts")} == {row["run_id"] for row in rows(out)}


def test_a_run_of_a_sweep_is_the_same_as_a_solve(out):
    family = {"family": "qkp", "n": [30, 40], "density": 0.5, "capacity": 0.2, "seed": [4, 5]}
    settings = [{"name": "printed", "method": "paper"}, {"restarts": [1, 2]}]
    mfdist.sweep({"generate": [family], "seeds": [7], "restarts": 3, "settings": settings}, out)
    expected = []
    for n, seed in itertools.product([30, 40], [4, 5]):
        problem = mfdist.generate("qkp", n, density=0.5, capacity=0.2, seed=seed)
        for method, restarts in [("paper", 3), ("default", 1), ("default", 2)]:
            x = mfdist.solve(problem, seed=7, method=method, restarts=restarts).x
            expected.append((method, restarts, x.tolist()))
    assert [(row["method"], row["restart_limit"], row["x"]) for row in rows(out)] == expected
    labels = {row["setting"] for row in rows(out)}
    assert labels == {"printed", "default, 1 restarts", "default, 2 restarts"}


def test_only_what_is_new_is_run(spec, out):
    mfdist.sweep(spec, out)
    earlier = rows(out)
    spec.write_text(spec.read_text().replace("[0, 1]", "[2, 1, 0]"))
    assert mfdist.sweep(spec, out).new == 3
    (spec.parent / "data" / "three.txt").rename(spec.parent / "data" / "renamed.txt")
    assert mfdist.sweep(spec, out).new == 0
    (spec.parent / "data" / "renamed.txt").write_text(THREE_ITEMS.replace("12", "13"))
    assert mfdist.sweep(spec, out).new == 3
    assert ("renamed", 2, 23) in answers(out)
    spec.write_text(spec.read_text().replace("20", "21"))
    assert mfdist.sweep(spec, out).new == 9
    assert all(row in rows(out) for row in earlier)


def test_a_finished_sweep_parses_no_file(spec, out, monkeypatch):
    mfdist.sweep(spec, out)
    parsed = []
    monkeypatch.setattr(sources, "read_all", lambda *arguments: parsed.append(arguments))
    summary = mfdist.sweep(spec, out)
    assert (summary.runs, summary.new, parsed) == (6, 0, [])


def test_neither_one_worker_nor_a_finished_sweep_imports_ray(spec, out):
    code = (
        "import sys, mfdist\n"
        "print([mfdist.sweep(*sys.argv[1:], workers=n).new for n in (1, 2)], 'ray' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, spec, out], capture_output=True, text=True)
    assert done.stdout == "[6, 0] False\n", done.stderr


def test_a_copy_of_a_file_is_run_once_and_namesakes_are_told_apart(spec, out, caplog):
    for folder, content in [("copy", THREE_ITEMS), ("other", THREE_ITEMS.replace("12", "1"))]:
        (spec.parent / "data" / folder).mkdir()
        (spec.parent / "data" / folder / "three.txt").write_text(content)
    spec.write_text('files = "data/**/three.txt"\nrestarts = 9\n')
    mfdist.sweep(spec, out)
    assert answers(out) == [("data/copy/three.txt", 0, 22), ("data/other/three.txt", 0, 16)]
    assert "data/three.txt has the same content" in caplog.text


def test_a_corrupt_file_is_recorded_once_and_stops_nothing(spec, out):
    (spec.parent / "data" / "cut.txt").write_text(THREE_ITEMS[:-5])
    for new in (8, 0):
        summary = mfdist.sweep(spec, out)
        assert (summary.runs, summary.new, summary.failed) == (8, new, 2)
    failed = [row for row in rows(out) if row["status"] == "failed"]
    assert len(failed) == 2
    assert all("cut.txt" in row["error"] and not row["feasible"] for row in failed)


def test_an_index_picks_instances_and_one_out_of_range_fails(spec, out):
    spec.write_text('files = [{path = "data/pair.txt", index = [1, 2], group = "g"}]\nrestarts = 9')
    mfdist.sweep(spec, out)
    found, missing = rows(out)
    assert (found["instance"], found["objective"], found["group"]) == ("pair#1", 19, "g")
    assert "out of range" in missing["error"]


def test_failed_runs_are_tried_again_only_on_request(out, tmp_path):
    spec = SMALL | {"settings": solvers.setting(solvers.needs, path=str(tmp_path / "licence"))}
    assert mfdist.sweep(spec, out).failed == 1
    assert rows(out)[0]["error"].startswith("FileNotFoundError")
    (tmp_path / "licence").touch()
    assert mfdist.sweep(spec, out).new == 0
    assert mfdist.sweep(spec, out, retry_failed=True).failed == 0
    assert mfdist.sweep(spec, out, retry_failed=True).new == 0
    assert read_results(out)["status"].to_pylist() == ["napped"]


def test_another_solvers_answer_is_judged_on_the_problem(out):
    settings = [solvers.setting(solvers.greedy), solvers.setting(solvers.empty_handed)]
    problem = mfdist.knapsack([3, 4], [1, 1], 1)
    mfdist.sweep({"problems": {"two": problem}, "settings": settings}, out)
    greedy, empty = rows(out)
    assert (greedy["objective"], greedy["feasible"], greedy["time_to_best"]) == (7, False, 0.25)
    assert (empty["objective"], empty["status"], empty["error"]) == (None, "no solution", None)


def test_runs_on_one_instance_reuse_it(out):
    spec = {"generate": {"family": "kp", "n": [5, 6]}, "seeds": range(3)}
    mfdist.sweep(spec | {"settings": solvers.setting(solvers.tells_its_instance)}, out)
    assert len({row["status"] for row in rows(out)}) == 2


def test_runs_can_stop_at_the_best_known_value(out):
    spec = {"problems": {"p": mfdist.generate("qkp", 200)}, "time_limit": 60, "method": "paper"}
    mfdist.sweep(spec | {"best_known": {"p": 100}, "stop_at_best_known": True}, out)
    (row,) = rows(out)
    assert (row["status"], row["best_known"], row["target"]) == ("target", 100, 100)


def test_a_long_runs_rows_are_summed_up_without_losing_a_restart(out, monkeypatch):
    monkeypatch.setattr(runner, "MOST_RESTART_ROWS", 8)
    mfdist.sweep(
        {"generate": {"family": "qkp", "n": 50}, "time_limit": 0.3, "method": "paper"}, out
    )
    restarts = [row["restarts"] for row in rows(out, "restarts") if not row["improved"]]
    assert len(restarts) <= 8 < sum(restarts) == rows(out)[0]["restarts"]


def test_ctrl_c_keeps_the_finished_runs(out, monkeypatch):
    setting = solvers.setting(solvers.signals, seed=2, number=int(signal.SIGINT))
    spec = SMALL | {"seeds": range(5), "settings": setting}
    summary = mfdist.sweep(spec, out)
    assert summary.interrupted and [row["seed"] for row in rows(out)] == [0, 1]
    monkeypatch.setenv("CALM", "1")
    assert mfdist.sweep(spec, out).new == 3


def test_a_folder_in_use_is_refused(spec, out):
    held = try_lock(prepare(out), "sweep")
    with pytest.raises(mfdist.InputError, match="in use by another sweep"):
        mfdist.sweep(spec, out)
    held.release()
    assert mfdist.sweep(spec, out).new == 6


def test_a_full_disk_is_a_clear_error_and_the_sweep_resumes(spec, out, monkeypatch):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    prepare(out)
    with monkeypatch.context() as patch:
        patch.setattr("mfdist._log.parts.write_part", no_space)
        with pytest.raises(mfdist.InputError, match="No space left"):
            mfdist.sweep(spec, out)
    assert mfdist.sweep(spec, out).new == 6


def test_the_command_tells_by_its_exit_status(spec, out):
    def command():
        words = [sys.executable, "-m", "mfdist", "sweep", spec, "--out", out]
        done = subprocess.run(words, capture_output=True, text=True)
        assert "Traceback" not in done.stderr
        return done.returncode, done.stdout

    assert command() == (0, "6 runs in the log: 6 new, 0 failed\n")
    (spec.parent / "data" / "empty.txt").touch()
    assert command() == (1, "8 runs in the log: 2 new, 2 failed\n")
    spec.write_text("seed = 1")
    assert command() == (2, "")
