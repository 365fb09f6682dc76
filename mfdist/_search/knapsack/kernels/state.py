"""The arrays that the kernels share."""

from typing import NamedTuple

from mfdist._problems.base import Array

# Levels are multiples of 1/64, so that gains stay exact when the profits are integers.
LEVELS = 64
# The profit of an item that is heavier than the capacity: no pair profit makes up for it.
EXCLUDED = -1e200


class Items(NamedTuple):
    profit: Array  # float64
    units: Array  # int64: the weights that decide what fits
    weight: Array  # float64: the same, for pricing
    capacity: int


class Field(NamedTuple):
    """`gain[i]` is the profit of item i plus its pair profits with the others at their `level`."""

    level: Array  # float64, from 0 to 1
    wanted: Array  # the levels that the next push moves to
    gain: Array
