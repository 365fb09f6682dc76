"""From a list of pairs, each to be counted once, to a matrix."""

from typing import Any

import numpy as np

from mfdist._problems.base import Array

DENSE_UP_TO = 1024  # items: filling such a matrix is quicker than importing SciPy


class RepeatedPair(Exception):
    """The same two items stand at two places in the list."""

    def __init__(self, earlier: int, later: int) -> None:
        self.earlier, self.later = earlier, later


def upper_triangle(n: int, low: Array, high: Array, profits: Array) -> Any:
    """The matrix with `profits` at (`low`, `high`), dense or sparse. Needs low <= high."""
    if n <= DENSE_UP_TO:
        matrix = np.zeros((n, n), profits.dtype)
        matrix[low, high] = 1
        distinct = np.count_nonzero(matrix)
        matrix[low, high] = profits
    else:
        from scipy.sparse import coo_array

        matrix = coo_array((profits, (low, high)), shape=(n, n)).tocsr()
        distinct = matrix.nnz
    if distinct < len(profits):
        raise _first_repeat(low.astype(np.int64) * n + high)
    return matrix


def _first_repeat(keys: Array) -> RepeatedPair:
    is_repeat = np.ones(len(keys), bool)
    is_repeat[np.unique(keys, return_index=True)[1]] = False
    later = int(np.argmax(is_repeat))
    return RepeatedPair(int(np.argmax(keys == keys[later])), later)
