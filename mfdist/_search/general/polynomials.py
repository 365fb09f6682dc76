"""A problem's rows as the search wants them: reduced, in whole numbers if possible, minimised."""

from typing import NamedTuple

import numpy as np

from mfdist._problems.base import Array, Number
from mfdist._problems.polynomial import SMOOTH_TOLERANCE, GeneralProblem
from mfdist._search.general.kernels.moves.layout import reduce_terms
from mfdist._search.general.steps import Sliced

DECIMALS = 6  # rows with no more decimals than this are scaled to whole numbers
DECIMAL_ERROR = 2.0**-51  # of a decimal that was rounded to binary, then scaled
# Sums below these are exact, and for decimals one unit is more than the feasibility tolerance.
LARGEST_WHOLE = 2.0**52
LARGEST_SCALED = 2.0**44
TOLERANCE = 2.0**-48  # covers the evaluator's, as a share of a row's largest value
DRIFT = 1e-13  # allowed for in a row that is not exact, as a share of its data


class Polynomials(NamedTuple):
    """Terms as in `Terms`, but the objective is the last row, and no binary factor repeats."""

    row: Array
    coefficient: Array
    start: Array
    variable: Array
    negated: Array
    row_lower: Array  # the objective's are infinite
    row_upper: Array
    scale: Array  # what each of the user's rows was multiplied by; negative to maximise
    exact: Array  # whether a row's values are whole numbers that a float holds
    least_objective: float  # with every term at its lowest, whatever the others do

    def users_objective(self, objective: float) -> Number:
        value = float(objective / self.scale[-1]) + 0.0
        return int(value) if self.exact[-1] and abs(self.scale[-1]) == 1 else value


def reduce_rows(problem: GeneralProblem) -> Sliced[Polynomials]:
    terms, count = problem.terms, len(problem.row_lower) + 1
    coefficient, factor = terms.coefficient.copy(), terms.factor.copy()
    start = np.empty(len(terms.start), np.int64)
    row = np.where(terms.row == 0, count, terms.row) - 1
    yield
    reduce_terms(terms.start, factor, problem._binary(), coefficient, start)
    factor = factor[: start[-1]]
    variable = np.maximum(factor, ~factor)
    yield
    reach = _reach(problem, start, variable)
    size = np.bincount(row, np.abs(coefficient) * reach, count)
    yield
    scale, exact = yield from _whole_scales(row, coefficient, size)
    smooth_rows = [part.row - 1 for part in problem.smooth]
    scale[smooth_rows], exact[smooth_rows] = 1.0, False
    lower, upper = _limits(problem, row, coefficient, scale, exact, size)
    scale[-1] *= -1 if problem.maximize else 1
    yield
    coefficient *= scale[row]
    np.rint(coefficient, out=coefficient, where=exact[row])
    yield
    least = _least_objective(problem, row == count - 1, coefficient, start, reach)
    return Polynomials(
        row, coefficient, start, variable, factor < 0, lower, upper, scale, exact, least
    )


def _reach(problem: GeneralProblem, start: Array, variable: Array) -> Array | float:
    """The largest size of each term's product."""
    largest = np.maximum(np.maximum(-problem.lower, problem.upper), 1).astype(float)
    if largest.max(initial=1) == 1:
        return 1.0
    with np.errstate(over="ignore"):
        reach = np.multiply.reduceat(np.append(largest[variable], 1.0), start[:-1])
    return np.where(np.diff(start) > 0, np.minimum(reach, 1e200), 1.0)


def _whole_scales(row: Array, coefficient: Array, size: Array) -> Sliced[tuple[Array, Array]]:
    """The power of ten that makes each row whole, and whether there is one."""
    scale, exact = np.ones(len(size)), np.ones(len(size), bool)
    open_terms = np.flatnonzero(coefficient != np.rint(coefficient))
    for decimals in (DECIMALS, *range(1, DECIMALS + 1)):  # hopeless rows leave first
        yield
        scaled = coefficient[open_terms] * 10.0**decimals
        broken = np.abs(scaled - np.rint(scaled)) > DECIMAL_ERROR * np.abs(scaled)
        yield
        scale[row[open_terms]] = 10.0**decimals
        if decimals == DECIMALS:
            exact[row[open_terms[broken]]] = False
        open_terms = open_terms[exact[row[open_terms]] if decimals == DECIMALS else broken]
    exact &= size * scale < np.where(scale == 1, LARGEST_WHOLE, LARGEST_SCALED)
    return np.where(exact, scale, 1.0), exact


def _limits(
    problem: GeneralProblem, row: Array, coefficient: Array, scale: Array, exact: Array, size: Array
) -> tuple[Array, Array]:
    """Limits that let in every point that the evaluator calls feasible."""
    data = np.bincount(row, np.abs(coefficient), len(size))
    whole = np.roll(problem._whole_rows, -1)
    smooth = [part.row - 1 for part in problem.smooth]

    def loosened(limit: Array) -> Array:
        limit = np.append(limit, np.inf) * scale
        rounded = np.floor(limit + np.where(whole, 0.0, TOLERANCE * size * scale))
        slack = DRIFT * (data + np.abs(limit))
        slack[smooth] += SMOOTH_TOLERANCE * np.where(limit == 0, 1.0, np.abs(limit))[smooth]
        return np.where(exact, rounded, limit + slack)

    return -loosened(-problem.row_lower), loosened(problem.row_upper)


def _least_objective(
    problem: GeneralProblem, in_objective: Array, coefficient: Array, start: Array,
    reach: Array | float,
) -> float:  # fmt: skip
    if problem.lower.min(initial=0) < 0:
        lowest = -np.abs(coefficient) * reach
    else:
        lowest = np.minimum(coefficient, 0) * reach
    return float(np.where(start[1:] > start[:-1], lowest, coefficient).sum(where=in_objective))
