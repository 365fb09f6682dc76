"""OPB files of the pseudo-Boolean competitions, with products of literals."""

import math
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from mfdist._formats.general import UNSIGNED, general_problem, parse_number
from mfdist._formats.limits import MAX_CONSTRAINTS, MAX_VARIABLES
from mfdist._formats.text import Source, quoted
from mfdist._problems.base import Array
from mfdist._problems.names import NumberedNames
from mfdist._problems.polynomial import GeneralProblem
from mfdist._problems.terms import Terms

# Numbers that no variable has are kept as variables, so that x7 is x[6], unless they outnumber the
# variables in use this many times.
SPARSEST_NUMBERING = 10

_TOKEN = re.compile(
    rf"(?P<sign>[+-])|(?P<number>{UNSIGNED})|(?P<sense>(?i:min|max)\s*:)|(?P<soft>soft\s*:|\[)"
    r"|(?P<literal>~?[A-Za-z_][\w\[\]]*)|(?P<times>\*)|(?P<relation>[<>]?=)|(?P<end>;)|(?P<odd>\S+)"
)


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.declared: dict[str, int] = {}
        self.variables: dict[str, int] = {}
        self.sense = ""
        self.limits: list[tuple[float, float]] = []
        self.row, self.coefficient = array("i"), array("d")
        self.start, self.factor = array("q", [0]), array("i")
        self._tokens = self._scan()
        self.kind, self.text, self.line = next(self._tokens)

    def statement(self) -> None:
        if self.kind == "soft":
            raise self.source.error("soft constraints (WBO) are not supported", self.line)
        if self.kind == "sense":
            if self.sense:
                raise self.source.error("a second objective is not supported", self.line)
            self.sense = self._take("sense")[:3].lower()
            self._sum(0)
        else:
            self._sum(len(self.limits) + 1)
            relation = self._expect("relation", "a term, or one of >=, <= and =")
            limit = self._sign() * self._number()
            self.limits.append(
                (-math.inf if relation == "<=" else limit, math.inf if relation == ">=" else limit)
            )
        self._expect("end", "';'")

    def _sum(self, row: int) -> None:
        while self.kind in ("sign", "number", "literal"):
            value = self._sign()
            if self.kind != "literal":
                value *= self._number()
            while self.kind in ("literal", "times"):
                self._take("times")
                literal = self._expect("literal", "a variable")
                index = self.variables.setdefault(literal.lstrip("~"), len(self.variables))
                self.factor.append(~index if literal[0] == "~" else index)
            if len(self.factor) == self.start[-1] and self.kind == "number":
                self._expect("literal", "a variable")
            self.row.append(row)
            self.coefficient.append(value)
            self.start.append(len(self.factor))

    def _sign(self) -> float:
        sign = 1.0
        while mark := self._take("sign"):
            sign = -sign if mark == "-" else sign
        return sign

    def _number(self) -> float:
        line = self.line
        return parse_number(self.source, self._expect("number", "a number"), line)

    def _take(self, kind: str) -> str:
        if self.kind != kind:
            return ""
        text = self.text
        self.kind, self.text, self.line = next(self._tokens)
        return text

    def _expect(self, kind: str, what: str) -> str:
        if text := self._take(kind):
            return text
        found = quoted(self.text) if self.kind else "the end of the file: it may be cut off"
        raise self.source.error(f"expected {what}, not {found}", self.line)

    def _scan(self) -> Iterator[tuple[str, str, int]]:
        number = 1
        for number, line in self.source.lines():
            if not line.startswith("*"):
                for token in _TOKEN.finditer(line):
                    yield str(token.lastgroup), token[0], number
            elif not self.declared:
                self._read_header(line, number)
        yield "", "", number

    def _read_header(self, line: str, number: int) -> None:
        for what, most in (("variable", MAX_VARIABLES), ("constraint", MAX_CONSTRAINTS)):
            if found := re.search(rf"#{what}\s*=\s*([0-9]{{1,30}})", line):
                self.declared[what] = int(found[1])
                if self.declared[what] > most:
                    raise self.source.error(f"{found[1]} {what}s: the limit is {most:,}", number)


def read_opb(source: Source) -> GeneralProblem:
    parser = _Parser(source)
    while parser.kind:
        parser.statement()
    count, declared = len(parser.limits), parser.declared.get("constraint", 0)
    if count < declared:
        raise source.error(
            f"the header announces {declared} constraints, but there are {count}: "
            "the file is cut off, or the header is out of date"
        )
    if not count and not parser.sense:
        raise source.error("there is neither an objective nor a constraint")
    names, place = _order(list(parser.variables), parser.declared.get("variable", 0))
    factor = np.concatenate([place, ~place[::-1]])[np.array(parser.factor, np.int64)]
    limits = np.array(parser.limits).reshape(count, 2)
    return general_problem(
        source, lower=np.zeros(len(names), np.int64), upper=np.ones(len(names), np.int64),
        terms=Terms(*map(np.array, (parser.row, parser.coefficient, parser.start, factor))),
        row_lower=limits[:, 0], row_upper=limits[:, 1], row_names=NumberedNames("c", count),
        maximize=parser.sense == "max", names=names,
    )  # fmt: skip


def _order(used: list[str], declared: int) -> tuple[Sequence[str], Array]:
    """All variables' names, and the place among them of each that is in use."""
    if not all(re.fullmatch("x(0|[1-9][0-9]{0,17})", name) for name in used):
        return used, np.arange(len(used))
    numbers = np.array([int(name[1:]) for name in used], np.int64)
    last = int(numbers.max(initial=declared))
    if numbers.all() and last <= max(declared, SPARSEST_NUMBERING * len(used)):
        return NumberedNames("x", last), numbers - 1
    return [used[at] for at in numbers.argsort()], numbers.argsort().argsort()
