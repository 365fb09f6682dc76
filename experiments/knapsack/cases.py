"""The public knapsack instances with their published values, and a timed run on one."""

import csv
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import mfdist
from experiments.common import best_known
from mfdist._generators import published_large_qkp

PUBLISHED_ROUNDING = 0.05  # the edge lists' values have one decimal


class Case(NamedTuple):
    name: str
    index: int
    problem: mfdist.Problem
    published: float
    figures: dict[str, str]


def from_files(data: Path, folder: str, every: int = 1) -> Iterator[Case]:
    for known in best_known(data, folder)[::every]:
        name = known.path.name.split(".txt")[0]
        yield Case(name, known.index, mfdist.read(known.path, known.index), known.value, {})


def large_qkp(data: Path, max_n: int) -> Iterator[Case]:
    with (data / "large-qkp.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    for name, square, weights, _ in published_large_qkp(max_n):
        problem = mfdist.quadratic_knapsack(square, weights, 0)
        for row in rows:
            if row["instance"] == name:
                sized = problem._with_capacity(int(row["capacity"]))
                yield Case(name, int(row["index"]), sized, int(row["published"]), row)


def timed(problem: mfdist.Problem, **options: Any) -> tuple[mfdist.Result, float]:
    """The result and the wall time of the whole `solve` call."""
    start = time.perf_counter()
    result = mfdist.solve(problem, **options)
    seconds = time.perf_counter() - start
    assert result.feasible
    return result, seconds


def load_kernels(problem: mfdist.Problem) -> None:
    """Keeps compiling out of the timings. Nothing of a solve is left for the next."""
    mfdist.solve(problem, time_limit=1e-9)
