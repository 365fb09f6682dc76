"""Other solvers in a sweep, so that the experiments log and report them like mfdist's own runs.

A setting names one with the private keys `_solver = "module:function"` and `_options`.
"""

import importlib
import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mfdist._log.schema import Record, ending_columns, result_columns
from mfdist._messages import NO_WORKER, Row
from mfdist._problems.base import Number, Problem
from mfdist._run.result import Result
from mfdist._run.settings import Settings


class Answer(NamedTuple):
    """What `function(problem, settings, **options)` returns."""

    x: ArrayLike | None  # None if the solver found no point
    status: str
    time_to_best: float | None = None  # by default `elapsed`
    elapsed: float | None = None  # by default the time of the call
    bound: Number | None = None
    trace: Sequence[tuple[float, Number]] = ()  # the time and objective of each feasible best


class Foreign(NamedTuple):
    name: str
    options: Mapping[str, Any]

    def solve(self, problem: Problem, settings: Settings) -> tuple[Record, list[Row]]:
        """The solver's answer, judged on the problem's own data."""
        module, _, function = self.name.partition(":")
        solver = getattr(importlib.import_module(module), function)
        start = time.perf_counter()
        answer: Answer = solver(problem, settings, **self.options)
        call_time = time.perf_counter() - start
        elapsed = call_time if answer.elapsed is None else answer.elapsed
        if answer.x is None:
            return ending_columns(answer.status) | {"elapsed": elapsed}, []
        x = problem._checked_point(answer.x, "the solver's x")
        objective, violations = problem._evaluate(x)
        result = Result(
            x=x, objective=objective, feasible=not violations, violations=violations,
            status=answer.status, bound=answer.bound, multipliers=np.empty(0), marginals=x,
            restarts=0, elapsed=elapsed, setup_time=max(0.0, call_time - elapsed),
            time_to_best=elapsed if answer.time_to_best is None else answer.time_to_best,
        )  # fmt: skip
        trace = answer.trace or ([] if violations else [(result.time_to_best, objective)])
        rows = [
            Row(0, "", 0, self.name, np.empty(0), False, NO_WORKER, value, True, seconds, True)
            for seconds, value in trace
        ]
        return result_columns(result), rows
