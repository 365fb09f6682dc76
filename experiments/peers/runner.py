"""Runs a peer in a process of its own, and judges what it found."""

import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from experiments.peers.instance import Instance, as_instance

PEERS = {
    "SCIP": "experiments.peers.scip",
    "CP-SAT": "experiments.peers.cp_sat",
    "GA": "experiments.peers.genetic",
    "annealer": "experiments.peers.annealer",
}
MEMORY_GIB = 8.0
SETUP_SECONDS = 60.0  # beside the annealer's tuning, which takes about the time limit again
# A peer looks at its clock only now and then. Answers count for this much longer, and then it ends.
OVERRUN_SHARE, OVERRUN_SECONDS = 0.05, 0.1
TRACE_POINTS = 40
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ROOT = Path(__file__).resolve().parents[2]


class Outcome(NamedTuple):
    """`x` and `objective` are None if the peer found nothing feasible."""

    x: np.ndarray | None
    objective: int | float | None
    status: str
    time_to_best: float | None
    elapsed: float
    trace: list[tuple[float, int | float]]


def run_peer(
    peer: str,
    problem: Any,
    time_limit: float,
    *,
    seed: int = 0,
    target: float | None = None,
    memory_gib: float = MEMORY_GIB,
    setup_seconds: float = SETUP_SECONDS,
) -> Outcome:
    """A peer that crashes or passes a cap is an outcome with that status, and its best so far."""
    instance = as_instance(problem)
    overrun = OVERRUN_SHARE * time_limit + OVERRUN_SECONDS
    caps = int(memory_gib * 2**30), setup_seconds + 2 * time_limit, overrun
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with (folder / "job").open("wb") as file:
            pickle.dump((PEERS[peer], instance, time_limit, seed, target, *caps), file)
        process = subprocess.run(
            [sys.executable, "-m", "experiments.peers.child", name],
            cwd=_ROOT, env=os.environ | _ONE_THREAD, stdin=subprocess.DEVNULL,
            capture_output=True, text=True, errors="replace",
        )  # fmt: skip
        if not (folder / "journal").exists():
            raise RuntimeError(f"{peer} did not start: {_last_line(process.stderr)}")
        events = _events(folder / "journal")
    kind, elapsed, status = events[-1] if events else ("", 0.0, None)
    if kind != "end":
        status = _cause_of_death(process, started=bool(events))
        elapsed = time_limit + overrun if status == "time_limit" else elapsed
    answers = [(seconds, x) for kind, seconds, x in events if kind == "answer"]
    return _judged(instance, answers, status, elapsed)


def sweep_setting(peer: str, **setting: Any) -> dict[str, Any]:
    """An entry for the `settings` of `mfdist.sweep`."""
    return {"name": peer, "_solver": f"{__name__}:in_sweep", "_options": {"peer": peer}} | setting


def in_sweep(problem: Any, settings: Any, peer: str) -> Any:
    from mfdist._sweep.foreign import Answer

    found = run_peer(peer, problem, settings.time_limit, seed=settings.seed, target=settings.target)
    return Answer(found.x, found.status, found.time_to_best, found.elapsed, trace=found.trace)


def _events(journal: Path) -> list[tuple[str, float, Any]]:
    events = []
    with journal.open("rb") as file:
        while True:
            try:
                events.append(pickle.load(file))
            except (EOFError, pickle.UnpicklingError):  # the last one may be cut short
                return events


def _cause_of_death(process: subprocess.CompletedProcess, started: bool) -> str:
    if process.returncode == -signal.SIGALRM:
        return "time_limit" if started else "too slow to set up"
    if re.search(r"(?i)memory|bad_alloc", process.stderr):
        return "out of memory"
    return f"crashed ({process.returncode}): {_last_line(process.stderr)}"


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]


def _judged(instance: Instance, answers: list, status: str, elapsed: float) -> Outcome:
    if len(answers) > TRACE_POINTS:
        half = TRACE_POINTS // 2
        early = np.linspace(0, len(answers) - half - 1, half).astype(int)
        answers = [answers[at] for at in early] + answers[-half:]
    best, trace = None, []
    for seconds, x in answers:
        objective, feasible = instance.evaluate(x)
        if feasible and (best is None or instance.beats(objective, trace[-1][1])):
            best = x
            trace.append((seconds, objective))
    seconds, objective = trace[-1] if trace else (None, None)
    return Outcome(best, objective, status, seconds, elapsed, trace)
