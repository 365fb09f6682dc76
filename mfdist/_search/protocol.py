"""What a search tells the worker that runs it.

A restart is a generator. It never looks at a clock, so a seed always gives the same answer; it
yields every few milliseconds instead, and the worker decides whether to go on.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from mfdist._problems.base import Array, Number


class Candidate(NamedTuple):
    """A point that a restart found. Its arrays may be reused: the worker copies what it keeps."""

    x: Array
    objective: Number  # in the user's sense
    violation: float  # 0 if feasible, else the sum of the amounts by which constraints are broken
    mu: Array  # for each constraint, the objective gained per unit by which it is loosened
    marginals: Array | None  # the mean of each variable under the mean field
    strategy: str
    shared: bool = False  # whether this restart drew on the hint


class Bound(NamedTuple):
    """No feasible point is better than `value`, which is an int when the data are integers."""

    value: Number


class Exhausted:
    """The search has nothing more to try."""


class Hint(NamedTuple):
    """The best point that any worker has found. Shared restarts draw μ from around its `mu`."""

    x: Array
    objective: Number
    violation: float
    mu: Array  # empty for a point that no search made, such as the caller's `initial`
    worker: int


Step = Candidate | Bound | Exhausted | None


class Search(Protocol):
    # Whether a candidate's objective and violation are exact. If not, the worker re-evaluates
    # every candidate that claims to be the best so far.
    exact: bool

    def restart(self, hint: Hint | None) -> Iterator[Step]:
        """One restart, which yields at least one candidate. None is only a chance to pause."""


class Method(NamedTuple):
    """A way to search one problem. It is pickled for Ray."""

    load_kernels: Callable[[], None]  # compiles or loads all that `start` needs, once a process
    start: Callable[[np.random.Generator], Search]  # quick: long work belongs in the restarts
