"""The problems that a command's FILE and options describe."""

import functools
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

from mfdist._errors import InputError
from mfdist._formats import READERS, pick, read_all
from mfdist._formats.detect import TABLE, detect
from mfdist._formats.limits import MAX_WHOLE_BYTES
from mfdist._formats.text import Source
from mfdist._problems.arrays import exact_copy, exact_sum
from mfdist._problems.base import Array, Number, Problem
from mfdist._problems.knapsack import Knapsack
from mfdist._tables.items import Items, has_header, read_items
from mfdist._tables.layout import Layout

Capacity = tuple[Number, ...]  # one number for each budget


class Budget(NamedTuple):
    name: str
    used: Number
    capacity: Number


class Task(NamedTuple):
    problem: Problem
    instance: int
    capacity: Capacity | None  # if it is not the file's own
    items: Items | None = None

    def budgets(self, x: Array) -> list[Budget]:
        if self.items is not None and self.capacity is not None:
            rows = exact_copy(self.items.weights, "weights")
            return list(map(Budget, self.items.budgets, map(exact_sum, rows * x), self.capacity))
        if isinstance(self.problem, Knapsack):
            return [Budget("weight", exact_sum(self.problem.weights * x), self.problem.capacity)]
        return []


def source_of(path: str) -> Source:
    """A file, or for "-" standard input."""
    if path != "-":
        return Source(path)
    content = sys.stdin.buffer.read(MAX_WHOLE_BYTES + 1)
    if len(content) > MAX_WHOLE_BYTES:
        raise InputError("standard input is larger than the limit of 1 GiB")
    return Source("stdin", content)


class ProblemFile:
    """FILE, read once, as a table of items or as a file of instances."""

    def __init__(
        self,
        file: str,
        index: int | None,
        format: str | None,
        capacity: Capacity,
        pairs: str | None,
        **columns: Any,
    ) -> None:
        if format not in (None, TABLE, *READERS):
            raise InputError(
                f"format must be one of {', '.join([*READERS, TABLE])}, not {format!r}"
            )
        self.source = source_of(file)
        self.index = index
        self._format = format
        self._pairs = None if pairs is None else source_of(pairs)
        if pairs is None and columns["pairs_sheet"]:
            self._pairs = self.source
        columns = {option: value for option, value in columns.items() if value}
        self._layout = Layout(**columns)
        self.capacities = _grouped(capacity, len(self._layout.weights))
        has_table_options = bool(columns) or pairs is not None
        if has_table_options and format not in (None, TABLE):
            raise InputError(f"--pairs and the column options are for tables, not for {format}")
        self.is_table = has_table_options or self._looks_like_a_table()

    def tasks(self) -> list[Task]:
        """Each chosen instance at each capacity."""
        indices = [self.index or 0]
        if self.index is None and not self.is_table:
            indices = list(range(len(self._problems)))
            if self.capacities and len(indices) > 1:
                raise self.source.error(f"--capacity needs --index: there are {len(indices)} here")
        capacities: Sequence[Capacity | None] = self.capacities or [None]
        return [self.task(index, capacity) for index in indices for capacity in capacities]

    def task(self, index: int, capacity: Capacity | None) -> Task:
        if self.is_table:
            return self._table_task(index, capacity)
        problem = pick(self.source, self._problems, index)
        if capacity is None:
            return Task(problem, index, None)
        if not isinstance(problem, Knapsack):
            raise self.source.error("--capacity is for tables, and for knapsacks with one budget")
        return Task(problem._with_capacity(capacity), index, capacity)

    def count(self) -> int:
        return 1 if self.is_table else len(self._problems)

    def _table_task(self, index: int, capacity: Capacity | None) -> Task:
        if capacity is None:
            raise self.source.error("this looks like a table of items, which needs --capacity")
        if len(capacity) != len(self._layout.weights):
            count = len(capacity)
            raise InputError(f"the solution has {count} capacities: give --weight for each of them")
        problem = pick(self.source, [self._table_problem], index)
        if isinstance(problem, Knapsack):
            problem = problem._with_capacity(capacity)
        else:
            problem = self._items.problem(capacity)
        return Task(problem, index, capacity, self._items)

    def _looks_like_a_table(self) -> bool:
        if self._format is not None:
            return self._format == TABLE
        try:
            format = detect(self.source)
        except InputError:
            if not self.capacities:
                raise
            return True
        if format in ("lp", "opb") and self.capacities:  # or a table with the title "Max budget"
            return has_header(self.source, self._layout)
        return format == TABLE

    @functools.cached_property
    def _problems(self) -> Sequence[Problem]:
        return read_all(self.source, self._format)

    @functools.cached_property
    def _items(self) -> Items:
        return read_items(self.source, self._pairs, self._layout)

    @functools.cached_property
    def _table_problem(self) -> Problem:
        return self._items.problem([0] * len(self._layout.weights))


def _grouped(numbers: Capacity, budgets: int) -> list[Capacity]:
    if len(numbers) % budgets:
        raise InputError(f"give one --capacity for each of the {budgets} --weight columns")
    groups = (numbers[first : first + budgets] for first in range(0, len(numbers), budgets))
    return list(dict.fromkeys(groups))  # a solution file tells its answers apart by capacity
