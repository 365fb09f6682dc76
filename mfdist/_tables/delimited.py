"""CSV and its kin: any of the usual delimiters, and perhaps a title above the header."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

from mfdist._formats.text import Source
from mfdist._tables.table import HEADER_WITHIN, Row, Table, Wanted, header_cells

DELIMITERS = ",;\t| "
TOP_LINES = 1000  # blank ones included
MAX_ROW_CHARACTERS = 1 << 22

_NUMERIC = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


def open_delimited(source: Source, wanted: Wanted) -> Table:
    top = list(islice(_lines(source), TOP_LINES))
    starts = [at for at, line in enumerate(top) if line.strip(DELIMITERS + "\n")][:HEADER_WITHIN]
    if not starts:
        raise source.error("the file is empty")
    candidates = [
        (at, delimiter, _first_record(top[at:], delimiter))
        for delimiter in DELIMITERS
        for at in starts
    ]
    start, delimiter, header = _best(candidates, wanted)
    rows = _rows(source, start, delimiter, header, wanted)
    return Table(source.label, header, start + 1, rows, "line", delimiter)


def _best(
    candidates: list[tuple[int, str, list[str]]], wanted: Wanted
) -> tuple[int, str, list[str]]:
    def merit(candidate: tuple[int, str, list[str]]) -> tuple[bool, bool, int, int]:
        _, delimiter, cells = candidate
        will_do, found, width = wanted.fit(cells)
        # Any title has spaces, so they count as a delimiter only as the last resort.
        return will_do, delimiter != " " and (will_do or width > 1), found, width

    return max(candidates, key=merit)


def _lines(source: Source) -> Iterator[str]:
    number = 0
    for block in source.blocks():
        for line in io.StringIO(block.decode(), newline="\n"):
            number += 1
            if len(line) > MAX_ROW_CHARACTERS:
                raise source.error(f"longer than {MAX_ROW_CHARACTERS:,} characters", number)
            yield line


def _records(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record, after the number of lines up to its end."""
    if delimiter == " ":
        trimmed = (line.strip(" \n") + "\n" for line in lines)
    else:
        after_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        trimmed = (after_quote.sub('"', line) if '" ' in line else line for line in lines)
    # Strict, so that a stray quote cannot swallow rows.
    reader = csv.reader(trimmed, delimiter=delimiter, strict=True, skipinitialspace=True)
    for cells in reader:
        yield reader.line_num, cells


def _first_record(lines: list[str], delimiter: str) -> list[str]:
    try:
        return header_cells(next(_records(lines, delimiter))[1])
    except csv.Error:
        return []


def _rows(
    source: Source, start: int, delimiter: str, header: list[str], wanted: Wanted
) -> Iterator[Row]:
    width = len(header)
    short: dict[int, int] = {}  # the first line with each number of cells that is too few
    full: list[str] = []
    line = start + 1
    try:
        for end, cells in _records(islice(_lines(source), start, None), delimiter):
            if line > start + 1 and "".join(cells).strip():
                if len(cells) < width:
                    short.setdefault(len(cells), line)
                    cells += [""] * (width - len(cells))
                elif len(cells) > width and _spills(cells, header, wanted):
                    raise source.error(_too_many(len(cells), width, delimiter), line)
                else:
                    full = cells
                yield line, cells
            line = start + end + 1
    except csv.Error as error:
        raise source.error(f"a quotation mark is stray or never closed ({error})", line) from None
    # A note may be left off the end of a row, but a lost number may have shifted the others.
    for count, line in short.items():
        if full and _NUMERIC.fullmatch(full[count]):
            raise source.error(f"{count} cells, but the header has {width}", line)


def _spills(cells: list[str], header: list[str], wanted: Wanted) -> bool:
    """Empty cells past the header are harmless, unless a split number may have pushed them."""
    width = len(header)
    last_is_used = wanted.fit(header[-1:])[1] > 0
    is_pushed = not last_is_used and _NUMERIC.fullmatch(cells[width - 1]) is not None
    return is_pushed or bool("".join(cells[width:]).strip())


def _too_many(count: int, width: int, delimiter: str) -> str:
    return (
        f"{count} cells, but the header has {width}; "
        f"a name or a number that contains {delimiter!r} must be in quotes"
    )
