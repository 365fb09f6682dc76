"""One independent search, run a batch at a time."""

import time
from collections.abc import Iterator

import numpy as np

from mfdist._messages import NO_WORKER, Batch, Incumbent, Job, Report, Row, rank
from mfdist._problems.base import Number
from mfdist._search.protocol import Bound, Candidate, Exhausted, Hint, Step

# Past this many restarts in a batch, rows sum up several, so that the log cannot slow the search.
ROWS_PER_BATCH = 4


class Worker:
    def __init__(self, job: Job, number: int, node: str) -> None:
        self._problem = job.problem
        self._number = number
        self._node = node
        self._search = job.method.start(np.random.default_rng([job.seed, number]))
        self._hint: Hint | None = None
        self._finished = 0
        self._restart: Iterator[Step] | None = None
        self._restart_hint_worker = NO_WORKER
        self._restart_best: Candidate | None = None

    def run(self, batch: Batch) -> Report:
        deadline = time.perf_counter() + batch.seconds
        if batch.hint and not (self._hint and self._beats(self._hint, batch.hint)):
            self._hint = batch.hint
        finished_before = self._finished
        rows: list[Row] = []
        best: Incumbent | None = None
        bound: Number | None = None
        exhausted = False
        while self._finished < batch.restart_limit:
            try:
                step = next(self._restart or self._begin_restart())
            except StopIteration:
                self._end_restart(rows if batch.logged else None)
                step = None
            if isinstance(step, Candidate):
                best = self._consider(step)
            elif isinstance(step, Bound):
                bound = step.value
            elif isinstance(step, Exhausted):
                exhausted = True
            if best or bound is not None or exhausted or time.perf_counter() >= deadline:
                break
        now = time.perf_counter()
        rows = [row._replace(elapsed=row.elapsed - now) for row in rows]
        lacks_mu = self._hint is not None and self._hint.worker == NO_WORKER
        mu = self._restart_best.mu if lacks_mu and self._restart_best else None
        finished = self._finished - finished_before
        return Report(self._number, finished, rows, best, bound, exhausted, mu)

    def _begin_restart(self) -> Iterator[Step]:
        self._restart = self._search.restart(self._hint)
        self._restart_hint_worker = self._hint.worker if self._hint else NO_WORKER
        self._restart_best = None
        return self._restart

    def _end_restart(self, rows: list[Row] | None) -> None:
        self._restart = None
        self._finished += 1
        if rows is None or self._restart_best is None:
            return
        row = self._row(self._restart_best, restarts=1, elapsed=time.perf_counter())
        if len(rows) >= ROWS_PER_BATCH:
            alike = next((at for at, old in enumerate(rows) if old.shared == row.shared), None)
            if alike is not None:
                row = self._summed(rows.pop(alike), row)
        rows.append(row)

    def _summed(self, old: Row, new: Row) -> Row:
        maximize = self._problem.maximize
        better = min(old, new, key=lambda row: rank(row.objective, not row.feasible, maximize))
        return better._replace(restarts=old.restarts + new.restarts, elapsed=new.elapsed)

    def _consider(self, candidate: Candidate) -> Incumbent | None:
        """Note the candidate, and return it if it is the best so far."""
        if not self._search.exact and self._beats(candidate, self._hint):
            objective, violations = self._problem._evaluate(candidate.x)
            violation = float(sum(violations.values()))
            candidate = candidate._replace(objective=objective, violation=violation)
        if self._beats(candidate, self._restart_best):
            candidate = self._restart_best = candidate._replace(mu=candidate.mu.copy())
        if not self._beats(candidate, self._hint):
            return None
        x, objective, violation, mu, marginals = candidate[:5]
        self._hint = Hint(x.copy(), objective, violation, mu, self._number)
        marginals = None if marginals is None else marginals.copy()
        return Incumbent(self._hint, marginals, self._row(candidate, restarts=0, elapsed=0.0))

    def _beats(self, new: Candidate | Hint, old: Candidate | Hint | None) -> bool:
        maximize = self._problem.maximize
        return old is None or (
            rank(new.objective, new.violation, maximize)
            < rank(old.objective, old.violation, maximize)
        )

    def _row(self, candidate: Candidate, restarts: int, elapsed: float) -> Row:
        hint_worker = self._restart_hint_worker if candidate.shared else NO_WORKER
        return Row(
            self._number, self._node, restarts, candidate.strategy, candidate.mu, candidate.shared,
            hint_worker, candidate.objective, candidate.violation == 0, elapsed,
        )  # fmt: skip
