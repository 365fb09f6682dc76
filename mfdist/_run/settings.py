"""The options of a run, checked."""

import math
import numbers
from dataclasses import dataclass
from typing import Any

from mfdist._errors import InputError
from mfdist._problems.base import Number

METHODS = ("default", "paper")
MAX_WORKERS = 100_000
MAX_COUNT = 2**63 - 1  # the log keeps seeds and restarts as 64-bit integers


@dataclass
class Settings:
    time_limit: float | None = None
    restarts: int | None = None
    target: Number | None = None
    seed: int = 0
    method: str = "default"
    workers: int = 1
    address: str | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None:
            self.time_limit = float(_finite("time_limit", self.time_limit))
            if self.time_limit <= 0:
                raise InputError(f"time_limit must be above 0 seconds, not {self.time_limit:g}")
        if self.restarts is not None:
            self.restarts = _whole("restarts", self.restarts, 1, MAX_COUNT)
        if self.target is not None:
            self.target = _finite("target", self.target)
        self.seed = _whole("seed", self.seed, 0, MAX_COUNT)
        self.workers = _whole("workers", self.workers, 1, MAX_WORKERS)
        if self.method not in METHODS:
            raise InputError(f"method must be one of {', '.join(METHODS)}, not {self.method!r}")
        if self.address is not None and not (isinstance(self.address, str) and self.address):
            raise InputError(f"address must be 'auto' or a Ray address, not {self.address!r}")


def _finite(argument: str, value: Any) -> Number:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < math.inf):
        raise InputError(f"{argument} must be a finite number, not {value!r}")
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def _whole(argument: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{argument} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InputError(f"{argument} must be from {least} to {most:,}, not {value}")
    return int(value)
