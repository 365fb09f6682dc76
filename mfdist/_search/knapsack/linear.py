"""The linear knapsack: the cold mean field, then an exact search outwards from its critical item.

A restart keeps only so many states. If it never has to drop one, its answer is optimal; if it
does, the next restart keeps more.
"""

import math
from collections.abc import Generator, Iterator
from fractions import Fraction

import numpy as np

from mfdist._problems.base import Array
from mfdist._problems.knapsack import Knapsack
from mfdist._search.knapsack.anneal import COLDEST
from mfdist._search.knapsack.bound import fractional_bound
from mfdist._search.knapsack.kernels import meanfield
from mfdist._search.knapsack.kernels.state import Items
from mfdist._search.knapsack.kernels.states import Stage
from mfdist._search.knapsack.state_list import StateList, widest
from mfdist._search.knapsack.units import to_units, weight_units
from mfdist._search.protocol import Bound, Candidate, Hint, Step

FIRST_WIDTH, GROWTH = 256, 4
DECIMAL_MARGIN = 1e-14  # between a sum of decimals and the sum of the floats that stand for them
RATE_ERROR = 2e-15  # of all the profits: what comparing rounded rates can lose
NO_WAY_BACK = 1e200  # the loss per weight when nothing is left to take out


class LinearSearch:
    def __init__(self, problem: Knapsack, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        weights, self._capacity = weight_units(problem.weights, problem.capacity)
        wanted = (weights.counts <= self._capacity) & (problem.profits > 0)
        self._profits = to_units(np.where(wanted, problem.profits, 0))
        self._weights = np.where(wanted, weights.counts, 0)
        self._wanted = wanted
        self._mu_unit = float(self._profits.size / Fraction(weights.size))
        self.exact = all(
            values.dtype.kind == "i" and units.exact
            for values, units in ((problem.profits, self._profits), (problem.weights, weights))
        )
        self._width = 0
        self._best = -1

    def restart(self, hint: Hint | None) -> Iterator[Step]:
        if not self._width:
            self._width = FIRST_WIDTH
            yield from self._relax()
        else:
            yield self._candidate(self._greedy, "greedy")
        if hint is not None and hint.violation == 0:
            self._best = max(self._best, int(self._profits.counts[hint.x != 0].sum()))
        complete = yield from self._expand()
        if complete:
            yield self._bound(self._best)

    def _relax(self) -> Iterator[Step]:
        profits, weights = self._profits.counts.astype(float), self._weights.astype(float)
        items = Items(profits, self._weights, weights, self._capacity)
        self._ceiling, self._price = fractional_bound(items, profits)
        self._doubt = RATE_ERROR * float(profits.sum())
        self._marginals = np.empty(len(profits))
        temperature = COLDEST * float(profits.sum()) / max(len(profits), 1) or 1.0
        meanfield.balance(
            items, profits, float(self._capacity), temperature, self._price, self._marginals
        )
        yield self._bound(math.floor(self._ceiling))
        self._rates = np.divide(
            profits, weights, out=np.full(len(profits), NO_WAY_BACK), where=weights > 0
        )
        self._order = np.argsort(-self._rates)
        yield None
        self._taken = int(
            np.searchsorted(np.cumsum(self._weights[self._order]), self._capacity, "right")
        )
        self._greedy = np.zeros(len(profits), np.int8)
        self._greedy[self._order[: self._taken]] = 1
        self._greedy &= self._wanted
        # What the bound falls by if an item goes against the price.
        self._regret = np.abs(profits - self._price * weights)
        self._best = int(self._profits.counts[self._greedy != 0].sum())
        yield self._candidate(self._greedy, "greedy")

    def _expand(self) -> Generator[Step, None, bool]:
        """Flip the undecided items, from the critical one out. True if no state was dropped."""
        undecided = (self._regret <= self._ceiling - self._best) & (self._weights > 0)
        inside, outside = self._order[: self._taken][::-1], self._order[self._taken :]
        sides = [outside[undecided[outside]], inside[undecided[inside]]]
        rates = [
            np.append(self._rates[sides[0]], 0.0),
            np.append(self._rates[sides[1]], NO_WAY_BACK),
        ]
        width = min(self._width, widest(len(sides[0]) + len(sides[1])))
        self._width = GROWTH * width
        chosen = self._greedy != 0
        states = StateList(
            int(self._weights[chosen].sum()), int(self._profits.counts[chosen].sum()),
            self._capacity, width, self._price, self._rng,
        )  # fmt: skip
        done = [0, 0]
        while states.count and (done[0] < len(sides[0]) or done[1] < len(sides[1])):
            side = int(done[0] == len(sides[0]) or done[1] < min(done[0], len(sides[1])))
            item, sign = int(sides[side][done[side]]), 1 - 2 * side
            done[side] += 1
            if self._regret[item] > self._ceiling - self._best:
                continue
            stage = Stage(
                sign * int(self._weights[item]), sign * int(self._profits.counts[item]), 0,
                float(rates[0][done[0]]), float(rates[1][done[1]]), self._doubt,
            )  # fmt: skip
            flips = states.flip(item, stage, self._best)
            if flips is None:
                yield None
                continue
            x = self._greedy.copy()
            x[flips] ^= 1
            self._best = int(self._profits.counts[x != 0].sum())
            yield self._candidate(x, "core")
        return states.complete

    def _candidate(self, x: Array, strategy: str) -> Candidate:
        value = int(self._profits.counts[x != 0].sum()) * self._profits.size
        objective = int(value) if self._problem._whole_profits else float(value)
        mu = np.array([self._price * self._mu_unit])
        return Candidate(x, objective, 0.0, mu, self._marginals, strategy)

    def _bound(self, counts: int) -> Bound:
        rounded_away = 0 if self._profits.exact else int(np.count_nonzero(self._wanted))
        value = (counts + rounded_away) * self._profits.size
        return Bound(
            int(value) if self._problem._whole_profits else float(value) * (1 + DECIMAL_MARGIN)
        )
