"""Tabu search on the core: the few items that are nearest to changing sides.

Gains are 32-bit fixed point, so they do not drift, and a step is one vectorised pass.
"""

from typing import Any, NamedTuple

import numpy as np

from mfdist._jit import inner_kernel, kernel, signed
from mfdist._problems.base import Array
from mfdist._search.knapsack.kernels.state import EXCLUDED, Field, Items
from mfdist._search.rng import below, uniform

SLOT_BITS = 8  # a score carries its slot in its low bits, so that a maximum finds both
SLOT_MASK = 2**SLOT_BITS - 1
RANGE = 2.0**28  # of gains and prices in fixed point: their sum stays within 32 bits
NONE = -(2**31)
ADD, DROP, EITHER = 1, -1, 0
ANY_COUNT = -(2**20)
# Where the price follows the violation, it moves by this share a step.
PRICE_RATE = 0.02
LEAST_PRICE = 2e-6  # of the highest: where a price of 0 starts to rise from
# At a fixed count, a swap pays this share of the price for each unit off the capacity.
MISS_PRICE = 0.2


class Core(NamedTuple):
    members: Array  # int32
    block: Array  # float64: the pair profits among the members
    pairs: Array  # int32: the same in fixed point
    gain: Array  # int32
    side: Array  # int32: ADD for an item that is out, DROP for one that is in, 0 for padding
    change: Array  # float32: what flipping it does to the load
    free_at: Array  # int32: the step at which it is no longer tabu
    best_side: Array
    heap_keys: Array  # float64, two rows
    heap_items: Array  # int32, two rows


class Walk(NamedTuple):
    steps: int
    tenure: int
    price: float
    count_change: int  # hold the item count at this offset, unless it is ANY_COUNT
    both_ways: bool  # drop items even while there is room, for where some are a loss


@inner_kernel
def _replace_top(keys: Array, entries: Array, key: float, item: int) -> None:
    at = 0
    while 2 * at + 1 < len(keys):
        child = 2 * at + 1
        child += keys[min(child + 1, len(keys) - 1)] > keys[child]
        if keys[child] <= key:
            break
        keys[at], entries[at] = keys[child], entries[child]
        at = child
    keys[at], entries[at] = key, item


@kernel
def select(items: Items, field: Field, price: float, inside: int, core: Core, rng: Array) -> int:
    """Take the `inside` chosen items that are worth least at this price, and the best others."""
    n, size = len(field.gain), len(core.members)
    for slot in range(size):
        core.heap_keys[0, slot] = core.heap_keys[1, slot] = -EXCLUDED / 2
        core.heap_items[0, slot] = core.heap_items[1, slot] = -1
    first = below(rng, n)  # so that ties fall differently each time
    for offset in range(n):
        item = np.uint64(first + offset - n * (first + offset >= n))
        chosen = np.uint64(field.level[item] > 0)
        key = (field.gain[item] - price * items.weight[item]) * (2 * field.level[item] - 1)
        room = inside if chosen else size - inside
        if key < core.heap_keys[chosen, 0] and room:
            keys, entries = core.heap_keys[chosen, :room], core.heap_items[chosen, :room]
            _replace_top(keys, entries, key, signed(item))
    count = 0
    for side in range(2):
        for slot in range(size):
            if core.heap_items[side, slot] >= 0:
                core.members[count] = core.heap_items[side, slot]
                count += 1
    return count


@inner_kernel
def _load(items: Items, field: Field, core: Core, size: int, price: float) -> tuple[float, float]:
    """Put the core into fixed point. Returns the scale, and the highest price that it allows."""
    reach = heaviest = 0.0
    for slot in range(size):
        item, line = core.members[slot], core.block[slot]
        total = abs(field.gain[item])
        for other in range(size):
            total += abs(line[other])
        reach, heaviest = max(reach, total), max(heaviest, items.weight[item])
    reach = max(reach, price * heaviest, 1e-280)
    scale = 2.0 ** np.floor(np.log2(RANGE / reach))
    for slot in range(len(core.side)):
        core.side[slot] = core.gain[slot] = core.free_at[slot] = 0
        core.change[slot] = 0
    for slot in range(size):
        item, line, fixed = core.members[slot], core.block[slot], core.pairs[slot]
        for other in range(size):
            fixed[other] = np.int32(np.rint(line[other] * scale))
        core.gain[slot] = np.int32(np.rint(field.gain[item] * scale))
        core.side[slot] = DROP if field.level[item] > 0 else ADD
        core.change[slot] = core.side[slot] * items.weight[item]
    return scale, 2 * RANGE / max(heaviest, 1.0)


