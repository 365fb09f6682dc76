"""Mean-field annealing on the Lagrangian, which gives each restart its multipliers and start."""

from typing import NamedTuple

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.kernels.moves.meanfield import Duals, sweep
from mfdist._search.general.position import Position
from mfdist._search.general.steps import SLICE, Sliced
from mfdist._search.protocol import Hint

# Temperatures, as shares of the typical field. A shared restart begins cooler, so that it
# remembers the hint.
HOT = 0.5
WARM = 0.1
COLD = 0.01
STIFFNESS = 0.3  # the pull of a row that is one typical step out, as a share of the typical field
# A row's stiffness is at most this over its response: more slows the means, less the multipliers.
CONDITION = 10.0
NEIGHBOURHOOD = 0.1  # a shared restart draws each multiplier within this share of the hint's
JITTER = 0.2  # of the first means, which breaks ties between symmetric variables


class Relaxation(NamedTuple):
    means: Array
    multipliers: Array
    scale: float  # the typical size of the objective's fields


class MeanField:
    def __init__(self, position: Position, rng: np.random.Generator) -> None:
        self._position, self._rng = position, rng

    def anneal(self, sweeps: int, near: Hint | None) -> Sliced[Relaxation]:
        """Cool from the middle of the box, or from near the hint's point and multipliers."""
        position, land = self._position, self._position.land
        norm = position.rows["norm"]
        scale = float(1 / norm[-1])
        share = 0.5 + JITTER * self._rng.uniform(-1, 1, len(land.lower))
        means, multipliers = land.lower + share * (land.upper - land.lower), np.zeros(len(norm) - 1)
        if near is not None:
            means = near.x + JITTER * np.clip(means - near.x, -1, 1)
            multipliers = hinted_multipliers(position, near, self._rng)
        stiffest = np.clip(STIFFNESS * scale * norm[:-1] ** 2, 1e-150, 1e150)
        duals = Duals(
            multipliers, stiffest / np.diff(land.row_start)[:-1].clip(1), np.zeros(len(stiffest))
        )
        yield from position.place(means)
        hottest = HOT if near is None else WARM
        for temperature in scale * hottest * (COLD / hottest) ** np.linspace(0, 1, sweeps):
            yield from self._sweep(duals, temperature)
            response = np.fmin(duals.response / norm[:-1], 1e150)
            duals.stiffness[:] = 1 / (1 / stiffest + response / CONDITION)
            duals.response[:] = 0
        means = np.clip(np.nan_to_num(position.point.x), land.lower, land.upper)
        return Relaxation(means, np.where(np.isfinite(multipliers), multipliers, 0.0), scale)

    def _sweep(self, duals: Duals, temperature: float) -> Sliced[None]:
        position, done = self._position, 0
        land, point, damping = position.land, position.point, position.damping
        while done < len(position.point.x):
            done = sweep(land, point, duals, temperature, damping, done, position.work + SLICE)
            yield
        yield from position.refresh()


def fields(position: Position, multipliers: Array) -> Array:
    """The Lagrangian's derivative in each variable, at the present point."""
    land, n = position.land, len(position.point.x)
    pulls = position.point.slope * np.append(multipliers, 1.0)[land.entry_row]
    return np.bincount(land.row_variable, pulls[land.row_entry], n)


def sample(means: Array, rng: np.random.Generator) -> Array:
    """A whole point with these means."""
    whole = np.floor(means)
    return whole + (rng.random(len(means)) < means - whole)


def users_multipliers(position: Position, multipliers: Array) -> Array:
    return multipliers * _conversion(position) + 0.0


def hinted_multipliers(position: Position, hint: Hint, rng: np.random.Generator) -> Array:
    """A draw from the neighbourhood of the hint's μ, or zeros if it has none."""
    if not len(hint.mu):
        return np.zeros(len(position.rows) - 1)
    return hint.mu / _conversion(position) * (1 + NEIGHBOURHOOD * rng.uniform(-1, 1, len(hint.mu)))


def _conversion(position: Position) -> Array:
    """Users see μ ≥ 0 for a lower limit too: the gain for each unit by which it is loosened."""
    rows = position.rows
    sign = np.where(rows["upper"][:-1] == np.inf, -1.0, 1.0)
    return sign * rows["unit"][-1] / rows["unit"][:-1]
