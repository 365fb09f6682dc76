"""The keys of one table of a spec, checked as they are taken."""

import difflib
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mfdist._errors import InputError

SOLVER_KEYS = {"method": "default", "time_limit": None, "restarts": None}  # with their defaults
TOP_KEYS = (
    "files", "generate", "problems", "seeds", *SOLVER_KEYS, "settings", "best_known",
    "stop_at_best_known",
)  # fmt: skip
SETTING_KEYS = ("name", *SOLVER_KEYS, "_solver", "_options")
FAMILY_KEYS = ("family", "n", "density", "capacity", "seed", "group")
FILE_KEYS = ("path", "group", "index", "format")
MOST_VALUES = 10_000_000  # of one key


class Fields:
    def __init__(self, table: object, place: str, known: Sequence[str]) -> None:
        """`place` starts each message, and is empty for the top of the spec."""
        self._place = f"{place}: " if place else ""
        if not isinstance(table, Mapping):
            raise self.error(f"expected a table of keys and values, not {table!r}")
        self._table = table
        public = [key for key in known if not key.startswith("_")]
        for key in table:
            if key not in known:
                raise self.error(f"unknown key {key!r}; {_advice(str(key), public)}")

    def error(self, message: str) -> InputError:
        return InputError(self._place + message)

    def has(self, key: str) -> bool:
        return self._table.get(key) is not None

    def one(self, key: str, kind: Any, in_words: str) -> Any:
        """The key's value, or None if it is absent."""
        value = self._table.get(key)
        if value is not None and not isinstance(value, kind):
            raise self.error(f"{key} must be {in_words}, not {value!r}")
        return value

    def text(self, key: str) -> str | None:
        value = self.one(key, str | os.PathLike, "text in quotes")
        return None if value is None else os.fspath(value)

    def each(self, key: str, default: Sequence[Any]) -> Sequence[Any]:
        """The values of a key that may hold one value or a list of them."""
        if not self.has(key):
            return default
        value = self._table[key]
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if not isinstance(value, list | tuple | range):
            return [value]
        if not value:
            raise self.error(f"{key} is an empty list")
        if value[MOST_VALUES:]:
            raise self.error(f"{key} has more than the limit of {MOST_VALUES:,} values")
        return value


def _advice(key: str, known: Sequence[str]) -> str:
    if key in TOP_KEYS:  # in TOML, a key below a [[table]] line is part of that table
        return "it belongs at the top of the spec, above any [[table]]"
    close = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.7)
    if close:
        return f"did you mean {close[0]!r}?"
    return f"the keys here are {', '.join(known)}"
