"""The states of the linear search, and the way back from a state to its items."""

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.knapsack.kernels import states
from mfdist._search.knapsack.kernels.states import FLIPS, ORIGIN, Stage

FLIP_BITS = 63  # a state remembers this many flips; then the list is filed, and it starts anew
MAX_WIDTH = 2**19  # one merge of this many states takes some milliseconds
FILED_BYTES = 2**28


def widest(item_count: int) -> int:
    """The most states for which the filed lists stay within their memory."""
    return max(2, min(MAX_WIDTH, FILED_BYTES // (16 * (1 + item_count // FLIP_BITS))))


class StateList:
    def __init__(
        self, weight: int, profit: int, capacity: int, width: int, price: float,
        rng: np.random.Generator,
    ) -> None:  # fmt: skip
        self._states, self._spare = np.empty((2, 2 * width, 4), np.int64)
        self._states[0] = weight, profit, 0, 0
        self._capacity, self._width, self._price = capacity, width, price
        self._offset = int(rng.integers(2**60))  # so that workers and restarts thin differently
        self._span_bits = 1
        self._items: list[int] = []
        self._filed: list[tuple[list[int], Array]] = []
        self.count = 1
        self.complete = True

    def flip(self, item: int, stage: Stage, best: int) -> list[int] | None:
        """Let every state flip this item or not. Returns the flips of a new best, if any."""
        if len(self._items) == FLIP_BITS:
            self._file()
        stage = stage._replace(flip=1 << len(self._items))
        self._items.append(item)
        self.count, place = states.merge(
            self._states, self.count, stage, self._capacity, best, self._spare
        )
        self._states, self._spare = self._spare, self._states
        flips = self._flips(place) if place >= 0 else None
        if self.count > self._width:
            self._thin()
        return flips

    def _file(self) -> None:
        live = self._states[: self.count]
        self._filed.append((self._items, live[:, [FLIPS, ORIGIN]]))
        live[:, FLIPS], live[:, ORIGIN] = 0, np.arange(self.count)
        self._items = []

    def _flips(self, place: int) -> list[int]:
        flipped: list[int] = []
        for items, ways in [(self._items, self._states[:, FLIPS:]), *reversed(self._filed)]:
            flips, place = ways[place].tolist()
            flipped += [item for bit, item in enumerate(items) if flips >> bit & 1]
        return flipped

    def _thin(self) -> None:
        self.complete = False
        self._span_bits = max(0, self._span_bits - 2)  # the weights may have drawn closer
        while self.count > self._width:
            self._span_bits += 1
            self.count = states.thin(
                self._states, self.count, self._span_bits, self._offset, self._price
            )
