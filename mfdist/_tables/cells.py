"""From cells to names and numbers. What could mean two things is refused, not guessed."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np

from mfdist._formats.text import quoted, without_lookalikes
from mfdist._formats.words import TOO_LARGE, compact
from mfdist._problems.arrays import EXACT_IN_FLOAT, MAX_SIZE
from mfdist._problems.base import Array, Number
from mfdist._tables.table import Table, is_blank

_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
# Most cells, which need no further thought. Three decimals might be a group of thousands.
_USUAL = re.compile(r"-?\d{1,15}(?:([.,])(?!\d{3}$)\d{1,20})?", re.ASCII)
_GROUP_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])(?:\d{2,3}\1)*\d{3}(?!\1)([.,]\d*)?")
_CURRENCY = re.compile(r"[$€£¥₹]")
# Full-width digits and marks, and a dash for a minus. NFKC would also make 102 of 10².
_TO_ASCII = {0x2013: "-"} | {0xFEE0 + ord(mark): mark for mark in "0123456789+-.,"}
_MAX_CHARACTERS = 400  # more than any float needs


def name_of(cell: Any, table: Table, column: int, at: int) -> str:
    if is_blank(cell):
        raise table.error(f"the cell in the column {quoted(table.header[column])} is empty", at)
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", without_lookalikes(cell).strip())
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))  # a column of whole numbers becomes float as soon as it has a gap
    if isinstance(cell, bytes | list | dict):
        raise table.error(f"the column {quoted(table.header[column])} must hold text", at)
    return str(cell)


class NumberReader:
    """Reads the numbers of one table. Its clear cells tell what 1,234 and 1.234 mean in it."""

    def __init__(self, table: Table, decimal: str | None, has_option: bool = True) -> None:
        """`has_option` says whether the user has a way to give `decimal`."""
        self._table = table
        self._has_option = has_option
        self._decimal = decimal
        self._values: dict[int, list[Number]] = {}
        self._currencies: dict[int, str] = {}
        self._decimal_marks: set[str] = set()
        self._group_marks: set[str] = set()
        self._undecided: list[tuple[int, int, int, str]] = []

    def add(self, cell: Any, column: int, at: int) -> None:
        values = self._values.setdefault(column, [])
        if isinstance(cell, str) and (usual := _USUAL.fullmatch(cell)):
            mark = usual[1]
            if not mark or mark in self._decimal_marks:
                values.append(float(cell.replace(",", ".")))
                return
        if is_blank(cell):
            raise self._error("the cell is empty", column, at)
        value = self._parse(cell, column, at) if isinstance(cell, str) else _typed(cell)
        if value is None or not abs(value) <= MAX_SIZE:
            fault = "is not a number" if value is None else f"is past the limit of {MAX_SIZE:g}"
            raise self._error(f"{quoted(str(cell))} {fault}", column, at)
        if isinstance(value, int) and abs(value) >= 2**63:
            raise self._error(TOO_LARGE, column, at)
        values.append(value)

    def column(self, column: int) -> Array:
        """To be called once every cell of the table has been added."""
        self._decide()
        values = self._values.get(column, [])
        floats = np.array(values, np.float64)
        is_exact = (np.abs(floats) < EXACT_IN_FLOAT).all()
        return compact(floats if is_exact else np.array(values, object))

    def _parse(self, cell: str, column: int, at: int) -> Number | None:
        text = without_lookalikes(cell).translate(_TO_ASCII).strip()
        text = self._without_currency(text, column, at)
        if len(text) > _MAX_CHARACTERS:
            return None
        if _GROUP_OR_DECIMALS.fullmatch(text):
            self._undecided.append((column, len(self._values[column]), at, text))
            return 0
        if grouped := _GROUPED.fullmatch(text):
            if grouped[1] == self._decimal:
                return None
            self._group_marks.add(grouped[1])
            text = text.replace(grouped[1], "")
        if marks := {mark for mark in ".," if mark in text}:
            if self._decimal and marks != {self._decimal}:
                message = f"{quoted(cell)} does not have the decimal mark {self._decimal!r}"
                raise self._error(message, column, at)
            self._decimal_marks |= marks
        return plain_number(text.replace(",", "."))

    def _without_currency(self, text: str, column: int, at: int) -> str:
        sign = _CURRENCY.search(text)
        if not sign:
            return text
        before, after = text[: sign.start()].strip(), text[sign.end() :].strip()
        if after and before not in ("", "-"):
            return text
        first = self._currencies.setdefault(column, sign[0])
        if first != sign[0]:
            raise self._error(f"amounts in {first} and in {sign[0]} are mixed", column, at)
        return before + after

    def _decide(self) -> None:
        for column, place, at, text in self._undecided:
            mark = text[-4]
            is_decimal = self._is_decimal(mark)
            as_decimal, as_whole = float(text.replace(mark, ".")), int(text.replace(mark, ""))
            if is_decimal is None:
                remedy = "with a fourth decimal"
                if self._has_option:
                    remedy = "name the decimal mark with the option 'decimal'"
                raise self._error(
                    f"{quoted(text)} could be {as_whole} or {as_decimal}: write it without a "
                    f"thousands separator, or {remedy}",
                    column, at,
                )  # fmt: skip
            self._values[column][place] = as_decimal if is_decimal else as_whole
        self._undecided.clear()

    def _is_decimal(self, mark: str) -> bool | None:
        """Whether a mark before three digits is the decimal one, or None if that is in doubt."""
        if self._decimal:
            return mark == self._decimal
        if mark in self._group_marks:
            return None if mark in self._decimal_marks else False
        if _OTHER_MARK[mark] in self._decimal_marks:
            return None
        if mark in self._decimal_marks or _OTHER_MARK[mark] in self._group_marks:
            return True
        # Semicolons are how spreadsheets save in countries that set thousands apart by a point.
        return True if mark == "." and self._table.delimiter != ";" else None

    def _error(self, message: str, column: int, at: int) -> Exception:
        return self._table.error(f"{message} (column {quoted(self._table.header[column])})", at)


def number_of(cell: Any, table: Table, column: int, at: int, decimal: str | None = None) -> Number:
    """A cell on its own, in a table for which there are no options."""
    numbers = NumberReader(table, decimal, has_option=False)
    numbers.add(cell, column, at)
    return numbers.column(column).item()


def plain_number(text: str) -> Number | None:
    """A number with a decimal point and no separators, as an integer if it is written as one."""
    if len(text) > _MAX_CHARACTERS or not _PLAIN.fullmatch(text):
        return None
    whole, _, decimals = text.partition(".")
    is_whole = whole[-1:].isdigit() and "e" not in text.lower() and not decimals.strip("0")
    return int(whole) if is_whole else float(text)


def _typed(cell: Any) -> Number | None:
    if isinstance(cell, bool) or not isinstance(cell, numbers.Real | Decimal):
        return None
    if isinstance(cell, numbers.Integral):
        return int(cell)
    if isinstance(cell, Decimal):
        return plain_number(str(cell))
    return None if math.isnan(cell) else float(cell)
