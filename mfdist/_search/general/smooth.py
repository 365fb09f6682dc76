"""Smooth functions: the kernels see their tangents, and their true values judge every move."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from mfdist._errors import InputError
from mfdist._problems.base import Array
from mfdist._problems.polynomial import Smooth
from mfdist._search.general.annealing import Annealing
from mfdist._search.general.kernels.moves.chains import Rules, anneal, take_back
from mfdist._search.general.layout import Layout
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Found, Sliced

# Moves that the shortest restart judges by the true functions: so many, and more for each variable.
TRIALS = 64
TRIALS_PER_VARIABLE = 4
# The share of trials that the tangents do not screen, since they miss gains on a concave function.
UNSCREENED = 0.4
STEEP = 10.0  # an infinite derivative counts as this many times the largest finite one


class _Tangent:
    """One function's tangent, as it is added into the point's row and slopes."""

    def __init__(self, part: Smooth, entries: Array) -> None:
        self.part, self.entries = part, entries
        self.anchor = np.full(len(entries), np.nan)
        self.value = 0.0
        self.defined = True
        self.gradient = np.zeros(len(entries))

    def rise(self, at: Array) -> float:
        return float(self.gradient @ (at - self.anchor)) if self.gradient.any() else 0.0


class SmoothPosition(Position):
    damping = 0.5  # a tangent says nothing of the curvature that would hold a step back

    def __init__(self, layout: Layout, smooth: Sequence[Smooth], rng: np.random.Generator) -> None:
        super().__init__(layout, rng)
        self._smooth = smooth
        self._tangents: list[_Tangent] = []

    @property
    def defined(self) -> bool:
        return all(tangent.defined for tangent in self._tangents)

    def place(self, x: Array) -> Sliced[None]:
        yield from super().place(x)
        self._tangents = [*map(_Tangent, self._smooth, self.layout.smooth_entries)]
        yield from self.refresh()

    def refresh(self) -> Sliced[None]:
        values, called = yield from self.true_values()
        yield from self.settle(values, called)

    def true_values(self) -> Sliced[tuple[Array, dict[_Tangent, float]]]:
        """Every row's value, and the values of the functions whose arguments have moved."""
        values, x, called = self.rows["value"].copy(), self.point.x, {}
        for tangent in self._tangents:
            part = tangent.part
            at = x[part.variables]
            if (at == tangent.anchor).all():
                continue
            with np.errstate(all="ignore"):  # the search may well step outside the domain
                value = called[tangent] = self._sign(part) * part.value(x)
            known = value if math.isfinite(value) else tangent.value
            values[part.row - 1] += known - tangent.value - tangent.rise(at)
            yield
        return values, called

    def settle(self, values: Array, called: dict[_Tangent, float]) -> Sliced[None]:
        """Stay at the present point, and draw new tangents there."""
        self.set_values(values)
        for tangent, value in called.items():
            tangent.anchor = self.point.x[tangent.part.variables]
            tangent.defined = math.isfinite(value)
            tangent.value = value if tangent.defined else tangent.value
            gradient = self._gradient(tangent.part, tangent.anchor.copy())
            np.add.at(self.point.slope, tangent.entries, gradient - tangent.gradient)
            tangent.gradient = gradient
            yield

    def defined_with(self, called: dict[_Tangent, float]) -> bool:
        kept = (tangent.defined for tangent in self._tangents if tangent not in called)
        return all(kept) and all(map(math.isfinite, called.values()))

    def here(self) -> Found:
        found = super().here()
        return found if self.defined else found._replace(violation=math.inf)

    def energy(self, values: Array) -> float:
        excess, rows = self.excess(values), self.rows
        weight = np.where(excess > 0, rows["upper_weight"], -rows["lower_weight"])
        return float(values[-1] + weight @ excess)

    def _sign(self, part: Smooth) -> float:
        return float(self.layout.polynomials.scale[part.row - 1])

    def _gradient(self, part: Smooth, at: Array) -> Array:
        with np.errstate(all="ignore"):
            gradient = np.asarray(part.gradient(at), float).ravel()
        if len(gradient) != len(at):
            raise InputError(f"a gradient has {len(gradient)} numbers for {len(at)} variables")
        if not (finite := np.isfinite(gradient)).all():
            steep = STEEP * np.abs(gradient[finite]).max(initial=1.0)
            gradient = np.nan_to_num(gradient, posinf=steep, neginf=-steep)
        return self._sign(part) * part.scale * gradient


class SmoothAnnealing(Annealing):
    """Chains are built on the tangents, then taken or undone by the true functions."""

    _position: SmoothPosition

    def _stage(self, rules: Rules, work: int) -> Generator[Found | None, None, float]:
        position, n = self._position, len(self._position.point.x)
        trials = math.ceil((TRIALS + TRIALS_PER_VARIABLE * n) * work / position.layout.unit_work)
        rules = rules._replace(single=True, review_interval=4 * rules.review_interval)
        yield from position.place(position.point.x)
        climbs = 0
        for _ in range(trials):
            climbs += yield from self._trial(rules)
            found, tally = position.here(), position.tally
            if (found.violation, found.objective) < (
                tally["best_violation"],
                tally["best_objective"],
            ):
                position.point.best_x[:], tally["best_objective"], tally["best_violation"] = found
            yield from position.news(last=True)
        return climbs / trials

    def _trial(self, rules: Rules) -> Sliced[bool]:
        """Try one chain, and say whether it was taken uphill."""
        position = self._position
        before = position.rows["value"].copy()
        screened = position.defined and self._rng.random() > UNSCREENED
        proposing = rules if screened else rules._replace(temperature=math.inf)
        until = position.work + min(SLICE, 2 * position.layout.size)
        if not anneal(position.land, position.point, proposing, until):
            return False
        after, called = yield from position.true_values()
        rise = position.energy(after) - position.energy(before)
        allowed = rise <= rules.temperature * self._rng.exponential()
        if not position.defined or (allowed and position.defined_with(called)):
            yield from position.settle(after, called)
            return rise > 0
        take_back(position.land, position.point)
        position.set_values(before)
        return False
