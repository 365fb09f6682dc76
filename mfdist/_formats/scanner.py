"""A cursor over numbers that are set apart by white space, which knows the line of each."""

import math
import re
from collections.abc import Iterator

import numpy as np

from mfdist._errors import InputError
from mfdist._formats.text import Source, quoted
from mfdist._formats.words import TOO_LARGE, compact, joined, pieces, split
from mfdist._notices import notify
from mfdist._problems.base import Array, Number


class Scanner:
    """A cursor over a file's words. `what` always says what is wanted, for the error."""

    def __init__(self, source: Source, separators: bytes = b"") -> None:
        self.source = source
        self.line = 0  # of the last word taken
        as_spaces = bytes.maketrans(separators, b" " * len(separators))
        self._blocks = blocks = source.blocks()
        self._pieces = pieces((b.translate(as_spaces) for b in blocks) if separators else blocks)
        self._piece = split(b"", 1, use_arrow=False)
        self._at = 0

    def error(self, message: str) -> InputError:
        return self.source.error(message, self.line or None)

    def next_line(self) -> int | None:
        """The line of the next word, or None at the end."""
        while self._at == len(self._piece.line):
            piece = next(self._pieces, None)
            if piece is None:
                return None
            self._piece, self._at = piece, 0
        return int(self._piece.line[self._at])

    def peek(self) -> str:
        """The next word, or nothing at the end."""
        return "" if self.next_line() is None else self._word(self._at)

    def at_number(self) -> bool:
        return self.next_line() is not None and not math.isnan(self._piece.value[self._at])

    def at_line_end(self) -> bool:
        return self.next_line() != self.line

    def skip_word(self) -> None:
        if (line := self.next_line()) is not None:
            self.line = line
            self._at += 1

    def skip_line(self) -> None:
        """Skip the next word, and what follows it on its line."""
        self.skip_word()
        while not self.at_line_end():
            self._at += self._words_through(self.line)

    def skip_rest(self) -> None:
        """Read on to the end, where a compressed file has its checksum."""
        for _ in self._blocks:
            pass

    def number(self, what: str) -> Number:
        return self.take(1, what).item()

    def count(self, what: str, most: int, least: int = 0) -> int:
        value = self.number(what)
        if not isinstance(value, int) or value < least:
            raise self.error(f"{what} must be a whole number from {least} up, not {value}")
        if value > most:
            raise self.error(f"{what} is {value:,}, but the limit is {most:,}")
        return value

    def take(self, count: int, what: str) -> Array:
        """The next numbers, on whatever lines."""
        return joined([self.exact(values) for values, _ in self._runs(count, what)])

    def row(self, count: int, what: str) -> Array:
        """Numbers that may run over several lines, but must end where a line does."""
        first_line = self.next_line()
        values = self.take(count, what)
        if count and not self.at_line_end():
            raise self.source.error(f"expected {what}, but found more or fewer", first_line)
        return values

    def whole_line(self, what: str, most: int) -> Array:
        """All the numbers on the next line."""
        first = self.take(1, what)
        return joined([first, self.rest(what, most, last_line=self.line)])

    def rest(self, what: str, most: int, last_line: float = math.inf) -> Array:
        """All the numbers up to the end of a line, or of the file."""
        parts, count = [], 0
        while (line := self.next_line()) is not None and line <= last_line:
            parts.append(self.take(self._words_through(last_line), what))
            count += len(parts[-1])
            if count > most:
                raise self.error(f"expected {what}, but found more than {most:,} numbers")
        return joined(parts)

    def records(self, count: int, width: int, what: str) -> Iterator[tuple[Array, Array]]:
        """`count` lines of `width` numbers, a table at a time, with the line of each row."""
        values, lines = np.empty(0), np.empty(0, np.int64)
        previous = self.line
        for more_values, more_lines in self._runs(count * width, f"{count:,} lines of {what}"):
            values, lines = np.append(values, more_values), np.append(lines, more_lines)
            whole = len(values) - len(values) % width
            first, last = lines[0:whole:width], lines[width - 1 : whole : width]
            before = np.append(previous, last)
            wrong = (first != last) | (first == before[:-1])
            if wrong.any():
                line = int(first[np.argmax(wrong)])
                raise self.source.error(f"expected {width} numbers ({what})", line)
            yield values[:whole].reshape(-1, width), first
            values, lines, previous = values[whole:], lines[whole:], before[-1]
        if count and not self.at_line_end():
            raise self.error(f"expected {width} numbers ({what})")

    def columns(self, count: int, width: int, what: str) -> list[Array]:
        """As `records`, in one piece."""
        tables = [table for table, _ in self.records(count, width, what)]
        return [joined([self.exact(table[:, at]) for table in tables]) for at in range(width)]

    def exact(self, values: Array) -> Array:
        """The values in the smallest type that holds them exactly."""
        try:
            return compact(values)
        except OverflowError:
            raise self.source.error(TOO_LARGE, self._line_of_overflow()) from None

    def end(self, after: str) -> None:
        """Nothing may follow."""
        if (line := self.next_line()) is not None:
            raise self.source.error(f"unexpected {quoted(self.peek())} after {after}", line)

    def remark_on_open_end(self) -> None:
        """A file that is cut within its last number differs from a whole one only in this."""
        piece = self._piece
        if self.next_line() is None and len(piece.end) and piece.end[-1] == len(piece.text):
            notify(
                f"{self.source.label} has no line end after its last number; "
                "if the file was cut off, that number is wrong"
            )

    def _runs(self, count: int, what: str) -> Iterator[tuple[Array, Array]]:
        while count:
            if self.next_line() is None:
                raise self.error(f"the file is cut off: expected {what}")
            run = slice(self._at, self._at + count)
            values, lines = self._piece.value[run], self._piece.line[run]
            if (bad := values != values).any():
                good = int(np.argmax(bad))  # these go first: they may hold an earlier fault
                if not good:
                    found = _described(self._word(self._at))
                    raise self.source.error(f"expected {what}, but found {found}", int(lines[0]))
                values, lines = values[:good], lines[:good]
            self._at += len(values)
            self.line = int(lines[-1])
            count -= len(values)
            yield values, lines

    def _words_through(self, line: float) -> int:
        return int(np.searchsorted(self._piece.line, line, "right")) - self._at

    def _word(self, at: int) -> str:
        piece = self._piece
        return piece.text[piece.start[at] : piece.end[at]].decode(errors="replace")

    def _line_of_overflow(self) -> int:
        pairs = zip(self._piece.value, self._piece.line, strict=True)
        return next((int(line) for value, line in pairs if abs(value) >= 2**63), self.line)


def _described(word: str) -> str:
    if re.fullmatch(r"[-+]?[\d.]*\d(,[\d.]+)+,?", word):
        return f"{quoted(word)}: set numbers apart by spaces, and write decimals with a point"
    return quoted(word)
