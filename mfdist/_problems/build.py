"""The public ways to make a knapsack problem."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mfdist._errors import InputError
from mfdist._problems.arrays import EXACT_IN_FLOAT, exact_copy, exact_number, numeric_array
from mfdist._problems.base import Array, Problem, read_only
from mfdist._problems.knapsack import Knapsack
from mfdist._problems.matrix import Pairs, no_pairs, pairs_of_dense, pairs_of_sparse


def knapsack(
    profits: ArrayLike,
    weights: ArrayLike,
    capacity: ArrayLike,
    *,
    names: Iterable[str] | None = None,
) -> Problem:
    """Maximise `profits @ x` subject to `weights @ x <= capacity`, over binary x.

    For several budgets, give `weights` as m rows and `capacity` as m numbers.
    """
    values = numeric_array(profits, "profits")
    if values.ndim != 1:
        raise InputError(f"profits must be a flat list of numbers, not of shape {values.shape}")
    budgets = _budgets(weights, capacity, len(values))
    return _problem(exact_copy(values, "profits"), no_pairs(len(values)), *budgets, names)


def quadratic_knapsack(
    Q: Any, weights: ArrayLike, capacity: ArrayLike, *, names: Iterable[str] | None = None
) -> Problem:
    """Maximise `x @ Q @ x` subject to `weights @ x <= capacity`, over binary x.

    `Q` is any square array or SciPy sparse matrix, and its diagonal holds the item profits. A
    symmetric Q counts each pair twice, and a triangular one once. For several budgets, give
    `weights` as m rows and `capacity` as m numbers.
    """
    is_sparse = hasattr(Q, "tocoo")
    square = Q if is_sparse else numeric_array(Q, "Q")
    if square.shape == (0,):
        square = square.reshape(0, 0)
    if len(square.shape) != 2 or square.shape[0] != square.shape[1]:
        raise InputError(f"Q must be a square matrix, not of shape {square.shape}")
    budgets = _budgets(weights, capacity, square.shape[0])
    diagonal, pairs = (
        pairs_of_sparse(square) if is_sparse else (square.diagonal(), pairs_of_dense(square))
    )
    return _problem(exact_copy(diagonal, "Q"), pairs, *budgets, names)


def _budgets(weights: ArrayLike, capacity: Any, n: int) -> tuple[Array, list[Any]]:
    rows = numeric_array(weights, "weights")
    if rows.ndim not in (1, 2) or rows.shape[-1] != n:
        raise InputError(
            f"weights must have one entry for each of the {n} items, or one such row for each "
            f"budget, not shape {rows.shape}"
        )
    rows = np.atleast_2d(exact_copy(rows, "weights"))
    if isinstance(capacity, int):
        capacities = [exact_number(capacity, "capacity")]
    else:
        array = exact_copy(numeric_array(capacity, "capacity"), "capacity")
        capacities = array.reshape(-1).tolist()
    if len(capacities) != len(rows):
        raise InputError(
            f"capacity must have one number for each row of weights: {len(rows)}, "
            f"not {len(capacities)}"
        )
    return rows, capacities


def _problem(
    profits: Array, pairs: Pairs, rows: Array, capacities: list[Any], names: Iterable[str] | None
) -> Problem:
    labels = _checked_names(names, len(profits))
    if len(rows) == 1 and (rows >= 0).all():
        return Knapsack(read_only(profits), pairs, read_only(rows[0]), capacities[0], labels)
    objective = Knapsack(profits, pairs, np.zeros_like(profits), 0)._upper_triangle()
    return _general_problem(objective.tocoo(), rows, capacities, labels)


def _checked_names(names: Iterable[str] | None, n: int) -> Sequence[str] | None:
    if names is None:
        return None
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise InputError(f"names must be a list of {n} names, not {type(names).__name__}")
    labels = [str(name) for name in names]
    if len(labels) != n:
        raise InputError(f"names must have one entry for each of the {n} items, not {len(labels)}")
    if len(set(labels)) != n:
        raise InputError(f"names has {Counter(labels).most_common(1)[0][0]!r} more than once")
    return labels


def _general_problem(
    objective: Any, rows: Array, capacities: list[Any], names: Sequence[str] | None
) -> Problem:
    from mfdist._problems.polynomial import GeneralProblem, Terms

    parts = {"profits": objective.data, "weights": rows, "capacity": np.array(capacities, object)}
    for argument, values in parts.items():
        if values.dtype.kind != "f" and (abs(values) > EXACT_IN_FLOAT).any():
            raise InputError(
                f"{argument} has an integer past 2^53, which cannot be kept exact with several "
                "budgets or negative weights"
            )
    m, n = rows.shape
    budget, item = np.nonzero(rows)
    is_pair = objective.row != objective.col
    ends = np.column_stack([objective.row, objective.col])
    degrees = np.concatenate([[0], 1 + is_pair, np.ones(len(item), np.int64)])
    factors = [ends[np.column_stack([np.ones_like(is_pair), is_pair])], item]
    terms = Terms(
        np.concatenate([np.zeros(objective.nnz), budget + 1]).astype(np.int32),
        np.concatenate([objective.data, rows[budget, item]]).astype(np.float64),
        np.cumsum(degrees),
        np.concatenate(factors).astype(np.int32),
    )
    row_names = ["capacity"] if m == 1 else [f"capacity[{row}]" for row in range(m)]
    return GeneralProblem(
        np.zeros(n, np.int64), np.ones(n, np.int64), terms, np.full(m, -np.inf),
        np.array(capacities, np.float64), row_names, maximize=True, names=names,
    )  # fmt: skip
