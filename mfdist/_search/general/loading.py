"""Loads the kernels that a problem may need, by running their strategies on a tiny one."""

import functools

import numpy as np

from mfdist._problems.polynomial import GeneralProblem, Smooth, Terms
from mfdist._search.general.assignment import PermutationSearch, might_be_assignment
from mfdist._search.general.core import CoreSearch
from mfdist._search.general.dense_rows import dense_rows, might_have_dense_rows
from mfdist._search.general.meanfield import MeanField
from mfdist._search.general.portfolio import entrants_for
from mfdist._search.general.search import new_position
from mfdist._search.general.steps import Sliced, Start

SIDE = 3  # of the assignment that is rehearsed on
REHEARSAL_WORK = 50_000
SMOOTH, POLYNOMIAL = "smooth", "polynomial"
SPECIALISTS = CoreSearch.name, PermutationSearch.name


def kinds_needed(problem: GeneralProblem) -> tuple[str, ...]:
    """A quick guess, which may name too many but never too few."""
    if problem.smooth:
        return (SMOOTH,)
    sizes = problem.n, len(problem.row_lower)
    possible = might_have_dense_rows(*sizes), might_be_assignment(*sizes)
    return POLYNOMIAL, *(name for name, might in zip(SPECIALISTS, possible, strict=True) if might)


def load(kinds: tuple[str, ...]) -> None:
    for kind in kinds:
        _load(kind)


@functools.cache
def _load(kind: str) -> None:
    for _ in _rehearse(kind):
        pass


def _rehearse(kind: str) -> Sliced[None]:
    problem, rng = _tiny_problem(kind), np.random.default_rng(0)
    position = yield from new_position(problem, rng)
    x = np.eye(SIDE).ravel()
    relaxation = yield from MeanField(position, rng).anneal(1, None)
    start = Start(x, *relaxation, False)
    for entrant in (yield from entrants_for(problem, position, dense_rows(position.layout), rng)):
        name = entrant.strategy.name
        if name == kind or not (name in SPECIALISTS or kind in SPECIALISTS):
            yield from position.place(x)
            yield from (None for _ in entrant.strategy.improve(start, REHEARSAL_WORK))


def _tiny_problem(kind: str) -> GeneralProblem:
    """A linear assignment or, for the core search, a matching."""
    n, count = SIDE * SIDE, 2 * SIDE
    item, place = np.divmod(np.arange(n), SIDE)
    row = np.concatenate([np.zeros(n), 1 + item, 1 + SIDE + place])
    terms = Terms(row, np.ones(3 * n), np.arange(3 * n + 1), np.tile(np.arange(n), 3))
    least = np.full(count, -np.inf if kind == CoreSearch.name else 1.0)
    smooth = [Smooth(0, np.arange(1), np.sum, np.zeros_like)] if kind == SMOOTH else []
    return GeneralProblem(
        np.zeros(n), np.ones(n), terms, least, np.ones(count), ["row"] * count, smooth=smooth
    )
