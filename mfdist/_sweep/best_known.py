"""The best known values of a sweep's instances."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from mfdist._errors import InputError
from mfdist._formats.text import Source
from mfdist._notices import notify
from mfdist._problems.base import Number
from mfdist._run.settings import Settings
from mfdist._tables.cells import NumberReader, name_of, number_of
from mfdist._tables.opening import open_table
from mfdist._tables.table import Table, Wanted, is_blank

Key = str | tuple[str, int]


class BestKnown:
    """Values by an instance's name, or by its file and index."""

    def __init__(self) -> None:
        self._values: dict[Key, Number] = {}

    def __bool__(self) -> bool:
        return bool(self._values)

    def of(self, name: str, path: str | None, index: int) -> Number | None:
        by_name = self._values.get(name)
        return self._values.get((os.path.realpath(path), index), by_name) if path else by_name

    def add_named(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            try:
                target = Settings(target=value).target
            except InputError:
                message = f"best_known of {name!r} must be a finite number, not {value!r}"
                raise InputError(message) from None
            if target is not None:
                self._values[str(name)] = target

    def add_table(self, path: Path) -> None:
        """A table with `best_known`, and `instance` or else `file` and perhaps `index`."""
        source = Source(path)
        table = open_table(source, "best_known", Wanted(["best_known"], width=2))
        column = table.position("best_known")
        rows = [(at, cells) for at, cells in table.rows if not is_blank(cells[column])]
        numbers = NumberReader(table, decimal=None, has_option=False)
        for at, cells in rows:
            numbers.add(cells[column], column, at)
        for (at, cells), value in zip(rows, numbers.column(column).tolist(), strict=True):
            if self._values.setdefault(_key(table, at, cells, path.parent), value) != value:
                raise table.error("an earlier row gives this instance another value", at)
        source.remark_on_code_page()
        if not rows:
            notify(f"{source.label} holds no best known value")


def _key(table: Table, at: int, cells: Sequence[Any], folder: Path) -> Key:
    def text(name: str) -> str:
        return name_of(cells[table.position(name)], table, table.position(name), at)

    if not table.has("file"):
        return text("instance")
    index: Number = 0
    if table.has("index"):
        index = number_of(cells[table.position("index")], table, table.position("index"), at)
    if not isinstance(index, int) or index < 0:
        raise table.error(f"index must be a whole number from 0, not {index}", at)
    return os.path.realpath(folder / text("file")), index
