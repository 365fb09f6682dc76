"""Which local searches a problem gets, and how the work is shared among them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mfdist._problems.polynomial import GeneralProblem
from mfdist._search.general.annealing import Annealing
from mfdist._search.general.assignment import PermutationSearch, assignment_cells, pair_table
from mfdist._search.general.core import CoreSearch
from mfdist._search.general.dense_rows import DenseRows
from mfdist._search.general.encoding import encode
from mfdist._search.general.position import Position
from mfdist._search.general.propagation import Learning, Parts
from mfdist._search.general.smooth import SmoothAnnealing
from mfdist._search.general.steps import Found, Proof, Sliced, Start
from mfdist._search.general.walking import Walking

LEADER_BONUS = 3.0  # the strategy that made the last gain gets so many times its usual share


class Strategy(Protocol):
    name: str
    finished: bool  # whether it has nothing more to try

    def improve(self, start: Start, budget: int) -> Iterator[Found | Proof | None]:
        """Search from the start for about `budget` work."""


@dataclass
class Entrant:
    """A strategy, with the share of the work that suits it on this kind of problem."""

    strategy: Strategy
    share: float
    needs_feasible: bool | None = None  # if it is of use only with a feasible point, or without
    restarts: int = 0
    used: float = 0.0  # work, over the share that it had at the time


class Portfolio:
    def __init__(self, entrants: Sequence[Entrant], unit_work: int) -> None:
        self.entrants, self._unit = entrants, unit_work
        self.leader: Entrant | None = None

    def choose(self, feasible: bool) -> tuple[Entrant, int]:
        """The strategy that is furthest behind its share, and the work for its next restart."""
        useful = [
            each
            for each in self.entrants
            if not each.strategy.finished and each.needs_feasible in (None, feasible)
        ]
        entrant = min(useful, key=lambda each: each.used + self._unit / each.share)
        entrant.restarts += 1
        budget = self._unit * luby(entrant.restarts)
        entrant.used += budget / (entrant.share * (LEADER_BONUS if entrant is self.leader else 1))
        return entrant, budget


def luby(count: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ...: restarts that spend the same work on every length."""
    while count & (count + 1):
        count -= (1 << (count.bit_length() - 1)) - 1
    return (count + 1) // 2


def entrants_for(
    problem: GeneralProblem, position: Position, rows: DenseRows | None, rng: np.random.Generator
) -> Sliced[list[Entrant]]:
    if problem.smooth:
        return [Entrant(SmoothAnnealing(position, rng), 1.0)]
    layout = position.layout
    constrained = len(problem.row_lower) > 0
    flat = not (layout.land.pair_entry < problem.n).any()
    entrants = [Entrant(Annealing(position, rng), 1.0)]
    if constrained:
        entrants.append(Entrant(Walking(position, rng), 1.0 if flat else 0.15))
    yield
    if rows is not None:
        core = CoreSearch(rows, position, rng)
        entrants.append(Entrant(core, (30.0 if core.is_knapsack else 1.0) if flat else 3.0))
    if (cells := assignment_cells(layout)) is not None:
        pairs = yield from pair_table(layout, cells)
        entrants.append(Entrant(PermutationSearch(cells, pairs, position, rng), 3.0))
    if (encoding := (yield from encode(layout))) is not None:
        share = 1.0 if flat else 0.15
        if not encoding.sees_objective:
            entrants.append(Entrant(Learning(encoding, position, rng), 1.0, False))
        else:
            entrants.append(Entrant(Learning(encoding, position, rng), share))
            entrants.append(Entrant(Parts(encoding, position, rng), share, True))
    return entrants
