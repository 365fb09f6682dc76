"""Dynamic programming for the linear knapsack, on lists of states that no other dominates."""

from typing import NamedTuple

from mfdist._jit import kernel
from mfdist._problems.base import Array

WEIGHT, PROFIT, FLIPS, ORIGIN = range(4)  # the columns of a list, in which weight and profit rise


class Stage(NamedTuple):
    """An item to flip, and what the items after it could still do."""

    weight: int  # negative, as is the profit, for an item that is taken out
    profit: int
    flip: int  # its bit in FLIPS
    gain_rate: float  # the most profit per weight that can still be added
    loss_rate: float  # the least that is lost by taking out
    doubt: float  # the most by which rounding in those rates can change a bound


@kernel
def merge(
    states: Array, count: int, stage: Stage, capacity: int, best: int, merged: Array
) -> tuple[int, int]:
    """Merge the states with their flipped copies, and keep those that might beat `best`.

    Returns how many there are, and the place of the best that fits if it beats `best`, else -1.
    """
    plain = flipped = kept = 0
    highest, best_place = -(2**62), -1
    while plain < count or flipped < count:
        flip = plain == count or (
            flipped < count and states[flipped, WEIGHT] + stage.weight < states[plain, WEIGHT]
        )
        source = states[flipped if flip else plain]
        flipped += flip
        plain += not flip
        weight, profit = source[WEIGHT] + flip * stage.weight, source[PROFIT] + flip * stage.profit
        if profit <= highest:
            continue
        highest, room = profit, capacity - weight
        outlook = room * (stage.gain_rate if room >= 0 else stage.loss_rate)
        if outlook + stage.doubt < best + 1 - profit:
            continue
        kept -= kept > 0 and merged[kept - 1, WEIGHT] == weight
        state = merged[kept]
        state[WEIGHT], state[PROFIT] = weight, profit
        state[FLIPS], state[ORIGIN] = source[FLIPS] | flip * stage.flip, source[ORIGIN]
        if room >= 0 and profit > best:
            best_place = kept
        kept += 1
    return kept, best_place


@kernel
def thin(states: Array, count: int, width: int, offset: int, price: float) -> int:
    """Of the states in each span of weights, keep the one that is worth most at this price."""
    kept, last_span, last_worth = 0, -1, 0.0
    for at in range(count):
        span = (states[at, WEIGHT] + offset) >> width
        worth = states[at, PROFIT] - price * states[at, WEIGHT]
        if span != last_span or worth > last_worth:
            kept += span != last_span
            for column in range(4):
                states[kept - 1, column] = states[at, column]
            last_span, last_worth = span, worth
    return kept
