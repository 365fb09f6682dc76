"""Expressions that are not yet tables. They make each step of a Python loop cheap."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mfdist._model import table as tables
from mfdist._model.table import FEW_TERMS, GROWTH, Table
from mfdist._problems.base import Array


class Factors(NamedTuple):
    """An array of plain variables, or of their complements."""

    codes: Array


class Monomial(NamedTuple):
    """A scalar of one term."""

    coefficient: float
    factors: tuple[int, ...]


class Product(NamedTuple):
    """Waits to see whether it is summed, which needs no table of all its terms."""

    left: Table
    right: Table


@dataclass(slots=True, eq=False, repr=False)
class Sum:
    """Adding copies nothing, so a sum of n parts takes time n and not n²."""

    left: "Body"
    right: "Body"
    terms: int


Body = Factors | Monomial | Product | Sum | Table


def plus(left: Body, right: Body, size: int) -> Body:
    left, these = _counted(left, size)
    right, those = _counted(right, size)
    total = Sum(left, right, these + those)
    # A recurrence such as `a, b = b, a + b` would double its terms for ever.
    if isinstance(left, Sum) and isinstance(right, Sum):
        fewer, more = sorted((these, those))
        if fewer > FEW_TERMS and more <= GROWTH * fewer:
            return tables.merge(as_table(total))
    return total


def _counted(body: Body, size: int) -> tuple[Body, int]:
    if isinstance(body, Sum):
        return body, body.terms
    if isinstance(body, Monomial | Factors):
        return body, size
    table = as_table(body)
    return table, len(table.coefficient)


def parts(body: Body) -> tuple[list[Monomial], list[Table]]:
    """What adds up to the body."""
    monomials, found, waiting = [], [], [body]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Sum):
            waiting += part.right, part.left
        elif isinstance(part, Monomial):
            monomials.append(part)
        else:
            found.append(as_table(part))
    return monomials, found


def as_table(body: Body) -> Table:
    if isinstance(body, Table):
        return body
    if isinstance(body, Factors):
        return tables.of_factors(body.codes)
    if isinstance(body, Product):
        return tables.multiply(*body)
    monomials, found = parts(body)
    if monomials:
        found.append(tables.of_monomials(monomials)._replace(start=np.array([0, len(monomials)])))
    return found[0] if len(found) == 1 else tables.add(found)


def plain_codes(body: Body) -> Array | None:
    """The factors of a body that is nothing but variables or their complements."""
    if isinstance(body, Factors):
        return body.codes
    if isinstance(body, Monomial) and body.coefficient == 1 and len(body.factors) == 1:
        return np.array(body.factors[0])
    return None
