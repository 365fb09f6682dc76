"""A problem as plain arrays, and the evaluator of all answers. It shares no code with mfdist's."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

TOLERANCE = 1e-9  # relative, for rows with fractional data only


class NotApplicable(Exception):
    """The peer cannot state this problem."""


class Block(NamedTuple):
    """Terms of one degree. Row 0 is the objective, and the factor ~i is 1 - x[i]."""

    row: np.ndarray
    coefficient: np.ndarray
    factors: np.ndarray


class Instance(NamedTuple):
    lower: np.ndarray
    upper: np.ndarray
    blocks: list[Block]
    row_lower: np.ndarray
    row_upper: np.ndarray
    maximize: bool
    is_knapsack: bool

    @property
    def n(self) -> int:
        return len(self.lower)

    @property
    def is_binary(self) -> bool:
        return bool((self.lower >= 0).all() and (self.upper <= 1).all())

    def evaluate(self, x: Any) -> tuple[int | float, bool]:
        """The objective, and whether x is feasible. Whole rows are exact below 2^53."""
        x = np.asarray(x, np.int64)
        literals = np.concatenate([x, 1 - x[::-1]]).astype(float)
        count = len(self.row_lower) + 1
        total, size, fractional = np.zeros((3, count))
        for row, coefficient, factors in self.blocks:
            values = math.prod((literals[column] for column in factors.T), start=coefficient)
            total += np.bincount(row, values, count)
            size += np.bincount(row, np.abs(values), count)
            fractional[row[values != np.rint(values)]] = 1
        slack = (TOLERANCE * size * fractional)[1:]
        holds = (total[1:] >= self.row_lower - slack) & (total[1:] <= self.row_upper + slack)
        within = (x >= self.lower) & (x <= self.upper)
        objective = float(total[0]) if fractional[0] else int(total[0])
        return objective, bool(holds.all() and within.all())

    def beats(self, value: float, other: float) -> bool:
        return value > other if self.maximize else value < other

    def terms(self) -> Iterator[tuple[int, float, list[int]]]:
        for block in self.blocks:
            yield from zip(*(array.tolist() for array in block), strict=True)

    def split(self) -> tuple[np.ndarray, Any, Any, list[Block]]:
        """Each row's constant and linear part, the objective's matrix of pairs, and the rest."""
        count = len(self.row_lower) + 1
        constant, rest = np.zeros(count), []
        linear, pairs = sparse.csr_array((count, self.n)), sparse.csr_array((self.n, self.n))
        for block in self.blocks:
            row, coefficient, factors = block
            negated = (factors < 0).any(axis=1)
            if factors.shape[1] == 0:
                constant += np.bincount(row, coefficient, count)
            elif factors.shape[1] == 1:
                constant += np.bincount(row[negated], coefficient[negated], count)
                places = row, np.maximum(factors, ~factors)[:, 0]
                slopes = np.where(negated, -coefficient, coefficient)
                linear += sparse.csr_array((slopes, places), linear.shape)
            else:
                plain = (row == 0) & ~negated & (factors.shape[1] == 2)
                pairs += sparse.csr_array((coefficient[plain], factors[plain].T[:2]), pairs.shape)
                if not plain.all():
                    rest.append(Block(*(array[~plain] for array in block)))
        return constant, linear, pairs, rest


def as_instance(problem: Any) -> Instance:
    """From any of mfdist's problems, or a model, that has no smooth functions."""
    if hasattr(problem, "_as_problem"):
        problem = problem._as_problem()
    if hasattr(problem, "_upper_triangle"):
        return _of_knapsack(problem)
    if problem.smooth:
        raise NotApplicable("smooth functions")
    row, coefficient, start, factor = problem.terms
    degrees, blocks = np.diff(start), []
    for degree in np.unique(degrees):
        at = np.flatnonzero(degrees == degree)
        blocks.append(Block(row[at], coefficient[at], factor[start[at, None] + np.arange(degree)]))
    limits = problem.row_lower, problem.row_upper
    return Instance(problem.lower, problem.upper, blocks, *limits, problem.maximize, False)


def _of_knapsack(problem: Any) -> Instance:
    pairs = sparse.triu(problem._upper_triangle(), 1, "coo")
    items = np.arange(problem.n, dtype=np.int32)[:, None]
    parts = [
        (0, problem.profits, items),
        (1, problem.weights, items),
        (0, pairs.data, np.column_stack([pairs.row, pairs.col]).astype(np.int32)),
    ]
    blocks = [
        Block(np.full(len(values), row, np.int8), values.astype(float), factors)
        for row, values, factors in parts
    ]
    limits = np.array([-np.inf]), np.array([problem.capacity], float)
    return Instance(*problem._bounds(), blocks, *limits, True, True)
