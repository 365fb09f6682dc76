"""Checks of MPS and LP text for what HiGHS would round, drop or misread without a word."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mfdist._formats.general import UNSIGNED, parse_number
from mfdist._formats.text import Source, quoted

INFINITY = 1e30  # by the custom of both formats
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_BOUNDS_WITH_VALUES = ("UP", "LO", "FX", "LI", "UI")
_MPS_SECTIONS = {
    "NAME", "OBJSENSE", "OBJNAME", "ROWS", "LAZYCONS", "COLUMNS", "RHS", "RANGES", "BOUNDS",
    "QUADOBJ", "QMATRIX", "QSECTION", "ENDATA",
}  # fmt: skip
_MPS_UNSUPPORTED = {
    "CSECTION": "conic constraints",
    "GENCONS": "general constraints",
    "INDICATORS": "indicator constraints",
    "PWLOBJ": "piecewise linear objectives",
    "QCMATRIX": "quadratic constraints",
    "SETS": "special ordered sets",
    "SOS": "special ordered sets",
    "USERCUTS": "user cuts",
}
# On such names HiGHS turns to its fixed-column parser, which guesses, and crashes on damage.
_NO_SPACES = " (names with spaces are not supported)"
_LP_NUMBER = re.compile(rf"(?<![^\s+\-*^\[\]<>=:]){UNSIGNED}")
_LP_SECTION = re.compile(
    r"(?i)(?:(?P<binary>bin(?:ary|aries)?)|bounds?|gen(?:erals?)?|integers?|semi(?:s|-continuous)?"
    r"|sos|subject\s+to|such\s+that|s\.?t\.?|(?P<end>end))(?!\S)(?!\s*:)"
)


@dataclass
class Screened:
    """The text to give to HiGHS, and what to hold its reading against."""

    lines: list[str] = field(default_factory=list)
    maximize: bool | None = None
    columns: set[str] = field(default_factory=set)
    binary: set[str] = field(default_factory=set)


def screen_lp(source: Source) -> Screened:
    screened, section = Screened(), None
    for number, whole_line in enumerate(source.text().split("\n"), 1):
        line = whole_line.partition("\\")[0].strip()
        if line and section == "end":
            raise source.error(f"{quoted(line)} follows the word end", number)
        if heading := _LP_SECTION.match(line):
            section = heading.lastgroup
        if section == "binary":
            screened.binary.update(line[heading.end() if heading else 0 :].split())
        for token in _LP_NUMBER.findall(line.rpartition(":")[2]):
            parse_number(source, token, number, INFINITY)
        screened.lines.append(line)
    if section != "end":
        raise source.error("the last line is not end: the file is cut off")
    return screened


def screen_mps(source: Source) -> Screened:
    screened, objectives, chosen, section = Screened(), [], None, ""
    rows: set[str] = set()
    for number, section, words, line in _mps_lines(source):
        if section == "OBJSENSE":
            if words:
                screened.maximize = _is_maximum(source, words[0], number)
        elif section == "OBJNAME":
            chosen = words[0] if words else chosen
        elif words or section != "LAZYCONS":  # lazy constraints join the rows above them
            screened.lines.append(line)
        if section in ("ROWS", "LAZYCONS") and words:
            if len(words) != 2 or words[0] not in ("N", "L", "G", "E"):
                raise source.error(f"expected N, L, G or E and a name{_NO_SPACES}", number)
            rows.add(words[1])
            objectives += words[1:] if words[0] == "N" else []
        elif section == "COLUMNS" and words and words[1:2] != ["'MARKER'"]:
            if len(words) not in (3, 5) or not rows.issuperset(words[1::2]):
                raise source.error(
                    f"expected a column, and one or two known rows with values{_NO_SPACES}", number
                )
            screened.columns.add(words[0])
        if section not in ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "LAZYCONS"):
            _check_mps_numbers(source, section, words, number)
    if section != "ENDATA":
        raise source.error("the last line is not ENDATA: the file is cut off")
    if chosen and [chosen] != objectives[:1]:
        raise source.error(f"OBJNAME names {quoted(chosen)}: make that the first N row")
    return screened


def _mps_lines(source: Source) -> Iterator[tuple[int, str, list[str], str]]:
    """Each line's number, its section, its words without the section's name, and its text."""
    section = ""
    for number, line in enumerate(source.text().split("\n"), 1):
        words = line.split()
        if not words or words[0].startswith("*"):
            continue
        if section == "ENDATA":
            raise source.error(f"{quoted(line)} follows ENDATA", number)
        first = words[0].upper()
        # Free MPS need not indent its data, but no line of data has fewer than three words.
        if len(words) == 1 or (len(words) == 2 and not line[0].isspace()) or not section:
            if first in _MPS_UNSUPPORTED:
                raise source.error(f"{_MPS_UNSUPPORTED[first]} ({first}) are not supported", number)
            if first in _MPS_SECTIONS:
                section, words = first, words[1:]
            elif len(words) == 1 and section not in ("OBJSENSE", "OBJNAME"):
                raise source.error(f"{quoted(words[0])} is not a section of an MPS file", number)
        yield number, section, words, line


def _is_maximum(source: Source, word: str, line: int) -> bool:
    if not re.fullmatch("(?i)(min|max)(imi[sz]e)?", word):
        raise source.error(f"OBJSENSE must be MIN or MAX, not {quoted(word)}", line)
    return word[:3].lower() == "max"


def _check_mps_numbers(source: Source, section: str, words: list[str], line: int) -> None:
    """Values stand last, and third from last where a line has two entries."""
    if len(words) < 2 or words[1] == "'MARKER'":
        return
    if section == "BOUNDS":
        values = words[-1:] if words[0] in _BOUNDS_WITH_VALUES else []
    else:
        values = words[-1:] + (words[-3:-2] if len(words) >= 4 else [])
    for word in values:
        parse_number(source, _FORTRAN_EXPONENT.sub("e", word), line, INFINITY)
