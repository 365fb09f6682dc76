"""A few dense rows: swap tabu search on the items that the multipliers leave open."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.dense_rows import DenseRows, times
from mfdist._search.general.kernels.swaps.core import (
    LARGEST_COST,
    LARGEST_EFFECT,
    LARGEST_LOAD,
    PROGRESS,
    ROW_GROUP,
    Core,
    swap_items,
    tabulate,
)
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Found, Start
from mfdist._search.rng import new_state

MOST_SIDE = 60
BLANKS = 1  # on each side: swapping with one changes the item count
COUNT_NOISE = 0.7  # items
FAR_COUNT = 3  # swaps cannot mend a hint whose item count is further from the mean field's
NOISE = 0.45  # on each reduced cost, as a share of the largest in a core
# A row's penalty is a multiple of its multiplier, and of a share of the mean one.
PENALTY = (1.4, 3.0)
PENALTY_FLOOR = 0.1
# Penalties grow after a round that finds nothing feasible, and fall back after one that does.
STRICTER, LAXER, MOST_STRICT = 1.5, 0.9, 1000.0
FIRST_STEPS, STEP_GROWTH = 40, 1.3  # the first rounds are short, for an early answer
ROUND_WORK = 200_000  # Python's part in a round
VISITED = 1 << 16  # codes remembered


class Round(NamedTuple):
    """The search of one core."""

    side: int  # items at one, and as many at zero, plus one for every two rows
    steps: int
    tenures: tuple[int, int]
    passes: int  # over the swaps in a step, beside one for each row


LINEAR = Round(20, 5000, (2, 3), 8)
QUADRATIC = Round(30, 200, (2, 20), 40)  # costs drift as items move, and a core soon goes stale


class CoreSearch:
    name = "core"
    finished = False

    def __init__(self, rows: DenseRows, position: Position, rng: np.random.Generator) -> None:
        """Each finite limit becomes a row `weight @ (x - its lower bounds) <= limit`."""
        self._position, self._rng = position, rng
        land, limits = position.land, np.append(rows.upper, -rows.lower)
        finite = np.flatnonzero(limits < np.inf)
        below, self._row = np.divmod(finite, len(rows.upper))
        self._sign, self._limit = 1.0 - 2 * below, limits[finite]
        self._weight = rows.matrix[self._row] * self._sign[:, None]
        self._pairs = position.layout.objective_pairs()
        self._plan = QUADRATIC if self._pairs.nnz else LINEAR
        self._free = np.flatnonzero(land.lower < land.upper)
        self._strictness, self._steps = 1.0, FIRST_STEPS

    @property
    def _cost(self) -> Array:
        """What each item adds to the objective, at the present point."""
        return self._position.point.slope[: self._weight.shape[1]]

    @property
    def is_knapsack(self) -> bool:
        """Whether each item's cost pulls one way and all its weights the other."""
        return bool((self._weight * self._cost <= 0).all() and self._cost.any())

    def improve(self, start: Start, budget: int) -> Iterator[Found | None]:
        position, x = self._position, self._rounded(start.means)
        if start.shared and abs(start.x.sum() - x.sum()) <= FAR_COUNT:
            x = start.x
        prices = np.maximum(self._sign * start.multipliers[self._row], 0)
        end, best = position.work + budget, np.inf
        while position.work < end:
            yield from position.move_to(x)
            x, found = yield from self._round(prices, start.scale, best)
            strictness = self._strictness * (STRICTER if found == np.inf else LAXER)
            self._strictness = min(max(strictness, 1.0), MOST_STRICT)
            best = min(best, found)

    def _round(
        self, prices: Array, scale: float, best: float
    ) -> Generator[Found | None, None, tuple[Array, float]]:
        """Search one core. Returns the last point, and the best feasible objective seen."""
        position, plan = self._position, self._plan
        items, ones = self._undecided(prices)
        core = self._core(items, ones, self._row_penalties(prices, scale))
        tabulate(core)
        steps = self._steps = min(int(STEP_GROWTH * self._steps), plan.steps)
        step_work = 200 + len(core.key) * (len(core.load) + plan.passes) // 16
        tenure, found = int(self._rng.integers(*plan.tenures)), np.inf
        for done in range(0, steps, SLICE // step_work):
            swap_items(core, tenure, min(steps - done, SLICE // step_work))
            found = float(position.rows["value"][-1] + core.progress["best_cost"][0])
            if found < best:
                best = found
                yield Found(self._point(items, core.best_inside), found, 0.0)
            yield None
        position.tally["work"] += ROUND_WORK + steps * step_work + 2 * self._weight.size
        return self._point(items, core.inside), found

    def _rounded(self, means: Array) -> Array:
        """The likeliest items, about as many as the mean field expects."""
        lower = self._position.land.lower
        count = round((means - lower).sum() + COUNT_NOISE * self._rng.standard_normal())
        x = lower.copy()
        x[_lowest(lower - means, self._free, max(count, 0))] += 1
        return x

    def _undecided(self, prices: Array) -> tuple[Array, int]:
        """The core's items, those at one first, and how many these are."""
        side, free = min(self._plan.side + len(prices) // 2, MOST_SIDE), self._free
        at_one = self._position.point.x > self._position.land.lower
        regret = (self._cost + times(self._weight.T, prices)) * np.where(at_one, -1, 1)
        edge = min(2 * side, len(free) - 1)
        reach = np.partition(np.abs(regret[free]), edge)[edge]
        regret += (NOISE * reach + 1e-300) * self._rng.standard_normal(len(regret))
        ones, zeros = (_lowest(regret, free[at_one[free] == each], side) for each in (True, False))
        return np.append(ones, zeros), len(ones)

    def _row_penalties(self, prices: Array, scale: float) -> Array:
        norm = self._position.rows["norm"][self._row]
        typical = max((prices / norm).sum(), 0.1 * scale) / max(len(norm), 1)
        factor = self._strictness * self._rng.uniform(*PENALTY)
        return factor * (prices + PENALTY_FLOOR * typical * norm)

    def _core(self, items: Array, ones: int, penalties: Array) -> Core:
        """Items are numbered as in `items`, and the blanks follow."""
        count, padding = len(items) + 2 * BLANKS, -len(penalties) % ROW_GROUP
        cost, pair = _padded(self._cost[items], count), np.zeros((0, 0))
        if self._pairs.nnz:
            pair = _padded(self._pairs[items][:, items].toarray(), count, count)
        penalties = _padded(penalties, len(penalties) + padding)
        weight = _padded(self._weight[:, items].T, count, len(penalties))
        largest_effect = (np.ptp(weight, axis=0) * penalties).max(initial=0)
        largest_cost = np.ptp(cost) + 2 * np.abs(pair).max(initial=0)
        load = times(self._weight, self._position.point.x - self._position.land.lower) - self._limit
        load = _padded(load, len(penalties))
        first_penalty = np.maximum(load, 0) @ penalties
        unit = max(
            largest_effect / LARGEST_EFFECT, largest_cost / LARGEST_COST,
            first_penalty / LARGEST_LOAD, 1e-300,
        )  # fmt: skip
        blanks, places = np.arange(len(items), count), np.arange(len(items))
        inside = np.append(places[:ones], blanks[:BLANKS]).astype(np.uint32)
        outside = np.append(places[ones:], blanks[BLANKS:]).astype(np.uint32)
        swaps = len(inside) * len(outside)
        return Core(
            cost, np.zeros(count, np.int32), pair, np.rint(pair / unit).astype(np.int32), 1 / unit,
            weight, np.floor(weight * (penalties / unit)).astype(np.int16), penalties / unit,
            _padded(self._rng.integers(1 << 62, size=len(items)), count),
            inside, outside, inside.copy(), load,
            np.zeros((len(penalties), swaps), np.int16), np.zeros(swaps, np.int32),
            np.zeros(swaps, np.int16), np.zeros(swaps, np.int16),
            np.zeros(count, np.int64), np.zeros(VISITED, np.int64),
            np.array([(0.0, np.inf, 0, 0)], PROGRESS), new_state(self._rng),
        )  # fmt: skip

    def _point(self, items: Array, inside: Array) -> Array:
        x = self._position.point.x.copy()
        x[items] = self._position.land.lower[items]
        x[items[inside[inside < len(items)]]] += 1
        return x


def _padded(values: Array, *shape: int) -> Array:
    padded = np.zeros(shape, values.dtype)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _lowest(values: Array, among: Array, count: int) -> Array:
    return among if len(among) <= count else among[np.argpartition(values[among], count)[:count]]
