"""The search for general problems: mean field on the Lagrangian, then local search."""

from functools import partial

from mfdist._problems.polynomial import GeneralProblem
from mfdist._search.general.loading import kinds_needed, load
from mfdist._search.general.paper import PaperSearch
from mfdist._search.general.search import GeneralSearch
from mfdist._search.protocol import Method


def general_method(problem: GeneralProblem, paper: bool) -> Method:
    search = PaperSearch if paper else GeneralSearch
    return Method(partial(load, kinds_needed(problem)), partial(search, problem))
