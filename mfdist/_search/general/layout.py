"""Lays polynomials out for the kernels, in linear time and in slices."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mfdist._problems.base import Array
from mfdist._problems.polynomial import GeneralProblem, Smooth
from mfdist._search.general.kernels.moves.point import Landscape, Products
from mfdist._search.general.polynomials import Polynomials, reduce_rows
from mfdist._search.general.steps import Sliced, grouped

# The shortest restart is this many sweeps of the problem, and no less than Python's part in it.
UNIT_SWEEPS = 100
LEAST_UNIT = 1_000_000


class Layout(NamedTuple):
    polynomials: Polynomials
    land: Landscape
    zero_values: Array  # each row's value, and each entry's slope, where all variables are zero
    zero_slopes: Array
    smooth_entries: list[Array]  # for each smooth function, the entries of its variables
    size: int  # about the work of moving every variable once

    @property
    def unit_work(self) -> int:
        """The work of the shortest restart."""
        return max(LEAST_UNIT, UNIT_SWEEPS * self.size)

    @property
    def linear(self) -> bool:
        return not len(self.land.pair_entry) and not len(self.land.products.coefficient)

    def linear_rows(self) -> sparse.csr_array:
        """The slopes at zero as a matrix, with the objective last."""
        land = self.land
        parts = self.zero_slopes[land.row_entry], land.row_variable, land.row_start
        return sparse.csr_array(parts, shape=(len(self.zero_values), len(land.lower)), copy=True)

    def objective_pairs(self) -> sparse.csr_array:
        """A symmetric matrix, for a problem whose constraints have no pairs."""
        land = self.land
        entry, start = land.pair_entry.view(np.int32), land.pair_start.view(np.int32)
        return sparse.csr_array((land.pair_coefficient, entry, start), (len(land.lower),) * 2)


class _Slots(NamedTuple):
    """For each factor of each term."""

    term: Array
    entry: Array


def lay_out(problem: GeneralProblem) -> Sliced[Layout]:
    rows = yield from reduce_rows(problem)
    n, count, degree = problem.n, len(rows.scale), np.diff(rows.start)
    yield
    term = np.repeat(np.arange(len(degree), dtype=np.int32), degree)
    entry, entry_row, entry_variable = yield from _number_entries(rows, term, problem.smooth, n)
    ends = np.cumsum([len(term), *(len(part.variables) for part in problem.smooth)])
    entry, *smooth_entries = np.split(entry, ends[:-1])
    slots = _Slots(term, entry)
    column_start = n + grouped(entry_variable[n:], n)[0]
    yield
    row_start, row_entry = grouped(entry_row, count)
    yield
    row_variable = entry_variable[row_entry]
    zero_values, zero_slopes = yield from _at_zero(rows, slots, len(entry_row))
    is_pair, pairs = yield from _pairs(rows, slots, (n, len(entry_row)))
    products = yield from _products(rows, slots, (degree > 1) & ~is_pair, n, len(entry_row))
    curved = np.zeros(n, bool)
    curved[entry_variable[products.power_start[1:] > products.power_start[:-1]]] = True
    land = Landscape(
        problem.lower.astype(float), problem.upper.astype(float), curved, column_start, entry_row,
        row_start, row_entry, row_variable, _unsigned(pairs.indptr), _unsigned(pairs.indices),
        pairs.data, products,
    )  # fmt: skip
    size = 40 * n + 8 * (len(entry_row) - n) + pairs.nnz + 20 * len(products.holder) + count
    return Layout(rows, land, zero_values, zero_slopes, smooth_entries, size)


def _unsigned(indices: Array) -> Array:
    """Kernels index faster with these, since they need not wrap round."""
    return indices.astype(np.uint32)


def _number_entries(
    rows: Polynomials, term: Array, smooth: Sequence[Smooth], n: int
) -> Sliced[tuple[Array, Array, Array]]:
    """The entry of each factor, then of each smooth argument; and each entry's row and variable."""
    objective = len(rows.scale) - 1
    smooth_rows = [np.full(len(p.variables), p.row - 1 if p.row else objective) for p in smooth]
    row = np.concatenate([rows.row[term], *smooth_rows], dtype=np.int32)
    entry = np.concatenate([rows.variable, *(part.variables for part in smooth)], dtype=np.int32)
    yield
    order = np.flatnonzero(row != objective)
    for keys, count in (row, objective), (entry, n):
        yield
        order = order[grouped(keys[order], count)[1]]
    yield
    row, variable = row[order], entry[order]
    yield
    is_new = np.ones(len(order), bool)
    is_new[1:] = (row[1:] != row[:-1]) | (variable[1:] != variable[:-1])
    entry[order] = n - 1 + np.cumsum(is_new)
    yield
    entry_row = np.append(np.full(n, objective), row[is_new])
    return entry, _unsigned(entry_row), _unsigned(np.append(np.arange(n), variable[is_new]))


