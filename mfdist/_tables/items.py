"""A table of items, and a table of pairs that names them."""

from array import array
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mfdist._errors import InputError
from mfdist._formats.limits import MAX_TABLE_ROWS
from mfdist._formats.pairs import RepeatedPair, upper_triangle
from mfdist._formats.text import Source, quoted
from mfdist._problems.base import Array, Problem
from mfdist._problems.build import knapsack, quadratic_knapsack
from mfdist._problems.knapsack import Knapsack
from mfdist._tables.cells import NumberReader, name_of
from mfdist._tables.layout import Layout
from mfdist._tables.opening import open_table
from mfdist._tables.table import MissingColumn, Table, Wanted, folded
from mfdist._tables.totals import item_count


@dataclass
class Items:
    label: str
    names: list[str]
    profits: Any  # a vector; or with pairs, an upper triangular matrix
    weights: Array  # a row for each budget
    budgets: Sequence[str]

    def problem(self, capacity: Any) -> Problem:
        build = knapsack if self.profits.ndim == 1 else quadratic_knapsack
        problem = build(self.profits, self.weights, capacity, names=self.names)
        problem.name = self.label
        if not isinstance(problem, Knapsack):
            problem.row_names = list(self.budgets)  # type: ignore[attr-defined]
        return problem


def read_items(items: Any, pairs: Any, layout: Layout) -> Items:
    """Each table is a `Source` or a frame."""
    table = open_table(items, "items", Wanted(layout.item_columns), layout.sheet)
    found = _items(table, layout)
    if pairs is not None:
        taken = table.sheet if _is_same_file(items, pairs) else None
        found.profits = _with_pairs(*_open_pairs(pairs, layout, taken), found, layout.decimal)
    if isinstance(items, Source):
        found.label = items.stem
        items.remark_on_code_page()
    return found


def has_header(source: Source, layout: Layout) -> bool:
    table = open_table(source, "items", Wanted(layout.item_columns))
    return all(map(table.has, layout.item_columns))


def _is_same_file(items: Any, pairs: Any) -> bool:
    return isinstance(items, Source) and isinstance(pairs, Source) and items.label == pairs.label


def _items(table: Table, layout: Layout) -> Items:
    try:
        name_column, *columns = map(table.position, layout.item_columns)
    except MissingColumn as error:
        advice = "to use others, give the options 'name', 'profit' and 'weight'"
        raise MissingColumn(f"{error}; {advice}") from None
    numbers = NumberReader(table, layout.decimal)
    places: dict[str, int] = {}
    for at, cells in table.rows:
        name = name_of(cells[name_column], table, name_column, at)
        if places.setdefault(name, at) != at:
            raise table.error(f"{quoted(name)} is already on {table.unit} {places[name]}", at)
        if len(places) > MAX_TABLE_ROWS:
            raise table.error(f"more than the limit of {MAX_TABLE_ROWS:,} items", at)
        for column in dict.fromkeys(columns):
            numbers.add(cells[column], column, at)
    if not places:
        raise table.error("there are no items below the header")
    values = [numbers.column(column) for column in columns]
    count = item_count(table, places, values)
    names, values = list(places)[:count], [column[:count] for column in values]
    budgets = [table.header[column] for column in columns[1:]]
    return Items("", names, values[0], np.vstack(values[1:]), budgets)


def _open_pairs(pairs: Any, layout: Layout, taken: str | None) -> tuple[Table, list[int]]:
    """The table, and the positions of the two names and the profit."""
    if layout.pair_columns is not None:
        table = open_table(pairs, "pairs", Wanted(layout.pair_columns), layout.pairs_sheet, taken)
        return table, [table.position(column) for column in layout.pair_columns]
    table = open_table(pairs, "pairs", Wanted([layout.profit], 3), layout.pairs_sheet, taken)
    try:
        profit = table.position(layout.profit)
    except MissingColumn:
        table = open_table(pairs, "pairs", Wanted(["profit"], 3), layout.pairs_sheet, taken)
        profit = table.position("profit")
    others = [at for at, name in enumerate(table.header) if name and at != profit]
    if len(others) < 2:
        raise table.error("pairs need two columns of item names, and a profit", table.header_at)
    return table, [*others, profit]


class _Index:
    """Finds an item by its name, or else by the only name that is the same to the eye."""

    def __init__(self, names: list[str], table: Table) -> None:
        self._table = table
        self._exact = {name: item for item, name in enumerate(names)}
        self._alike: dict[str, int | None] = {}

    def find(self, cell: Any, column: int, at: int) -> int:
        if isinstance(cell, str) and (item := self._exact.get(cell)) is not None:
            return item
        name = name_of(cell, self._table, column, at)
        item = self._exact[name] if name in self._exact else self._by_likeness(name)
        if item is None:
            raise self._table.error(f"there is no item called {quoted(name)}", at)
        return item

    def _by_likeness(self, name: str) -> int | None:
        if not self._alike:
            for other, item in self._exact.items():
                self._alike[folded(other)] = None if folded(other) in self._alike else item
        return self._alike.get(folded(name))


def _with_pairs(table: Table, columns: list[int], items: Items, decimal: str | None) -> Any:
    *name_columns, profit_column = columns
    n, index = len(items.names), _Index(items.names, table)
    numbers = NumberReader(table, decimal)
    ends, places = array("i"), array("q")
    for at, cells in table.rows:
        if len(name_columns) > 2:
            name_columns = _columns_that_name_items(table, cells, name_columns, index, at)
        for column in name_columns:
            ends.append(index.find(cells[column], column, at))
        if ends[-1] == ends[-2]:
            name = quoted(items.names[ends[-1]])
            raise table.error(f"{name} is paired with itself: add that to its profit", at)
        numbers.add(cells[profit_column], profit_column, at)
        places.append(at)
        if len(places) > n * (n - 1) // 2:
            break  # one must be a repeat
        if len(places) > MAX_TABLE_ROWS:
            raise table.error(f"more than the limit of {MAX_TABLE_ROWS:,} pairs", at)
    both = np.array(ends, np.int32).reshape(-1, 2)
    low, high = (np.append(end(both, 1), np.arange(n, dtype=np.int32)) for end in (np.min, np.max))
    try:
        return upper_triangle(n, low, high, np.append(numbers.column(profit_column), items.profits))
    except RepeatedPair as repeat:
        pair = " and ".join(quoted(items.names[item]) for item in both[repeat.later])
        message = f"the pair of {pair} is already on {table.unit} {places[repeat.earlier]}"
        raise table.error(message, places[repeat.later]) from None


def _columns_that_name_items(
    table: Table, cells: Sequence[Any], columns: list[int], index: _Index, at: int
) -> list[int]:
    found = []
    for column in columns:
        with suppress(InputError):
            index.find(cells[column], column, at)
            found.append(column)
    if len(found) != 2:
        raise table.error(
            f"{len(found)} of these cells name an item, where a pair needs 2; "
            "if the names are right, give the pair columns as an option",
            at,
        )
    return found
