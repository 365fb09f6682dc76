"""The search for knapsacks with one capacity."""

from functools import partial
from typing import Any

import numpy as np

from mfdist._problems.knapsack import Knapsack
from mfdist._search.knapsack.exhaustive import MAX_ITEMS, ExhaustiveSearch
from mfdist._search.knapsack.linear import LinearSearch
from mfdist._search.knapsack.loading import load_kernels
from mfdist._search.knapsack.quadratic import QuadraticSearch
from mfdist._search.protocol import Method, Search


def knapsack_method(problem: Knapsack, paper: bool) -> Method:
    storage_type: Any = problem._pairs.matrix.values.dtype.type if problem._pairs.number else None
    load = partial(load_kernels, storage_type)
    if paper:
        from mfdist._search.knapsack.paper import PaperSearch

        return Method(load, partial(PaperSearch, problem))
    return Method(load, partial(_start, problem))


def _start(problem: Knapsack, rng: np.random.Generator) -> Search:
    search = (QuadraticSearch if problem._pairs.number else LinearSearch)(problem, rng)
    return ExhaustiveSearch(problem, search) if problem.n <= MAX_ITEMS else search
