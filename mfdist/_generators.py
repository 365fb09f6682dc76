"""Random instances: the paper's two families, and Hochbaum et al.'s Large-QKP."""

import math
import numbers
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.random import RandomState  # unlike Generator, its streams never change

from mfdist._errors import InputError
from mfdist._formats.limits import MAX_DENSE_ITEMS, MAX_TERMS, MAX_VARIABLES
from mfdist._problems.base import Array, Problem
from mfdist._problems.build import knapsack, quadratic_knapsack

FAMILIES = ("kp", "qkp", "large-qkp")

KP_RANGE = 1000
MAX_PROFIT = 100
MAX_WEIGHT = 50
DEFAULT_SHARE = 0.5
SPARSE_BELOW = 0.02  # the density under which it pays to draw only the gaps between entries
BLOCK_ENTRIES = 1 << 18  # drawn at a time, so that no temporary grows with the matrix
TILE = 256  # a square of this side is transposed within the processor's cache

PUBLISHED_SEED = 24
PUBLISHED_PERCENTAGES = {
    500: (5, 10, 15, 20, 25, 50, 75, 100),
    1000: (5, 10, 15, 20, 25, 50),
    2000: (5, 10, 15, 20, 25),
    5000: (5, 10, 15, 20),
    10000: (5,),
}
PUBLISHED_SHARES = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75)


class Instance(NamedTuple):
    """`profits` is a vector, or a matrix Q for the objective x'Qx."""

    name: str
    profits: Any
    weights: Array
    capacities: list[int]


def generate(
    family: str,
    n: int,
    *,
    density: float | None = None,
    capacity: float | None = None,
    seed: int = 0,
) -> Problem:
    """Draw a knapsack problem with `n` items. The same arguments always give the same problem.

    Args:
        family: "kp" is strongly correlated and linear, "qkp" is Pisinger's quadratic family, in
            which a pair counts twice, and "large-qkp" is like it, but a pair counts once.
        density: The share of pairs and items that have a profit; by default 1. Not for "kp".
        capacity: A share of the total weight. By default it is drawn for "qkp", and else 0.5.
    """
    name, profits, weights, (limit,) = draw(family, n, density, capacity, seed)
    problem = (knapsack if family == "kp" else quadratic_knapsack)(profits, weights, limit)
    problem.name = name
    return problem


def draw(
    family: str, n: int, density: float | None = None, capacity: float | None = None, seed: int = 0
) -> Instance:
    """The arrays of the problem that `generate` returns."""
    check_arguments(family, n, density, capacity, seed)
    n = int(n)
    random = RandomState(np.random.PCG64(int(seed)))
    given = {"n": n, "d": density, "c": capacity, "s": seed}
    name = "_".join([family, *(f"{key}{at}" for key, at in given.items() if at is not None)])
    weights = random.randint(1, (KP_RANGE if family == "kp" else MAX_WEIGHT) + 1, n, np.int64)
    if family == "kp":
        profits = weights + KP_RANGE // 10
    else:
        profits = _matrix(random, n, float(density or 1), symmetric=family == "qkp")
    total = int(weights.sum())
    if capacity is None and family == "qkp":
        limit = int(random.randint(min(MAX_WEIGHT, total), total + 1, dtype=np.int64))
    else:
        limit = _share_of(total, DEFAULT_SHARE if capacity is None else capacity)
    return Instance(name, profits, weights, [limit])


def check_arguments(
    family: str, n: int, density: float | None = None, capacity: float | None = None, seed: int = 0
) -> None:
    if not isinstance(family, str) or family not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(FAMILIES)}, not {family!r}")
    if not _is_a(numbers.Integral, n) or not 1 <= n <= MAX_VARIABLES:
        raise InputError(f"n must be a whole number from 1 to {MAX_VARIABLES:,}, not {n!r}")
    if not _is_a(numbers.Integral, seed) or seed < 0:
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}")
    if capacity is not None and not (_is_a(numbers.Real, capacity) and 0 <= capacity <= 1):
        raise InputError(f"capacity must be a share of the total weight, 0 to 1, not {capacity!r}")
    if family == "kp":
        if density is not None:
            raise InputError("density has no meaning for the family kp, which has no pairs")
        return
    share = 1 if density is None else density
    if not (_is_a(numbers.Real, share) and 0 < share <= 1):
        raise InputError(f"density must be above 0 and at most 1, not {density!r}")
    if share >= SPARSE_BELOW and n > MAX_DENSE_ITEMS:
        raise InputError(f"n above {MAX_DENSE_ITEMS:,} needs a density below {SPARSE_BELOW}")
    if share * int(n) ** 2 / 2 > MAX_TERMS:
        raise InputError(f"n and density make more than the limit of {MAX_TERMS:,} pairs")


