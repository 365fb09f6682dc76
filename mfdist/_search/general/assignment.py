"""Quadratic assignment: problems whose constraints say that the variables form a permutation."""

import math
from collections.abc import Iterator

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.kernels.swaps.permutation import STANDING, Grid, swap_places
from mfdist._search.general.layout import Layout
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Found, Sliced, Start
from mfdist._search.rng import new_state

MOST_ITEMS = 64  # the table of pairs grows as their fourth power: 134 MB here
TENURES = (0.5, 4.0)  # the range of the longest tabu time, over the number of items
NEGLECT = 5  # a cell that is unused for so many steps for each cell is filled whatever it costs


def might_be_assignment(n: int, constraints: int) -> bool:
    return 2 < constraints / 2 <= MOST_ITEMS and 4 * n == constraints**2


def assignment_cells(layout: Layout) -> Array | None:
    """The variable of each item and place, if the problem is a quadratic assignment."""
    land, rows = layout.land, layout.polynomials
    n, count = len(land.lower), len(rows.scale) - 1
    if not might_be_assignment(n, count) or len(land.products.coefficient):
        return None
    if (land.pair_entry >= n).any() or (land.lower != 0).any() or (land.upper != 1).any():
        return None
    limits = np.array([rows.row_lower, rows.row_upper])[:, :-1] - layout.zero_values[:-1]
    matrix = layout.linear_rows()[:-1].toarray()
    if not ((limits[0] == limits[1]) & (limits[0] != 0)).all():
        return None
    member = matrix != 0
    if (matrix != member * limits[0][:, None]).any() or (member.sum(axis=0) != 2).any():
        return None
    is_place = (member & member[0]).any(axis=1) & (np.arange(count) > 0)
    if is_place.sum() != count // 2 or (member[is_place].sum(axis=0) != 1).any():
        return None
    item, place = member[~is_place].argmax(axis=0), member[is_place].argmax(axis=0)
    cells = np.full(n, -1)
    cells[item * (count // 2) + place] = np.arange(n)
    return cells if (cells >= 0).all() else None


def pair_table(layout: Layout, cells: Array) -> Sliced[Array]:
    """Without the pairs in one item or one place, which are never on together."""
    pairs, size = layout.objective_pairs(), math.isqrt(len(cells))
    table, each = np.empty((size,) * 4), np.arange(size)
    for item in range(size):
        table[item].flat = pairs[cells[item * size : (item + 1) * size]].toarray()[:, cells]
        table[item, :, item, :] = table[item, each, :, each] = 0
        yield
    return table.reshape(len(cells), len(cells))


class PermutationSearch:
    name = "permutation"
    finished = False

    def __init__(
        self, cells: Array, pairs: Array, position: Position, rng: np.random.Generator
    ) -> None:
        self._cells, self._pairs, self._layout, self._rng = cells, pairs, position.layout, rng
        self._size = math.isqrt(len(cells))

    def improve(self, start: Start, budget: int) -> Iterator[Found | None]:
        size, place = self._size, self._nearest_permutation(start.x)
        on, costs = size * np.arange(size) + place, self._layout.zero_slopes[self._cells]
        field = costs + self._pairs[on].sum(axis=0)
        cost = self._layout.zero_values[-1] + (costs[on] + (field[on] - costs[on]) / 2).sum()
        grid = Grid(
            self._pairs, field, place, place.copy(), np.zeros((size, size)),
            self._rng.integers(-size * size, 0, size * size), np.array([(cost, cost, 0)], STANDING),
            new_state(self._rng),
        )  # fmt: skip
        tenure = int(size * np.exp(self._rng.uniform(*np.log(TENURES)))) + 1
        step_work, best = 100 + 2 * size * size, np.inf
        for done in range(0, budget, SLICE):
            steps = min(budget - done, SLICE) // step_work
            swap_places(grid, tenure, NEGLECT * size * size, steps)
            if grid.standing["best_cost"][0] < best:
                best, x = float(grid.standing["best_cost"][0]), np.zeros(size * size)
                x[self._cells[size * np.arange(size) + grid.best_place]] = 1
                yield Found(x, best, 0.0)
            yield None

    def _nearest_permutation(self, x: Array) -> Array:
        wish = x[self._cells].reshape(self._size, -1) + self._rng.random((self._size,) * 2) / 2
        place = np.zeros(self._size, np.uint32)
        for item in np.argsort(-wish.max(axis=1)):
            place[item] = wish[item].argmax()
            wish[:, place[item]] = -1
        return place
