"""Glover's linearisation of a quadratic knapsack, with one new variable for each item."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np


class Share(NamedTuple):
    """An item's gain z = x[item] * (profits @ x[partners]), where the bracket is least to most.

    When maximising, z <= most * x[item] and z <= profits @ x[partners] - least * (1 - x[item]).
    """

    item: int
    partners: list[int]
    profits: list[float]
    least: float
    most: float


def shares(pairs: Any, weights: np.ndarray, capacity: float) -> Iterator[Share]:
    for item in np.flatnonzero(np.diff(pairs.indptr)).tolist():
        span = slice(pairs.indptr[item], pairs.indptr[item + 1])
        partners, profits = pairs.indices[span], pairs.data[span]
        most = _fractional_best(profits, weights[partners], capacity - weights[item])
        least = float(profits[profits < 0].sum())
        yield Share(item, partners.tolist(), profits.tolist(), least, most)


def _fractional_best(profits: np.ndarray, weights: np.ndarray, room: float) -> float:
    """No selection that fits earns more than this."""
    profits, weights = profits[profits > 0], weights[profits > 0]
    order = np.argsort(weights / profits)
    profits, weights = profits[order], weights[order]
    left = max(room, 0) - (weights.cumsum() - weights)
    taken = np.divide(left, weights, out=np.ones(len(left)), where=weights > 0).clip(0, 1)
    return float(np.ceil(profits @ taken))
