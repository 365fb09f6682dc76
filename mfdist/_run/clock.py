"""A run's clock, which stands still while kernels compile and Ray starts."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    def __init__(self) -> None:
        self._start = time.perf_counter()
        self.setup_time = 0.0

    def elapsed(self) -> float:
        return time.perf_counter() - self._start - self.setup_time

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.setup_time += time.perf_counter() - start
