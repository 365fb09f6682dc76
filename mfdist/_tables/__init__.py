"""Problems from users' tables, and solutions as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from mfdist._errors import InputError
from mfdist._problems.base import Number, Problem
from mfdist._tables.items import read_items
from mfdist._tables.layout import Layout
from mfdist._tables.opening import as_source


def read_table(
    items: Any,
    pairs: Any = None,
    *,
    capacity: ArrayLike | Mapping[str, Number],
    name: str = "name",
    profit: str = "profit",
    weight: str | Sequence[str] | None = None,
    pair_columns: Sequence[str] | None = None,
    sheet: str | None = None,
    pairs_sheet: str | None = None,
    decimal: str | None = None,
) -> Problem:
    """Make a knapsack problem from a table of items, and perhaps one of pairs.

    A table is a path to a CSV, TSV, Parquet or xlsx file, an Arrow table, a data frame, or a
    dictionary of columns. A pair's profit is earned once, if both of its items are chosen.

    Args:
        capacity: A number for each weight column: alone, in a list, or by the column's name.
        name, profit: The columns of `items` that hold these.
        weight: Its weight column, by default "weight"; or one for each of several budgets.
        pair_columns: The columns of `pairs` with the two names and the profit.
        sheet, pairs_sheet: The sheets of a workbook; by default those with the right columns.
        decimal: The decimal mark, "." or ",", for a table that leaves it in doubt.
    """
    if weight is None:
        weight = list(capacity) if isinstance(capacity, Mapping) else "weight"
    weights = [weight] if isinstance(weight, str) else weight
    layout = Layout(name, profit, weights, pair_columns, sheet, pairs_sheet, decimal)
    if isinstance(capacity, Mapping):
        if set(capacity) != set(weights):
            raise InputError(f"capacity must have the keys {list(weights)}, not {list(capacity)}")
        capacity = [capacity[column] for column in weights]
    return read_items(as_source(items), as_source(pairs), layout).problem(capacity)