def _at_zero(rows: Polynomials, slots: _Slots, entries: int) -> Sliced[tuple[Array, Array]]:
    """Only a term with no plain factor has a value there, and with at most one, a slope."""
    plain = np.diff(rows.start) - np.bincount(slots.term[rows.negated], minlength=len(rows.row))
    values = np.bincount(rows.row[plain == 0], rows.coefficient[plain == 0], len(rows.scale))
    yield
    live = np.flatnonzero(plain[slots.term] == ~rows.negated)
    yield
    parts = rows.coefficient[slots.term[live]] * np.where(rows.negated[live], -1.0, 1.0)
    slopes = np.bincount(slots.entry[live], parts, entries)
    yield
    return values.astype(float), slopes.astype(float)


def _pairs(
    rows: Polynomials, slots: _Slots, shape: tuple[int, int]
) -> Sliced[tuple[Array, sparse.csr_array]]:
    """Which terms are plain pairs, and what a unit of each variable adds to each slope."""
    terms = np.flatnonzero(np.diff(rows.start) == 2)
    left = rows.start[terms]
    yield
    plain = ~rows.negated[left] & ~rows.negated[left + 1]
    plain &= rows.variable[left] != rows.variable[left + 1]
    terms, left = terms[plain], left[plain]
    is_pair = np.zeros(len(rows.row), bool)
    is_pair[terms] = True
    halves = []
    for mover, other in (left, left + 1), (left + 1, left):
        yield
        places = rows.variable[mover], slots.entry[other]
        half = sparse.coo_array((rows.coefficient[terms], places), shape=shape)
        half.has_canonical_format = True  # the transposition sorts, and faster than a sum would
        half = half.tocsc()
        yield
        half = half.tocsr()
        yield
        half.sum_duplicates()
        halves.append(half)
    yield
    return is_pair, halves[0] + halves[1]


def _products(
    rows: Polynomials, slots: _Slots, chosen: Array, n: int, entries: int
) -> Sliced[Products]:
    yield
    degree = np.diff(rows.start)[chosen]
    product = np.repeat(np.arange(len(degree), dtype=np.uint32), degree)
    kept = chosen[slots.term]
    yield
    variable, entry, negated = rows.variable[kept], slots.entry[kept], rows.negated[kept]
    yield
    repeats = np.zeros(len(product), bool)
    repeats[1:] = (product[1:] == product[:-1]) & (variable[1:] == variable[:-1])
    second = np.flatnonzero(repeats & ~np.roll(repeats, 1))
    power_start, powers = grouped(entry[second], entries)
    holding = product[~repeats]
    yield
    holder_start, holders = grouped(variable[~repeats], n)
    yield
    return Products(
        rows.coefficient[chosen], _unsigned(np.append(0, np.cumsum(degree))), _unsigned(variable),
        negated, _unsigned(entry), holder_start, holding[holders], power_start,
        product[second][powers],
    )  # fmt: skip
