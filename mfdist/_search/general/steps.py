"""Work that is done in slices, so that a run can end on time."""

from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from mfdist._problems.base import Array
from mfdist._search.general.kernels.moves.layout import sort_by_key

# Kernels count their work in units of about a nanosecond, and pause after so many.
SLICE = 2_000_000

Value = TypeVar("Value")
Sliced = Generator[None, None, Value]


class Start(NamedTuple):
    """What the mean field hands to a local search."""

    x: Array  # a sample, or the hint's point
    means: Array
    multipliers: Array
    scale: float  # the typical size of the objective's fields
    shared: bool


class Found(NamedTuple):
    """A point, with its objective in the layout's units and its violation in the user's."""

    x: Array
    objective: float
    violation: float


class Proof(NamedTuple):
    """No feasible point has an objective below this, in the layout's units."""

    objective: float


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Where each key from 0 to `count` begins in the stable order of `keys`, and that order."""
    start, order = np.zeros(count + 2, np.uint32), np.empty(len(keys), np.uint32)
    sort_by_key(np.require(keys, np.int32, ["C", "W"]), start, order)
    return start[:-1], order
