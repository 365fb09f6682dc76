"""Robust tabu search over the swaps of a permutation (Taillard, 1991)."""

from typing import NamedTuple

import numpy as np

from mfdist._jit import kernel
from mfdist._problems.base import Array
from mfdist._search.general.kernels.inlining import always_inlined
from mfdist._search.rng import below

STANDING = np.dtype([("cost", float), ("best_cost", float), ("clock", np.int64)])


class Grid(NamedTuple):
    """Cell k·i + a is on when item i is in place a."""

    pairs: Array  # cell × cell, symmetric
    field: Array  # for each cell, what turning it on adds
    place: Array
    best_place: Array
    bond: Array  # item × item: the part of a swap's cost that the four fields miss
    free_at: Array  # for each cell
    standing: Array  # one STANDING
    random: Array


@always_inlined
def _set_bonds(grid: Grid, item: int) -> None:
    size, pairs = len(grid.place), grid.pairs
    for other in range(size):
        old, other_old = size * item + grid.place[item], size * other + grid.place[other]
        new, other_new = size * item + grid.place[other], size * other + grid.place[item]
        bond = pairs[old, other_old] + pairs[new, other_new]
        grid.bond[item, other] = grid.bond[other, item] = bond


@always_inlined
def _best_swap(grid: Grid, neglect: int) -> tuple[int, int, float]:
    """The cheapest swap that is not tabu, sets a record, or fills a long neglected cell."""
    size, field, standing = len(grid.place), grid.field, grid.standing[0]
    best_item, best_other, best_change = 0, 0, np.inf
    for item in range(size):
        place = grid.place[item]
        for other in range(item):
            new, other_new = size * item + grid.place[other], size * other + place
            change = field[new] + field[other_new] + grid.bond[item, other]
            change -= field[size * item + place] + field[size * other + grid.place[other]]
            free_at = min(grid.free_at[new], grid.free_at[other_new])
            if free_at < standing.clock - neglect:
                return item, other, change
            if change < best_change and (
                free_at <= standing.clock or standing.cost + change < standing.best_cost
            ):
                best_item, best_other, best_change = item, other, change
    return best_item, best_other, best_change if best_item != best_other else 0.0


@kernel
def swap_places(grid: Grid, tenure: int, neglect: int, steps: int) -> None:
    size, place, pairs, standing = len(grid.place), grid.place, grid.pairs, grid.standing[0]
    for item in range(size):
        _set_bonds(grid, item)
    for _ in range(steps):
        standing.clock += 1
        item, other, change = _best_swap(grid, neglect)
        old, other_old = size * item + place[item], size * other + place[other]
        new, other_new = size * item + place[other], size * other + place[item]
        for cell in range(len(grid.field)):
            gained = pairs[new, cell] + pairs[other_new, cell]
            grid.field[cell] += gained - pairs[old, cell] - pairs[other_old, cell]
        place[item], place[other] = place[other], place[item]
        for moved, cell in (item, old), (other, other_old):
            grid.free_at[cell] = standing.clock + 1 + below(grid.random, tenure)
            _set_bonds(grid, moved)
        standing.cost += change
        if standing.cost < standing.best_cost:
            standing.best_cost = standing.cost
            for each in range(size):
                grid.best_place[each] = place[each]
