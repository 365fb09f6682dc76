"""The general problem: polynomial and smooth functions of bounded integers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mfdist._problems.base import Array, Problem


class Terms(NamedTuple):
    """The monomials of all rows. Row 0 is the objective, and row k + 1 is constraint k.

    Term t is `coefficient[t]` times the product of `factor[start[t]:start[t + 1]]`. A factor
    i >= 0 is x[i], and ~i is 1 - x[i] (binary variables only). A factor may repeat, a term with
    none is a constant, and terms may repeat and come in any order.
    """

    row: Array  # int32
    coefficient: Array  # float64
    start: Array  # int64
    factor: Array  # int32


class Smooth(NamedTuple):
    """A user's function of `x[variables]`, times `scale`, added to a row."""

    row: int
    variables: Array
    function: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    scale: float = 1.0


@dataclass(eq=False, repr=False)
class GeneralProblem(Problem):
    """Optimise row 0 subject to row_lower[k] <= row k + 1 <= row_upper[k]."""

    lower: Array  # int64, one for each variable
    upper: Array
    terms: Terms
    row_lower: Array  # float64, one for each constraint; infinite where there is no limit
    row_upper: Array
    row_names: Sequence[str]
    maximize: bool = False
    smooth: Sequence[Smooth] = ()
    names: Sequence[str] | None = None
    name: str = ""
