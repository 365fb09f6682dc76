"""Tabu search with row weights that start from the multipliers."""

from collections.abc import Iterator

import numpy as np

from mfdist._search.general.kernels.moves.walk import walk
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Found, Start

TENURES = (3, 10)  # covering does best with short ones, and equalities with longer
LEAST_GAIN = 1e-7  # on an objective that is not whole, as a share of the typical field
HEAD_START = 10.0  # a multiplier of one typical field counts as so many visits to its row


class Walking:
    name = "weighting"
    finished = False

    def __init__(self, position: Position, rng: np.random.Generator) -> None:
        self._position, self._rng = position, rng

    def improve(self, start: Start, budget: int) -> Iterator[Found | None]:
        position, exact = self._position, self._position.layout.polynomials.exact
        yield from position.begin(start.x)
        rows, multipliers = position.rows[:-1], HEAD_START * start.multipliers / start.scale
        rows["upper_weight"] = rows["norm"] + np.maximum(multipliers, 0)
        rows["lower_weight"] = rows["norm"] + np.maximum(-multipliers, 0)
        position.rows["upper_weight"][-1] = 1 / start.scale
        least_gain = 1.0 if exact[-1] else LEAST_GAIN * start.scale
        tenure, end = int(self._rng.choice(TENURES)), position.work + budget
        while position.work < end:
            walk(position.land, position.point, least_gain, tenure, min(end, position.work + SLICE))
            yield from position.news()
            if not exact[:-1].all():
                yield from position.place(position.point.x)
        yield from position.news(last=True)
