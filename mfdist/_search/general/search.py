"""A restart: anneal the mean field, sample it, and hand the sample to one of several searches."""

from collections.abc import Iterator

import numpy as np

from mfdist._problems.polynomial import GeneralProblem
from mfdist._search.general.dense_rows import SolvedMeanField, dense_rows
from mfdist._search.general.layout import lay_out
from mfdist._search.general.meanfield import MeanField, sample, users_multipliers
from mfdist._search.general.portfolio import Entrant, Portfolio, entrants_for
from mfdist._search.general.position import Position
from mfdist._search.general.smooth import SmoothPosition
from mfdist._search.general.steps import Found, Proof, Sliced, Start
from mfdist._search.protocol import Bound, Candidate, Exhausted, Hint, Step

SHARED = 0.6  # of restarts draw on the hint; the others explore
MEAN_FIELD_SHARE = 0.1  # of a restart's work, within these numbers of sweeps
FEWEST_SWEEPS = 16
MOST_SWEEPS = 100
PATIENCE = 100  # restarts without a smaller violation, once there is proof that none is feasible


def new_position(problem: GeneralProblem, rng: np.random.Generator) -> Sliced[Position]:
    layout = yield from lay_out(problem)
    yield
    return SmoothPosition(layout, problem.smooth, rng) if problem.smooth else Position(layout, rng)


class GeneralSearch:
    exact = False

    def __init__(self, problem: GeneralProblem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self._portfolio: Portfolio | None = None
        self._best = np.inf, np.inf
        self._infeasible = False
        self._restarts_since_gain = 0

    def restart(self, hint: Hint | None) -> Iterator[Step]:
        if self._portfolio is None:
            self._portfolio = yield from self._prepare()
        position = self._position
        if (position.land.lower == position.land.upper).all():
            yield from self._only_point()
            return
        entrant, budget = self._portfolio.choose(hint is not None and hint.violation == 0)
        near = hint if self._is_worth_sharing(hint) else None
        sweeps = int(MEAN_FIELD_SHARE * budget / position.layout.size)
        relaxation = yield from self._mean_field.anneal(
            min(max(sweeps, FEWEST_SWEEPS), MOST_SWEEPS), near
        )
        x = sample(relaxation.means, self._rng) if near is None else near.x.astype(float)
        yield from position.measure_at(x)
        start = Start(x, *relaxation, near is not None)
        yield from self._improve(entrant, start, budget)
        self._restarts_since_gain += 1
        if self._infeasible and self._restarts_since_gain > PATIENCE:
            yield Exhausted()

    def _prepare(self) -> Sliced[Portfolio]:
        position = self._position = yield from new_position(self._problem, self._rng)
        yield from position.measure_at(sample(position.anywhere(self._rng), self._rng))
        rows = dense_rows(position.layout)
        self._mean_field: MeanField | SolvedMeanField = MeanField(position, self._rng)
        if rows is not None:
            self._mean_field = SolvedMeanField(rows, position, self._rng)
        entrants = yield from entrants_for(self._problem, position, rows, self._rng)
        return Portfolio(entrants, position.layout.unit_work)

    def _is_worth_sharing(self, hint: Hint | None) -> bool:
        """The first restart explores, unless a search has made the hint."""
        if hint is None or (self._best[0] == np.inf and not len(hint.mu)):
            return False
        return self._rng.random() < SHARED

    def _only_point(self) -> Iterator[Step]:
        x = self._problem.lower
        objective, violations = self._problem._evaluate(x)
        mu = np.zeros(len(self._problem.row_lower))
        yield Candidate(x, objective, float(sum(violations.values())), mu, None, "only point")
        yield Exhausted() if violations else Bound(objective)

    def _improve(self, entrant: Entrant, start: Start, budget: int) -> Iterator[Step]:
        polynomials = self._position.layout.polynomials
        mu = users_multipliers(self._position, start.multipliers)
        sampled = self._position.here()
        for steps in [sampled], entrant.strategy.improve(start, budget):
            for step in steps:
                if not isinstance(step, Found):
                    yield step and self._bound(step)
                    continue
                self._note(step, entrant)
                yield Candidate(
                    step.x.astype(np.int64), polynomials.users_objective(step.objective),
                    step.violation, mu, start.means, entrant.strategy.name, start.shared,
                )  # fmt: skip
                if step.violation == 0 and step.objective == polynomials.least_objective:
                    yield self._bound(Proof(step.objective))

    def _note(self, found: Found, entrant: Entrant) -> None:
        if self._portfolio and (found.violation, found.objective) < self._best:
            self._best = found.violation, found.objective
            self._portfolio.leader, self._restarts_since_gain = entrant, 0

    def _bound(self, proof: Proof) -> Bound | None:
        polynomials = self._position.layout.polynomials
        if proof.objective == np.inf:
            self._infeasible = True
        elif polynomials.exact[-1]:
            return Bound(polynomials.users_objective(proof.objective))
        return None
