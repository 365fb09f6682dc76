"""Splitting each pair's profit between its two items.

An item's load is its own profit plus its shares. Whatever the shares, no selection earns more than
the sum of its loads, and the more level the loads per weight are, the closer that bound is.
"""

from typing import NamedTuple

import numpy as np

from mfdist._jit import inner_kernel, kernel
from mfdist._problems.base import Array

# Moving further than level takes a third as many sweeps on networks.
OVERSHOOT = 1.7
# Neighbouring pairs have an item in common, and each would wait for the last. Distant ones overlap.
LANES = 4


class Shares(NamedTuple):
    ends: Array  # int32, a row for each pair
    profit: Array
    share: Array  # of the profit, what the first end has


@inner_kernel
def _level_pair(shares: Shares, pair: np.uint64, weight: Array, loads: Array) -> None:
    one, other = np.uint32(shares.ends[pair, 0]), np.uint32(shares.ends[pair, 1])
    rate = OVERSHOOT / (weight[one] + weight[other])
    old = shares.share[pair]
    new = old + (loads[other] * weight[one] - loads[one] * weight[other]) * rate
    new = min(max(new, 0.0), shares.profit[pair])
    shares.share[pair] = new
    loads[one] += new - old
    loads[other] -= new - old


@kernel
def level(shares: Shares, first: int, last: int, weight: Array, loads: Array, sweeps: int) -> None:
    """Shift the profit of each of these pairs to the end that has less load per weight."""
    stride = (last - first) // LANES
    for _ in range(sweeps):
        for offset in range(first, first + stride):
            for lane in range(LANES):
                _level_pair(shares, np.uint64(offset + lane * stride), weight, loads)
        for pair in range(first + LANES * stride, last):
            _level_pair(shares, np.uint64(pair), weight, loads)


@kernel
def share_by_merit(shares: Shares, first: int, last: int, merit: Array) -> None:
    """Give each pair to its weaker end, which is right if the selections nest in this order."""
    for pair in range(first, last):
        weaker = merit[shares.ends[pair, 0]] < merit[shares.ends[pair, 1]]
        shares.share[pair] = shares.profit[pair] * weaker


@kernel
def add_loads(shares: Shares, first: int, last: int, loads: Array) -> None:
    for pair in range(first, last):
        loads[shares.ends[pair, 0]] += shares.share[pair]
        loads[shares.ends[pair, 1]] += shares.profit[pair] - shares.share[pair]


@kernel
def copy_within(
    shares: Shares, first: int, last: int, inside: Array, into: Shares, count: int
) -> int:
    """Append those of these pairs that have both ends inside, while there is room."""
    for pair in range(first, last):
        one, other = shares.ends[pair, 0], shares.ends[pair, 1]
        if inside[one] & inside[other] and count < len(into.profit):
            into.ends[count, 0], into.ends[count, 1] = one, other
            into.profit[count], into.share[count] = shares.profit[pair], shares.share[pair]
            count += 1
    return count
