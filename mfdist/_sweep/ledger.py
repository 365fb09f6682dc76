"""What a log says has been run already."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mfdist._log.reader import read_table
from mfdist._log.schema import FAILED, RESULTS
from mfdist._log.store import Store
from mfdist._problems.base import Array
from mfdist._sweep.sources import DIGEST_DIGITS


class Ledger:
    def __init__(self, store: Store) -> None:
        columns = ["run_key", "status", "source_digest", "source_size"]
        rows = read_table(store, RESULTS, columns, pc.field("run_key").is_valid())
        failed = pc.equal(rows["status"], FAILED)
        self._failed = _sorted_keys(rows["run_key"].filter(failed))
        self._finished = _sorted_keys(rows["run_key"].filter(pc.invert(failed)))
        sizes = rows.drop_null().group_by(columns[2:]).aggregate([])
        # How many instances each file holds, so that a finished one need not be parsed.
        self.sizes: dict[str, int] = dict(zip(*sizes.to_pydict().values(), strict=True))

    def has_finished(self, key: str) -> bool:
        return _holds(self._finished, key)

    def has_failed(self, key: str) -> bool:
        return _holds(self._failed, key)


def _sorted_keys(keys: pa.ChunkedArray) -> Array:
    """A quarter of the memory of a set."""
    return np.sort(np.array(keys.to_pylist(), f"S{DIGEST_DIGITS}"))


def _holds(keys: Array, key: str) -> bool:
    at = keys.searchsorted(key.encode())
    return bool(at < len(keys) and keys[at] == key.encode())