def published_large_qkp(max_n: int = max(PUBLISHED_PERCENTAGES)) -> Iterator[Instance]:
    """The 24 published matrices, upper triangular, smallest first. All come from one stream."""
    random = RandomState(PUBLISHED_SEED)
    for n, percentages in PUBLISHED_PERCENTAGES.items():
        for percentage in percentages if n <= max_n else ():
            matrix = _published_matrix(random, n, percentage / 100)
            weights = random.randint(1, MAX_WEIGHT + 1, n, np.int64)
            capacities = [_share_of(int(weights.sum()), share) for share in PUBLISHED_SHARES]
            yield Instance(f"large_{n}_{percentage}", matrix, weights, capacities)


def _published_matrix(random: RandomState, n: int, density: float) -> Array:
    matrix = np.empty((n, n), np.uint8)
    for rows in _blocks(n):
        matrix[rows] = random.randint(1, MAX_PROFIT + 1, matrix[rows].shape, np.int64)
    _mirror(matrix.T)
    for rows in _blocks(n):
        kept = random.random_sample(matrix[rows].shape) < density
        matrix[rows] = np.triu(matrix[rows] * kept, rows.start)
    return matrix


def _matrix(random: RandomState, n: int, density: float, symmetric: bool) -> Any:
    if density < SPARSE_BELOW:
        from scipy import sparse

        upper = sparse.csr_array(_sparse_entries(random, n, density), shape=(n, n))
        return upper + sparse.triu(upper, 1).T if symmetric else upper
    matrix = np.zeros((n, n), np.uint8)
    for rows in _blocks(n):
        block = matrix[rows, rows.start :]
        # One draw tells both whether there is a profit, and how large it is.
        draws = random.random_sample(block.shape) * (MAX_PROFIT / density)
        block[:] = (draws.astype(np.int16) + 1) * (draws < MAX_PROFIT)
        block[:, : len(block)] = np.triu(block[:, : len(block)])
    if symmetric:
        _mirror(matrix)
    return matrix


def _sparse_entries(random: RandomState, n: int, density: float) -> Any:
    """Profits, rows and columns, found by skipping through the upper triangle."""
    row_start = np.append(0, np.cumsum(np.arange(n, 0, -1)))
    size, last = int(row_start[-1]), -1.0
    parts = []
    while last < size:
        waits = random.standard_exponential(BLOCK_ENTRIES) / -math.log1p(-max(density, 1e-100))
        places = last + np.cumsum(np.floor(waits) + 1)
        last = places[-1]
        parts.append(places[places < size].astype(np.int64))
    places = np.concatenate(parts)
    rows = np.searchsorted(row_start, places, "right") - 1
    columns = places - row_start[rows] + rows
    profits = random.randint(1, MAX_PROFIT + 1, len(places), np.uint8)
    return profits, (rows.astype(np.int32), columns.astype(np.int32))


def _mirror(matrix: Array) -> None:
    """Copy the upper triangle over the lower."""
    for top in range(0, len(matrix), TILE):
        rows = slice(top, top + TILE)
        matrix[rows, rows] = np.triu(matrix[rows, rows]) + np.triu(matrix[rows, rows], 1).T
        for left in range(top + TILE, len(matrix), TILE):
            columns = slice(left, left + TILE)
            matrix[columns, rows] = matrix[rows, columns].T


def _blocks(n: int) -> Iterator[slice]:
    height = max(1, BLOCK_ENTRIES // n)
    return (slice(top, top + height) for top in range(0, n, height))


def _share_of(total: int, share: float) -> int:
    return math.floor(Fraction(str(share)) * total)  # 0.29 of 100 is 29, not 28


def _is_a(kind: type, value: object) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
