"""Tiny knapsacks: every selection is tried, in exact arithmetic where the data are integers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mfdist._problems.base import ROUNDING_TOLERANCE, Array
from mfdist._problems.knapsack import Knapsack
from mfdist._search.protocol import Bound, Candidate, Hint, Search, Step

MAX_ITEMS = 16
FLOAT_MARGIN = 1e-14  # of the size of the terms: more than their sum can be off by


class ExhaustiveSearch:
    """`relaxed` is the usual search, whose first restart gives the multiplier and marginals."""

    exact = False

    def __init__(self, problem: Knapsack, relaxed: Search) -> None:
        self._problem = problem
        self._relaxed = relaxed

    def restart(self, hint: Hint | None) -> Iterator[Step]:
        problem = self._problem
        first = next(step for step in self._relaxed.restart(None) if isinstance(step, Candidate))
        pairs = _pair_table(problem)
        values = _subset_values(_exact(problem.profits, pairs), pairs)
        loads = _subset_sums(_exact(problem.weights))
        fitting = np.flatnonzero(loads <= _limit(problem))
        best = fitting[np.argmax(values[fitting])]
        x = (best >> np.arange(problem.n)) & 1
        yield first._replace(x=x, objective=problem._evaluate(x).objective, strategy="exhaustive")
        if problem._whole_profits:
            yield Bound(int(values[best]))
        else:
            sizes = _subset_values(np.abs(problem.profits.astype(float)), np.abs(pairs))
            yield Bound(float((values + FLOAT_MARGIN * sizes)[fitting].max()))


def _limit(problem: Knapsack) -> Any:
    if problem.weights.dtype.kind == "i":
        return int(problem.capacity)
    return problem.capacity * (1 + 2 * ROUNDING_TOLERANCE)


def _pair_table(problem: Knapsack) -> Array:
    matrix, n = problem._pairs.matrix, problem.n
    table = np.zeros((n, n), np.int64 if problem._whole_profits else np.float64)
    if matrix.dense:
        table[:] = matrix.values.reshape(n, n)
    else:
        table[np.repeat(np.arange(n), np.diff(matrix.start)), matrix.column] = matrix.values
    return _exact(table, problem.profits) * matrix.scale


def _exact(values: Array, other: Array | None = None) -> Array:
    """`values` in a type that holds any sum of them and the `other`s."""
    arrays = [values] if other is None else [values, other]
    if any(array.dtype.kind == "f" for array in arrays):
        return values.astype(np.float64)
    size = sum(np.abs(array.astype(np.float64)).sum() for array in arrays)
    return values if size < 2**60 else values.astype(object)


def _subset_sums(values: Array) -> Array:
    """Entry s is the sum of the values whose bits are set in s."""
    sums = np.zeros(1, values.dtype)
    for value in values:
        sums = np.concatenate([sums, sums + value])
    return sums


def _subset_values(profits: Array, pairs: Array) -> Array:
    values = np.zeros(1, profits.dtype)
    for item, profit in enumerate(profits):
        values = np.concatenate([values, values + profit + _subset_sums(pairs[item, :item])])
    return values
