"""The answer of a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mfdist._errors import InputError
from mfdist._problems.base import Array, Number

NAMED_VIOLATIONS = 5


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best point of a run, judged on the problem's own data."""

    x: Array
    objective: Number
    feasible: bool
    violations: Mapping[str, Number]
    status: str
    bound: Number | None
    multipliers: Array
    marginals: Array
    restarts: int
    time_to_best: float
    elapsed: float
    setup_time: float
    log_error: str | None = None
    _names: Sequence[str] | None = field(default=None)

    @property
    def gap(self) -> float | None:
        """|bound − objective| as a share of the larger of the two, or None without a bound."""
        if self.bound is None or not self.feasible:
            return None
        if self.status == "optimal" or self.bound == self.objective:
            return 0.0
        return abs(self.bound - self.objective) / max(abs(self.bound), abs(self.objective))

    @property
    def chosen(self) -> list[str] | list[int]:
        """The variables that are not zero: their names, or their indices if they have none."""
        indices = np.flatnonzero(self.x).tolist()
        return indices if self._names is None else [self._names[at] for at in indices]

    def __getitem__(self, key: Any) -> Any:
        """The value of a model's variable or expression, or of the variable with this name."""
        if hasattr(key, "_value_at"):
            return key._value_at(self.x, self._names)
        if isinstance(key, str) and self._names is not None and key in self._names:
            return int(self.x[self._names.index(key)])
        raise InputError(f"{key!r} is neither a variable of this problem nor the name of one")

    def __repr__(self) -> str:
        lines = [] if self.feasible else [f"INFEASIBLE: the best point breaks {self._broken()}"]
        lines.append(f"objective  {_number(self.objective)}")
        if self.bound is not None and self.gap is not None:
            lines.append(f"bound      {_number(self.bound)} (gap {100 * self.gap:.3g} %)")
        lines.append(f"chosen     {np.count_nonzero(self.x)} of {len(self.x)}")
        lines.append(
            f"status     {self.status}, after {self.restarts} restarts in {self.elapsed:.3f} s "
            f"(best at {self.time_to_best:.3f} s)"
        )
        if self.log_error:
            lines.append(f"log        incomplete: {self.log_error}")
        return "\n".join(lines)

    def _broken(self) -> str:
        named = list(self.violations.items())[:NAMED_VIOLATIONS]
        text = ", ".join(f"{name} (by {_number(amount)})" for name, amount in named)
        others = len(self.violations) - len(named)
        return f"{text} and {others} more" if others else text


def _number(value: Number) -> str:
    return str(value) if isinstance(value, int) else f"{value:.12g}"
