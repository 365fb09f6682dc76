"""Improving a selection by searching its core."""

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.knapsack.kernels import core, rows
from mfdist._search.knapsack.kernels.core import Core, Walk
from mfdist._search.knapsack.selection import Selection

ROUND_WORK = 15_000  # the Python around a round


class CoreSearch:
    def __init__(self, selection: Selection, rng_state: Array) -> None:
        self._selection = selection
        self._rng_state = rng_state
        self._cores: dict[int, Core] = {}

    def round(self, size: int, walk: Walk) -> float | None:
        """Search one core. Returns the price at which the selection changed, or None."""
        selection = self._selection
        items, field = selection.items, selection.field
        arrays = self._cores.get(size) or self._cores.setdefault(size, _new_core(size))
        inside = min(
            selection.count, max(size // 2, size - (selection.usable_count - selection.count))
        )
        count = core.select(items, field, walk.price, inside, arrays, self._rng_state)
        members = arrays.members[:count]
        rows.gather(selection.matrix, members, selection.place, arrays.block)
        changed, price = core.tabu(
            items, field, arrays, count, selection.slack, walk, self._rng_state
        )
        selection.work += ROUND_WORK + 2 * (selection.n + count**2) + walk.steps * (20 + size // 4)
        if not changed:
            return None
        selection.settle(members)
        return price


def _new_core(size: int) -> Core:
    members, gain, side, free_at, best_side = np.zeros((5, size), np.int32)
    return Core(
        members, np.empty((size, size)), np.zeros((size, size), np.int32), gain, side,
        np.zeros(size, np.float32), free_at, best_side, np.empty((2, size)),
        np.empty((2, size), np.int32),
    )  # fmt: skip