@inner_kernel
def _scan(
    core: Core, flipped: int, sign: int, direction: int, step: int, slack: float,
    price: float, miss_price: float,
) -> tuple[Any, Any]:  # fmt: skip
    """Apply the last flip to the gains. Return the keys of the best move and the best fit."""
    row, gain, side, change = core.pairs[flipped], core.gain, core.side, core.change
    sign32, shunned, now = np.int32(sign), np.int32(-direction), np.int32(step)
    price32, miss32, slack32 = np.float32(price), np.float32(miss_price), np.float32(slack)
    move = fitting = none = np.int32(NONE)
    for slot in range(len(gain)):
        updated = np.int32(gain[slot] + np.int32(sign32 * row[slot]))
        gain[slot] = updated
        delta = np.int32(updated * side[slot])
        miss = min(np.float32(RANGE), miss32 * abs(change[slot] - slack32))
        score = np.int32(delta - np.int32(price32 * change[slot] + miss))
        allowed = (side[slot] != shunned) & (side[slot] != 0)
        move_key = np.int32((score & ~SLOT_MASK) | slot)
        fitting_key = np.int32((delta & ~SLOT_MASK) | slot)
        move = max(move, move_key if allowed & (core.free_at[slot] <= now) else none)
        fitting = max(fitting, fitting_key if allowed & (change[slot] <= slack32) else none)
    return move, fitting


@inner_kernel
def _direction(walk: Walk, surplus: int, slack: int) -> int:
    if surplus:
        return DROP if surplus > 0 else ADD
    if slack < 0:
        return DROP
    return EITHER if walk.both_ways else ADD


@kernel
def tabu(
    items: Items, field: Field, core: Core, size: int, slack: int, walk: Walk, rng: Array
) -> tuple[bool, float]:
    """Swing across the capacity, and aim `field.wanted` at the best selection that fitted.

    Each step also looks at the best flip that would fit, tabu or not, since the best selections
    fill the capacity closely. Returns whether one was found, and the price at that moment.
    """
    scale, top_price = _load(items, field, core, size, walk.price)
    price = best_price = walk.price * scale
    counted = walk.count_change != ANY_COUNT
    surplus = -walk.count_change if counted else 0
    rate = PRICE_RATE if counted or walk.both_ways else 0.0
    best = 0 if slack >= 0 and surplus == 0 else -(2**62)
    value, flipped, sign, found = 0, 0, 0, False
    for step in range(walk.steps):
        closing = not counted or abs(surplus) == 1
        move, fitting = _scan(
            core, flipped, sign, _direction(walk, surplus, slack), step, slack,
            price, MISS_PRICE * price * (counted and closing),
        )  # fmt: skip
        if fitting != NONE and closing:
            slot = fitting & SLOT_MASK
            reached = value + core.gain[slot] * core.side[slot]
            if reached > best and core.side[slot] * items.units[core.members[slot]] <= slack:
                best, best_price, found = reached, price, True
                for other in range(size):
                    core.best_side[other] = core.side[other]
                core.best_side[slot] = -core.side[slot]
        if move == NONE:
            sign = 0
            continue
        flipped = move & SLOT_MASK
        sign = core.side[flipped]
        value += sign * core.gain[flipped]
        slack -= sign * items.units[core.members[flipped]]
        surplus += sign * counted
        core.side[flipped] = -sign
        core.change[flipped] = -core.change[flipped]
        core.free_at[flipped] = step + 2 + int(walk.tenure * (0.3 + uniform(rng)))
        if surplus == 0:
            price = max(price, top_price * LEAST_PRICE * (slack < 0 and rate > 0))
            price = min(top_price, price * (1 + rate if slack < 0 else 1 - rate))
    for slot in range(size if found else 0):
        field.wanted[core.members[slot]] = core.best_side[slot] == DROP
    return found, best_price / scale
