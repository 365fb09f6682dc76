"""Rows that sum up other rows. Taken for items, they would be counted twice."""

import math
import re
from collections.abc import Mapping

import numpy as np

from mfdist._formats.text import quoted
from mfdist._notices import notify
from mfdist._problems.base import Array
from mfdist._tables.table import Table

_LABEL = re.compile(r"(?i)\b(?:grand\s+|sub[- ]?)?(?:total[se]?|totaal|sum|summe|gesamt)\b:?")
ROUNDING = 1e-3  # the cells may be rounded as they were shown, and their total not


def item_count(table: Table, places: Mapping[str, int], columns: list[Array]) -> int:
    """The number of rows but for a last one of totals. Totals anywhere else are refused."""
    names, count = list(places), len(places)
    may_be_totals = count > 1 and _LABEL.fullmatch(names[-1])
    if may_be_totals and any(_is_sum(column[:-1], column[-1]) for column in columns):
        notify(f"{table.place(places[names[-1]])} holds totals, and is not taken for an item")
        count -= 1
    labelled = [row for row in range(count) if _LABEL.search(names[row])]
    edges = [-1, *labelled, count]
    for before, row, after in zip(edges, labelled, edges[2:], strict=False):
        if _sums_up(columns, row, before + 1, row) or _sums_up(columns, row, row + 1, after):
            message = f"{quoted(names[row])} holds the totals of other rows: delete or rename it"
            raise table.error(message, places[names[row]])
    if doubtful := [names[row] for row in labelled if _LABEL.fullmatch(names[row])]:
        notify(f"{table.place(places[doubtful[0]])}: {quoted(doubtful[0])} is taken for an item")
    return count


def _sums_up(columns: list[Array], row: int, start: int, stop: int) -> bool:
    return (
        stop - start > 1
        and any(column[row] for column in columns)
        and all(_is_sum(column[start:stop], column[row]) for column in columns)
    )


def _is_sum(values: Array, total: float) -> bool:
    return math.isclose(np.sum(values, dtype=float), total, rel_tol=ROUNDING)
