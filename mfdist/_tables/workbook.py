"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from mfdist._errors import InputError
from mfdist._formats.compression import check_expansion
from mfdist._formats.text import Source, quoted
from mfdist._tables.table import HEADER_WITHIN, Row, Table, Wanted, folded, header_cells, is_blank

MAX_SHEET_ROWS = 1 << 20  # Excel's own limit


class Padded(int):
    """A whole number that its cell shows with leading zeros, such as 007."""

    digits: int

    def __str__(self) -> str:
        return f"{int(self):0{self.digits}d}"


def open_workbook(source: Source, wanted: Wanted, sheet: str | None, taken: str | None) -> Table:
    """The named sheet, or the one with the wanted columns, other than the one that is `taken`."""
    sheets = _load(source).worksheets
    titles = ", ".join(quoted(page.title) for page in sheets)
    if sheet is None:
        sheets = [page for page in sheets if page.title != taken]
    else:
        sheets = [page for page in sheets if folded(page.title) == folded(sheet)]
    if not sheets:
        which = "other sheet" if sheet is None else f"sheet {quoted(sheet)}"
        raise source.error(f"there is no {which}; the sheets are {titles}")
    tables = [_table(source, page, wanted) for page in sheets]
    fitting = [quoted(table.sheet or "") for table in tables if wanted.fit(table.header)[0]]
    if len(fitting) > 1:
        raise source.error(f"the sheets {' and '.join(fitting)} have the same columns: name one")
    return max(tables, key=lambda table: wanted.fit(table.header))


@contextmanager
def _reading(source: Source) -> Iterator[None]:
    """openpyxl meets damage with errors of every kind, and warns of styles that do not matter."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise source.error(f"the workbook cannot be read: {error}") from None


def _load(source: Source) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise source.error("reading a workbook needs the extra mfdist[xlsx]") from None
    content = source.binary()
    with _reading(source):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_expansion(sum(member.file_size for member in members), len(content))
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)


def _table(source: Source, page: Any, wanted: Wanted) -> Table:
    top = [(at, header_cells(cells)) for at, cells in islice(_rows(source, page), HEADER_WITHIN)]
    header_at, header = max(top or [(1, [])], key=lambda row: wanted.fit(row[1]))
    rows = (
        (at, [*cells, *[None] * (len(header) - len(cells))])
        for at, cells in _rows(source, page)
        if at > header_at
    )
    label = f"{source.label}, sheet {quoted(page.title)}"
    return Table(label, header, header_at, rows, sheet=page.title)


def _rows(source: Source, page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # some programs state them wrongly, which would drop rows
    rows = page.iter_rows()
    for at in range(1, MAX_SHEET_ROWS + 2):
        with _reading(source):
            row = next(rows, None)
            if row is None:
                return
            cells = [_value(cell) for cell in row]
        if not all(map(is_blank, cells)):
            yield at, cells
    raise source.error(f"a sheet has more than {MAX_SHEET_ROWS:,} rows")


def _value(cell: Any) -> Any:
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format):
        padded = Padded(cell.value)
        padded.digits = len(cell.number_format)
        return padded
    return cell.value
