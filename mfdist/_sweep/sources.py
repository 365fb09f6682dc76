"""Where a sweep's instances come from: files, generated families, or the caller's problems."""

import functools
import hashlib
import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from mfdist._formats import pick, read_all
from mfdist._formats.text import Source
from mfdist._generators import generate
from mfdist._problems.base import Problem

DIGEST_DIGITS = 32

# A problem, or a cheap description of how a worker makes it.
Material = Problem | Callable[[], Problem]


def digest_of(*values: object) -> str:
    """Logs keep these digests, so the way that they are made must never change."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:DIGEST_DIGITS]


class Origin(ABC):
    """Something that holds one instance or several."""

    name: str
    group: str
    size: int | None = 1  # None if it takes opening to know how many instances there are
    indices: Sequence[int] | None = None  # None for all
    path: str | None = None

    @property
    @abstractmethod
    def digest(self) -> str:
        """Stands for the content, whatever its name."""

    @abstractmethod
    def open(self) -> tuple[int, Callable[[int], Material]]:
        """The number of instances, and a way to get each. Either step may raise."""


class File(Origin):
    path: str
    size = None

    def __init__(
        self, path: str, group: str, indices: Sequence[int] | None, format: str | None
    ) -> None:
        self.path = path
        self.name = Source(path).stem
        self.group = group
        self.indices = indices
        self._format = format

    @functools.cached_property
    def digest(self) -> str:
        return self._current_digest()

    def open(self) -> tuple[int, Callable[[int], Material]]:
        source = Source(self.path)
        problems = read_all(source, self._format)
        if self.digest != self._current_digest():
            raise source.error("it changed during the sweep: run the sweep again")
        return len(problems), functools.partial(pick, source, problems)

    def _current_digest(self) -> str:
        try:
            with open(self.path, "rb") as file:
                content = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError:  # `open` will say why, and the file counts as new once it can be read
            content = f"unreadable {os.path.abspath(self.path)}"
        return digest_of("file", content, self._format)


class Generated(Origin):
    def __init__(
        self, family: str, n: int, density: float | None, capacity: float | None, seed: int,
        group: str | None,
    ) -> None:  # fmt: skip
        self._arguments = (family, n, density, capacity, seed)
        kind = f"{family} n={n}" + ("" if density is None else f" density={density:g}")
        share = "" if capacity is None else f" capacity={capacity:g}"
        self.name = f"{kind}{share} seed={seed}"
        self.group = group or kind

    @property
    def digest(self) -> str:
        return digest_of("generated", *self._arguments)

    def open(self) -> tuple[int, Callable[[int], Material]]:
        family, n, density, capacity, seed = self._arguments
        recipe = functools.partial(
            generate, family, n, density=density, capacity=capacity, seed=seed
        )
        return 1, lambda _: recipe


class Given(Origin):
    def __init__(self, name: str, problem: Problem) -> None:
        self.name = self.group = name
        self._problem = problem

    @functools.cached_property
    def digest(self) -> str:
        return digest_of("given", self._problem._fingerprint())

    def open(self) -> tuple[int, Callable[[int], Material]]:
        return 1, lambda _: self._problem
