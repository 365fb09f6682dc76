"""A generated instance as text: in the plain KP layout, or as an edge list."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mfdist._problems.base import Array

BLOCK_ENTRIES = 1 << 18


def instance_text(profits: Any, weights: Array, capacities: list[int]) -> Iterator[str]:
    """Whole profits: a vector, or a matrix Q for the objective x'Qx."""
    n = len(weights)
    if profits.ndim == 1:
        yield f"{n} {capacities[0]}\n"
        yield from _lines(profits, weights)
        return
    yield f"{n} {sum(len(rows) for rows, _, _ in _pairs(profits))} int\n"
    for columns in _pairs(profits):
        yield from _lines(*columns)
    yield " ".join(map(str, weights.tolist())) + "\n"
    yield " ".join(map(str, capacities)) + "\n"


def _pairs(matrix: Any) -> Iterator[tuple[Array, Array, Array]]:
    """The upper triangle, with the lower one added to it, since an edge list counts a pair once."""
    if not isinstance(matrix, np.ndarray):
        from scipy import sparse

        upper = (sparse.triu(matrix).astype(np.int32) + sparse.tril(matrix, -1).T).tocoo()
        yield upper.row, upper.col, upper.data
        return
    height = max(1, BLOCK_ENTRIES // len(matrix))
    for top in range(0, len(matrix), height):
        strip = slice(top, top + height)
        block = np.triu(matrix[strip, top:]).astype(np.int32) + np.triu(matrix[top:, strip].T, 1)
        rows, columns = np.nonzero(block)
        yield rows + top, columns + top, block[rows, columns]


def _lines(*columns: Array) -> Iterator[str]:
    line = " ".join(["%d"] * len(columns)) + "\n"
    for first in range(0, len(columns[0]), BLOCK_ENTRIES):
        block = np.column_stack([column[first : first + BLOCK_ENTRIES] for column in columns])
        yield line * len(block) % tuple(block.ravel().tolist())
