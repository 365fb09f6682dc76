"""Problems with a few dense linear constraints, whose multipliers Newton's method can solve for."""

from typing import NamedTuple

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.layout import Layout
from mfdist._search.general.meanfield import (
    HOT,
    JITTER,
    WARM,
    Relaxation,
    hinted_multipliers,
)
from mfdist._search.general.position import Position
from mfdist._search.general.steps import Sliced
from mfdist._search.protocol import Hint

MOST_ROWS = 128  # a step's work grows with them, and beyond this they are seldom dense
MOST_CELLS = 5_000_000
LEAST_DENSITY = 0.2
COOLING = 0.6
# Later restarts reach other fixed points: by noise on the fields, and by a cooler beginning.
NOISE = (0.003, 0.1)
COOLER = (0.05, 1.0)
MOST_TEMPERATURES = 24
UNDECIDED = 6  # cooling ends with so many variables in doubt, and one more for each row that binds
DAMPING = 0.7  # all means move at once, which overshoots where they repel each other
NEGLIGIBLE_STEP = 0.01  # not made, so that frozen variables cost nothing
NEWTON_STEPS = 6
SOLVED = 0.02  # a step that promises less than this share of the temperature is not made
LONGEST_STEP = 30.0  # the most that one step may change a field, in temperatures
HALVINGS = 8


def might_have_dense_rows(n: int, constraints: int) -> bool:
    return 0 < constraints <= MOST_ROWS and n * constraints <= MOST_CELLS


class DenseRows(NamedTuple):
    """`lower <= matrix @ (x - its lower bounds) <= upper`."""

    matrix: Array
    lower: Array
    upper: Array


def dense_rows(layout: Layout) -> DenseRows | None:
    """None unless the variables have two values at most, and the objective no more than pairs."""
    land, rows = layout.land, layout.polynomials
    n, count = len(land.lower), len(rows.scale) - 1
    if not (
        might_have_dense_rows(n, count)
        and LEAST_DENSITY * n * count <= len(land.entry_row) - n
        and not (layout.smooth_entries or len(land.products.coefficient))
        and land.pair_entry.max(initial=0) < n
        and (land.upper - land.lower <= 1).all()
    ):
        return None
    matrix = layout.linear_rows()[:-1].toarray()
    least = layout.zero_values[:-1] + times(matrix, land.lower)
    matrix[:, land.lower == land.upper] = 0
    return DenseRows(matrix, rows.row_lower[:-1] - least, rows.row_upper[:-1] - least)


def times(matrix: Array, vector: Array) -> Array:
    """Without BLAS, whose threads would take other workers' cores."""
    return np.einsum("ij,j", matrix, vector)


class SolvedMeanField:
    """At each temperature, all the means move at once, at multipliers that meet the rows."""

    def __init__(self, rows: DenseRows, position: Position, rng: np.random.Generator) -> None:
        self._rows, self._position, self._rng = rows, position, rng
        self._span = position.land.upper - position.land.lower
        self._noise, self._annealed = np.zeros(len(self._span)), False
        self._only: Relaxation | None = None  # a linear objective has one solution

    def anneal(self, sweeps: int, near: Hint | None) -> Sliced[Relaxation]:
        """Cool until few variables are in doubt, however many `sweeps` that takes."""
        if self._only is not None:
            return self._only
        position, lower = self._position, self._position.land.lower
        scale, linear = float(1 / position.rows["norm"][-1]), position.layout.linear
        share = 0.5 + JITTER * self._rng.uniform(-1, 1, len(lower))
        temperature, multipliers = HOT * scale, np.zeros(len(self._rows.lower))
        if near is not None and not linear:
            share = near.x - lower + JITTER * (share - (near.x - lower))
            temperature, multipliers = WARM * scale, hinted_multipliers(position, near, self._rng)
        if self._annealed:
            noise, cooler = np.exp(self._rng.uniform(*np.log([NOISE, COOLER]).T))
            self._noise = noise * scale * self._rng.standard_normal(len(lower))
            temperature *= cooler
        self._annealed = True
        for _ in range(MOST_TEMPERATURES):
            if not linear:
                means, x = lower + self._span * share, position.point.x
                yield from position.move_to(np.where(abs(means - x) > NEGLIGIBLE_STEP, means, x))
            multipliers, target = yield from self._solve(multipliers, temperature)
            share += (1.0 if linear else DAMPING) * (target - share)
            if 4 * (self._span * share * (1 - share)).sum() <= UNDECIDED + np.sum(multipliers != 0):
                break
            temperature *= COOLING
        relaxation = Relaxation(lower + self._span * target, multipliers, scale)
        self._only = relaxation if linear else None
        return relaxation

    def _solve(self, multipliers: Array, temperature: float) -> Sliced[tuple[Array, Array]]:
        """Projected Newton steps up the dual. Returns the multipliers and each variable's odds."""
        matrix, lower, upper = self._rows
        height, share = self._dual(multipliers, temperature)
        for _ in range(NEWTON_STEPS):
            yield
            value = times(matrix, share)
            side = np.where(
                multipliers, np.sign(multipliers), 1.0 * (value > upper) - (value < lower)
            )
            slope = value - self._limits(side)
            step = np.zeros(len(side))
            step[side != 0] = _newton_step(matrix[side != 0], slope[side != 0], share, temperature)
            if not step @ slope > SOLVED * temperature:
                break
            for _ in range(HALVINGS):
                yield
                trial = multipliers + step
                trial[(trial * side < 0) & (lower < upper)] = 0
                trial_height, trial_share = self._dual(trial, temperature)
                if trial_height > height:
                    multipliers, height, share = trial, trial_height, trial_share
                    break
                step /= 2
            else:
                break
        return multipliers, share

    def _limits(self, side: Array) -> Array:
        return np.where(side > 0, self._rows.upper, np.where(side < 0, self._rows.lower, 0.0))

    def _dual(self, multipliers: Array, temperature: float) -> tuple[float, Array]:
        """The free energy at these multipliers, and the means that give it."""
        cost = (self._position.point.slope[: len(self._span)] + self._noise) * self._span
        field = (cost + times(self._rows.matrix.T, multipliers)) / temperature
        odds = np.exp(-np.minimum(np.abs(field), 50))
        energy = temperature * (np.minimum(field, 0) - np.log1p(odds)).sum()
        share = np.where(field > 0, odds, 1.0) / (1 + odds)
        return energy - multipliers @ self._limits(multipliers), share


def _newton_step(matrix: Array, slope: Array, share: Array, temperature: float) -> Array:
    """Shortened where the means are frozen, and so say little of the curvature."""
    size = np.abs(matrix).max(axis=1, initial=0).clip(1e-150)
    variance = share * (1 - share)
    doubtful = np.flatnonzero(variance > 1e-4)
    spread = matrix[:, doubtful] * np.sqrt(variance[doubtful]) / size[:, None]
    slope = slope / size
    ridge = max(np.abs(slope).sum() / LONGEST_STEP**2, 1e-6)
    step = np.linalg.solve(spread @ spread.T + ridge * np.eye(len(size)), slope) / size
    reach = np.abs(times(matrix.T, step)).max(initial=0)
    return temperature * step / max(1.0, reach / LONGEST_STEP)
