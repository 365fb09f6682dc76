"""Multidimensional knapsacks: swap tabu search on the items that the multipliers leave open."""

from collections.abc import Iterator

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.kernels.swaps.core import (
    LARGEST_COST,
    LARGEST_EFFECT,
    PROGRESS,
    ROW_GROUP,
    Core,
    swap_items,
    tabulate,
)
from mfdist._search.general.layout import Layout
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Found, Start
from mfdist._search.rng import new_state

MOST_ROWS = 128  # a step's work grows with them, and beyond this they are seldom dense
LEAST_DENSITY = 0.2
MOST_CELLS = 2_000_000
SIDE = 20  # items at one in the core, and as many at zero, plus one for every two rows
MOST_SIDE = 60
BLANKS = 1  # on each side: swapping with one changes the item count
COUNT_NOISE = 0.7  # items
FAR_COUNT = (
    3  # swaps cannot mend a hint whose item count is further than this from the mean field's
)
NOISE = 0.45  # on each reduced cost, as a share of the largest in a core
# A row's penalty is a multiple of its multiplier, and of a share of the mean one.
PENALTY = (1.2, 2.4)
PENALTY_FLOOR = 0.2
# Penalties grow after a restart that finds nothing feasible, and fall back after one that does.
STRICTER, LAXER, MOST_STRICT = 1.5, 0.8, 1000.0
TENURE = 2
VISITED = 1 << 16  # codes remembered


def might_suit_core(n: int, constraints: int) -> bool:
    return 0 < constraints <= MOST_ROWS and n * constraints <= MOST_CELLS


def suits_core(layout: Layout) -> bool:
    """Binary and linear, with a few dense inequalities."""
    land, rows = layout.land, layout.polynomials
    n, count = len(land.lower), len(rows.scale) - 1
    return bool(
        layout.linear
        and might_suit_core(n, count)
        and LEAST_DENSITY * n * count <= len(land.entry_row) - n
        and (land.upper - land.lower <= 1).all()
        and (rows.row_upper - rows.row_lower == np.inf).all()
    )


class CoreSearch:
    name = "core"
    finished = False

    def __init__(self, position: Position, rng: np.random.Generator) -> None:
        self._position, self._rng = position, rng
        layout = position.layout
        rows, matrix = layout.polynomials, layout.linear_rows().toarray()
        self._sign = np.where(rows.row_upper[:-1] == np.inf, -1.0, 1.0)
        self._cost, self._weight = matrix[-1], matrix[:-1] * self._sign[:, None]
        limit = np.where(self._sign > 0, rows.row_upper[:-1], rows.row_lower[:-1])
        self._limit = self._sign * (limit - layout.zero_values[:-1])
        self._strictness = 1.0

    @property
    def is_knapsack(self) -> bool:
        """Whether each item's cost pulls one way and all its weights the other."""
        return bool((self._weight * self._cost <= 0).all() and self._cost.any())

    def improve(self, start: Start, budget: int) -> Iterator[Found | None]:
        x = self._rounded(start.means)
        if start.shared and abs(start.x.sum() - x.sum()) <= FAR_COUNT:
            x = start.x
        prices = np.maximum(self._sign * start.multipliers, 0)
        items, ones = self._undecided(x, prices)
        core = self._core(x, items, ones, self._row_penalties(prices, start.scale))
        tabulate(core)
        step_work = 200 + len(core.key) * (len(core.load) + 8) // 16
        best, steps = np.inf, budget // step_work
        for done in range(0, steps, SLICE // step_work):
            swap_items(core, TENURE, min(steps - done, SLICE // step_work))
            if core.progress["best_cost"][0] < best:
                best = core.progress["best_cost"][0]
                yield self._found(x, items, core.best_inside)
            yield None
        strictness = self._strictness * (STRICTER if best == np.inf else LAXER)
        self._strictness = min(max(strictness, 1.0), MOST_STRICT)

    def _rounded(self, means: Array) -> Array:
        """The likeliest items, about as many as the mean field expects."""
        land = self._position.land
        share = means - land.lower
        count = round(share.sum() + COUNT_NOISE * self._rng.standard_normal())
        x = land.lower.copy()
        x[_lowest(-share, np.flatnonzero(land.lower < land.upper), max(count, 0))] += 1
        return x

    def _undecided(self, x: Array, prices: Array) -> tuple[Array, int]:
        """The core's items, those at one first, and how many these are."""
        land = self._position.land
        side = min(SIDE + len(prices) // 2, MOST_SIDE)
        at_one, free = x > land.lower, np.flatnonzero(land.lower < land.upper)
        regret = (self._cost + prices @ self._weight) * np.where(at_one, -1, 1)
        edge = min(2 * side, len(free) - 1)
        reach = np.partition(np.abs(regret[free]), edge)[edge]
        regret += (NOISE * reach + 1e-300) * self._rng.standard_normal(len(x))
        ones, zeros = (_lowest(regret, free[at_one[free] == each], side) for each in (True, False))
        return np.append(ones, zeros), len(ones)

    def _row_penalties(self, prices: Array, scale: float) -> Array:
        norm = self._position.rows["norm"][:-1]
        typical = max((prices / norm).mean(), 0.1 * scale / len(norm))
        factor = self._strictness * self._rng.uniform(*PENALTY)
        return factor * (prices + PENALTY_FLOOR * typical * norm)

    def _core(self, x: Array, items: Array, ones: int, penalties: Array) -> Core:
        """Items are numbered as in `items`, and the blanks follow."""
        count, padding = len(items) + 2 * BLANKS, -len(penalties) % ROW_GROUP
        cost = np.pad(self._cost[items], (0, 2 * BLANKS))
        weight = np.pad(self._weight[:, items].T, ((0, 2 * BLANKS), (0, padding)))
        penalties = np.pad(penalties, (0, padding))
        largest_effect = (np.ptp(weight, axis=0) * penalties).max()
        unit = max(largest_effect / LARGEST_EFFECT, np.ptp(cost) / LARGEST_COST, 1e-300)
        blanks, places = np.arange(len(items), count), np.arange(len(items))
        inside = np.append(places[:ones], blanks[:BLANKS]).astype(np.uint32)
        outside = np.append(places[ones:], blanks[BLANKS:]).astype(np.uint32)
        swaps = len(inside) * len(outside)
        code = np.pad(self._rng.integers(1 << 62, size=len(items)), (0, 2 * BLANKS))
        return Core(
            cost, np.rint(cost / unit).astype(np.int32), np.ascontiguousarray(weight),
            np.floor(weight * (penalties / unit)).astype(np.int16, order="C"), penalties / unit,
            code, inside, outside, inside.copy(),
            np.pad(self._weight @ x - self._limit, (0, padding)),
            np.zeros((len(penalties), swaps), np.int16), np.zeros(swaps, np.int32),
            np.zeros(swaps, np.int16), np.zeros(swaps, np.int16),
            np.zeros(count, np.int64), np.zeros(VISITED, np.int64),
            np.array([(0.0, np.inf, 0, 0)], PROGRESS), new_state(self._rng),
        )  # fmt: skip

    def _found(self, start: Array, items: Array, inside: Array) -> Found:
        layout, x = self._position.layout, start.copy()
        x[items] = layout.land.lower[items]
        x[items[inside[inside < len(items)]]] += 1
        return Found(x, float(layout.zero_values[-1] + self._cost @ x), 0.0)


def _lowest(values: Array, among: Array, count: int) -> Array:
    return among if len(among) <= count else among[np.argpartition(values[among], count)[:count]]
