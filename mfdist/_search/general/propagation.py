"""Searches that propagate and learn: one over the whole problem, one over parts of a point."""

from collections.abc import Generator, Iterator

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.encoding import Encoding
from mfdist._search.general.kernels.clauses.learning import (
    PAUSED,
    REFUTED,
    SOLVED,
    back_to_root,
    reorder,
    reset,
    search,
)
from mfdist._search.general.kernels.clauses.neighbourhood import grow
from mfdist._search.general.kernels.clauses.trail import BIT, COUNTERS, HEADER, Trail
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Found, Proof, Sliced, Start
from mfdist._search.rng import new_state

POOL = 2_000_000  # literals in learnt clauses
# The shares of searches that keep returning to their start, and that first try to avoid each cost.
STEADY = 0.5
GREEDY = 0.4
FIRST_PART = 30  # bits
PART_GROWTH = 1.05  # after a part is searched to the end; it shrinks as much when one is not
PART_WORK = 200_000  # for one part, beyond that of fixing the rest
FORCED_FLIPS = 0.5  # the share of parts in which a flip is forced, and an equal objective will do
CALL_WORK = 30_000  # Python's part in setting up a part


class _Learner:
    def __init__(self, encoding: Encoding, position: Position, rng: np.random.Generator) -> None:
        self._encoding, self._rows = encoding, encoding.rows
        self._position, self._rng = position, rng
        self._count = count = len(self._rows.use_start) // 2
        heights = len(self._rows.capacity)
        self._trail = Trail(
            truth=np.zeros(2 * count, np.int8), bits=np.zeros(count, BIT),
            literals=np.zeros(count, np.uint32), level_start=np.zeros(count + 1, np.int64),
            room=np.zeros(heights, np.int64), root_room=np.zeros(heights, np.int64),
            heap=np.zeros(count, np.uint32), pool=np.empty(POOL + 4 * (count + HEADER), np.int32),
            watch=np.zeros(2 * count, np.int32), learnt=np.zeros(count + 1, np.int32),
            causes=np.zeros(count, np.uint32), counters=np.zeros(1, COUNTERS),
        )  # fmt: skip
        self._costly = self._rows.literal[: self._rows.start[1]].astype(np.int64)

    @property
    def _work(self) -> int:
        return int(self._trail.counters[0]["work"])

    def _aim_at(self, truth: Array) -> None:
        """At the root, set the values to try first: these, or the cheaper ones."""
        bits, costly = self._trail.bits, self._costly >> 1
        bits["phase"] = 2 * np.arange(self._count) + ~truth[::2]
        bits["steady"] = self._rng.random() < STEADY
        if self._rng.random() < GREEDY:
            bits["phase"][costly], bits["steady"][costly] = self._costly ^ 1, True
            weight = np.log2(self._rows.weight[: len(costly)]) + self._rng.random(len(costly))
            bits["activity"][costly] = bits["activity"].max() * (1 + weight)
        reorder(self._trail)

    def _restart(self, fixed: Array) -> None:
        activity = self._rng.random(self._count)
        activity[self._encoding.digits.shape[1] :] = 0  # gates follow from the other bits
        self._trail.bits["activity"] = activity
        reset(self._rows, self._trail, fixed)

    def _solve(self, capacity: int, end: int) -> Sliced[int]:
        """Look for a point with at most this weight in the objective's row."""
        outcome = PAUSED if back_to_root(self._rows, self._trail, capacity) else REFUTED
        while outcome == PAUSED and self._work < end:
            outcome = search(self._rows, self._trail, min(end, self._work + SLICE))
            yield
        return outcome

    def _found(self, truth: Array) -> Sliced[Found]:
        x = self._encoding.point(truth).astype(float)
        if self._encoding.exact:
            return Found(x, float(self._encoding.least_objective + self._encoding.weight(truth)), 0)
        yield from self._position.place(x)
        return self._position.here()._replace(x=x)


class Learning(_Learner):
    """A complete search, which goes on from restart to restart and may end in a proof."""

    name = "learning"

    def __init__(self, encoding: Encoding, position: Position, rng: np.random.Generator) -> None:
        super().__init__(encoding, position, rng)
        self._restart(np.empty(0, np.int64))
        reorder(self._trail)
        self._best: int | None = None
        self.finished = False

    def improve(self, start: Start, budget: int) -> Iterator[Found | Proof | None]:
        encoding, end = self._encoding, self._work + budget
        truth = encoding.truth(start.x)
        if self._position.here().violation == 0:
            self._note(truth)
        self.finished |= encoding.contradictory
        if not self.finished:
            self.finished = not back_to_root(self._rows, self._trail, self._capacity)
            self._aim_at(truth)
        while not self.finished:
            outcome = yield from self._solve(self._capacity, end)
            if outcome == PAUSED:
                return
            self.finished = outcome == REFUTED
            if outcome == SOLVED:
                truth = self._trail.truth > 0
                self._note(truth)
                yield (yield from self._found(truth))
        if self._best is None:
            yield Proof(np.inf)
        elif encoding.exact:
            yield Proof(encoding.least_objective + self._best)

    @property
    def _capacity(self) -> int:
        return int(self._rows.capacity[0]) if self._best is None else self._best - 1

    def _note(self, truth: Array) -> None:
        weight = self._encoding.weight(truth)
        self._best = weight if self._best is None else min(self._best, weight)


class Parts(_Learner):
    """Large-neighbourhood search: free a connected part of the point, and solve it exactly."""

    name = "parts"
    finished = False

    def __init__(self, encoding: Encoding, position: Position, rng: np.random.Generator) -> None:
        super().__init__(encoding, position, rng)
        self._size = float(FIRST_PART)
        self._random = new_state(rng)

    def improve(self, start: Start, budget: int) -> Iterator[Found | None]:
        end, truth = self._work + budget, self._encoding.truth(start.x)
        if self._position.here().violation:
            self._restart(np.empty(0, np.int64))
            self._aim_at(truth)
            if (yield from self._solve(int(self._rows.capacity[0]), end)) != SOLVED:
                return
            truth = self._trail.truth > 0
            yield (yield from self._found(truth))
        while self._work < end and truth[self._costly].any():
            weight = self._encoding.weight(truth)
            truth = yield from self._improve_part(truth, weight)
            if self._encoding.weight(truth) < weight:
                yield (yield from self._found(truth))

    def _improve_part(self, truth: Array, weight: int) -> Generator[None, None, Array]:
        costly = self._costly[truth[self._costly]]
        seed = costly[self._rng.integers(len(costly))]
        chosen = np.full(min(int(self._size), self._count), seed >> 1)
        free = np.zeros(self._count, bool)
        grow(self._rows, truth, chosen, free, self._random)
        free[self._encoding.digits.shape[1] :] = True
        fixed = np.flatnonzero(truth & ~np.repeat(free, 2))
        forced = self._rng.random() < FORCED_FLIPS
        self._restart(np.append(fixed, seed ^ 1) if forced else fixed)
        self._aim_at(truth)
        self._trail.counters["work"] += CALL_WORK + 50 * len(chosen)
        end = self._work + PART_WORK + 30 * self._count + 8 * len(self._rows.literal)
        capacity = weight if forced else weight - 1
        while (outcome := (yield from self._solve(capacity, end))) == SOLVED:
            truth = self._trail.truth > 0
            capacity = self._encoding.weight(truth) - 1
        growth = PART_GROWTH if outcome == REFUTED else 1 / PART_GROWTH
        self._size = min(max(self._size * growth, 2), self._count + 1)
        yield
        return truth
