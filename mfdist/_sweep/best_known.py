"""The best known values of a sweep's instances."""

import csv
import math
import numbers
import os
from collections.abc import Mapping
from pathlib import Path

from mfdist._errors import InputError
from mfdist._formats.text import Source, quoted
from mfdist._problems.base import Number


class BestKnown:
    """Values by an instance's name, or by its file and index."""

    def __init__(self) -> None:
        self._values: dict[str | tuple[str, int], Number] = {}

    def __bool__(self) -> bool:
        return bool(self._values)

    def of(self, name: str, path: str | None, index: int) -> Number | None:
        by_name = self._values.get(name)
        return self._values.get((os.path.realpath(path), index), by_name) if path else by_name

    def add_named(self, values: Mapping[object, object]) -> None:
        for name, value in values.items():
            if (
                isinstance(value, bool)
                or not isinstance(value, numbers.Real)
                or not (abs(value) < math.inf)
            ):
                raise InputError(f"best_known of {name!r} must be a finite number, not {value!r}")
            self._values[str(name)] = (int if isinstance(value, numbers.Integral) else float)(value)

    def add_table(self, path: Path) -> None:
        """A CSV file with `best_known`, and `instance` or else `file` and perhaps `index`."""
        source = Source(path)
        lines = source.lines()
        number, header = next(lines, (1, ""))
        separator = max(",;\t", key=header.count)
        names = [cell.lower() for cell in _cells(source, number, header, separator)]
        if "best_known" not in names or not {"file", "instance"} & set(names):
            raise source.error("the header must have best_known, and file or instance", number)
        for number, line in lines:
            cells = _cells(source, number, line, separator)
            if any(cells[len(names) :]):
                raise source.error("this row has more cells than the header", number)
            row = dict(zip(names, cells, strict=False))
            if row.get("best_known"):
                self._add_row(source, number, row, decimal_comma=separator == ";")

    def _add_row(self, source: Source, line: int, row: dict[str, str], decimal_comma: bool) -> None:
        key: str | tuple[str, int] = row.get("instance", "")
        if row.get("file"):
            index = row.get("index") or "0"
            if not index.isdecimal():
                raise source.error(f"index must be a whole number, not {quoted(index)}", line)
            key = (os.path.realpath(Path(source.label).parent / row["file"]), int(index))
        value = _number(row["best_known"], decimal_comma)
        if value is None:
            raise source.error(f"{quoted(row['best_known'])} is not a plain number", line)
        if self._values.setdefault(key, value) != value:
            raise source.error("an earlier row gives this instance another value", line)


def _cells(source: Source, number: int, line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise source.error(str(error), number) from None
    return [cell.strip() for cell in cells]


def _number(text: str, decimal_comma: bool) -> Number | None:
    try:
        value = float(text.replace(",", ".") if decimal_comma else text)
    except ValueError:
        return None
    if not math.isfinite(value):
        return None
    return int(text) if text.lstrip("+-").isdecimal() else value
