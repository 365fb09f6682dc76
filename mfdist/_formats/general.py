"""What the readers of general problems share: exact numbers, and the refusal of the rest."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from mfdist._errors import InputError
from mfdist._formats.text import Source, quoted
from mfdist._problems.arrays import EXACT_IN_FLOAT
from mfdist._problems.base import Array
from mfdist._problems.polynomial import GeneralProblem

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,9})?"
_NUMBER = re.compile(rf"[+-]?(?:{UNSIGNED}|(?i:inf|infinity))")


def parse_number(source: Source, token: str, line: int, infinity: float | None = None) -> float:
    """A number that a float holds. For a limit, `infinity` is the size that stands for none."""
    if not _NUMBER.fullmatch(token):
        raise source.error(f"expected a number, not {quoted(token)}", line)
    value = float(token)
    if infinity is not None and abs(value) >= infinity:
        return math.copysign(math.inf, value)
    if math.isinf(value) or (abs(value) >= EXACT_IN_FLOAT and Decimal(token) != Decimal(value)):
        raise source.error(f"{quoted(token)} is too large to keep exact (beyond 2^53)", line)
    if value == 0 and Decimal(token) != 0:
        raise source.error(f"{quoted(token)} is too small to keep", line)
    return value


def integer_bounds(
    source: Source, names: Sequence[str], lower: Array, upper: Array, integer: Array
) -> tuple[Array, Array]:
    """The whole bounds of variables, each of which must be a bounded integer or fixed at one."""
    low, high = np.ceil(lower), np.floor(upper)
    faults = {
        "is continuous": ~integer & ((lower != upper) | (low != high)),
        "is unbounded": np.isinf(low) | np.isinf(high),
        "has a bound beyond 2^53": np.maximum(-low, high) > EXACT_IN_FLOAT,
        "has no whole value between its bounds": low > high,
    }
    for fault, found in faults.items():
        if count := np.count_nonzero(found):
            others = f" (and {count - 1} more)" if count > 1 else ""
            raise source.error(
                f"variable {quoted(names[int(found.argmax())])}{others} {fault}: "
                "mfdist takes only binary and bounded integer variables"
            )
    return low.astype(np.int64), high.astype(np.int64)


def general_problem(source: Source, **fields: Any) -> GeneralProblem:
    try:
        return GeneralProblem(**fields)
    except InputError as error:
        raise source.error(str(error)) from None
