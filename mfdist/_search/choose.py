"""Which search a problem gets. Its structure decides, wherever it came from."""

from mfdist._problems.base import Problem
from mfdist._problems.knapsack import Knapsack
from mfdist._search.protocol import Method


def choose_method(problem: Problem, name: str) -> Method:
    paper = name == "paper"
    if isinstance(problem, Knapsack):
        from mfdist._search.knapsack import knapsack_method

        return knapsack_method(problem, paper)
    from mfdist._search.general import general_method

    return general_method(problem, paper)
