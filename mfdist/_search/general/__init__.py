"""The search for general problems: mean field on the Lagrangian, then local search."""

import functools

import numpy as np

from mfdist._problems.polynomial import GeneralProblem, Smooth, Terms
from mfdist._search.general.paper import PaperSearch
from mfdist._search.general.search import GeneralSearch
from mfdist._search.protocol import Method


def general_method(problem: GeneralProblem, paper: bool) -> Method:
    search = PaperSearch if paper else GeneralSearch
    return Method(
        functools.partial(_load, bool(problem.smooth)), functools.partial(search, problem)
    )


@functools.cache
def _load(smooth: bool) -> None:
    terms = Terms(np.array([0, 1]), np.ones(2), np.arange(3), np.zeros(2))
    parts = [Smooth(0, np.arange(1), np.sum, np.ones_like)] * smooth
    problem = GeneralProblem(
        np.zeros(1), np.ones(1), terms, np.zeros(1), np.ones(1), ["row"], smooth=parts
    )
    search = GeneralSearch(problem, np.random.default_rng(0))
    for _ in range(2):
        list(search.restart(None))
