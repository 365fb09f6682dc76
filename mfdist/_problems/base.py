"""What every problem offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mfdist._errors import InputError

Array = NDArray[Any]
Number = int | float

# A constraint with non-integer data may be exceeded by this share of the sum of the sizes of its
# terms at the point. That is a few units in the last place: enough for 0.1 + 0.2 <= 0.3, no more.
ROUNDING_TOLERANCE = 2.0**-49


class Evaluation(NamedTuple):
    """A point's objective, and by how much it breaks each violated constraint, by name."""

    objective: Number
    violations: Mapping[str, Number]

    @property
    def feasible(self) -> bool:
        return not self.violations


class Problem(ABC):
    """An optimisation problem over `n` integer variables, most often binary."""

    n: int
    maximize: bool
    name: str = ""
    names: Sequence[str] | None = None

    def evaluate(self, x: ArrayLike) -> Evaluation:
        """The objective and the violated constraints at `x`, exact for integer data."""
        return self._evaluate(self._checked_point(x, "x"))

    @abstractmethod
    def _evaluate(self, x: Array) -> Evaluation:
        """As `evaluate`, for an integer array that is known to be within its bounds."""

    @abstractmethod
    def _fingerprint(self) -> str:
        """A hex digest of the data, the same in every process."""

    def _bounds(self) -> tuple[Array, Array]:
        return np.zeros(self.n, np.int64), np.ones(self.n, np.int64)

    def _origin(self) -> Array:
        """The point nearest to zero."""
        return np.zeros(self.n, np.int64)

    def _checked_point(self, x: ArrayLike, argument: str) -> Array:
        try:
            point = np.asarray(x)
        except ValueError:
            raise InputError(f"{argument} must be a flat list of {self.n} whole numbers") from None
        if point.shape != (self.n,) or point.dtype.kind not in "biuf":
            raise InputError(
                f"{argument} must be {self.n} whole numbers, one for each variable, "
                f"not {point.dtype} of shape {point.shape}"
            )
        lower, upper = self._bounds()
        allowed = (point >= lower) & (point <= upper)
        if point.dtype.kind == "f":
            allowed &= point == np.floor(point)
        if not allowed.all():
            at = int(np.argmin(allowed))
            raise InputError(
                f"{argument}[{at}] is {point[at]}, "
                f"but must be a whole number from {lower[at]} to {upper[at]}"
            )
        return point.astype(np.int64)


def read_only(array: ArrayLike, dtype: Any = None) -> Array:
    """A contiguous view that cannot be written, as Ray delivers arrays: kernels compile once."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view
