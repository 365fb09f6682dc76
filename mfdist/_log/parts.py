"""The Parquet files of a table: how they are named, written, listed and opened."""

import json
import re
import time
import uuid

import pyarrow as pa
import pyarrow.parquet as pq

from mfdist._errors import InputError
from mfdist._log.schema import FORMAT, FORMAT_KEY
from mfdist._log.store import WORK, Store

# Has no rows. With it, a table can be read before anything has been logged.
HEADER = "header.parquet"
# In a merged part's metadata: the names of the parts whose rows it holds.
REPLACES_KEY = b"mfdist.replaces"
COMPRESSION = "zstd"
_PART = re.compile(r"part-\d{8}T\d{6}-[0-9a-f]{16}\.parquet")


def new_part_name() -> str:
    return f"part-{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{uuid.uuid4().hex[-16:]}.parquet"


def staging_folder(table: str) -> str:
    """Where a merged part waits while the parts that it replaces are removed."""
    return f"{WORK}/{table}"


def part_sizes(store: Store, folder: str) -> dict[str, int]:
    """The parts in a folder by name, oldest first. Other people's files are left out."""
    sizes = {info.base_name: info.size for info in store.files_in(folder)}
    return {name: sizes[name] for name in sorted(sizes) if _PART.fullmatch(name)}


def write_part(store: Store, path: str, rows: pa.Table) -> None:
    content = pa.BufferOutputStream()
    pq.write_table(rows, content, compression=COMPRESSION)
    store.write(path, content.getvalue())


def read_part(store: Store, path: str, columns: list[str] | None = None) -> pa.Table:
    """A part's rows, with its metadata. A part of a newer format is refused."""
    with store.open(path) as file:
        try:
            part = pq.ParquetFile(file)
            _check_format(store, path, part.metadata.metadata or {})
            return part.read(columns, use_threads=False)
        except pa.ArrowInvalid as error:
            raise InputError(f"{store.name}: {path} is damaged: {error}") from None


def replaced_by(store: Store, path: str) -> list[str]:
    return json.loads(read_part(store, path, []).schema.metadata[REPLACES_KEY])


def _check_format(store: Store, path: str, metadata: dict[bytes, bytes]) -> None:
    version = metadata.get(FORMAT_KEY, b"")
    if not version.isdigit():
        raise InputError(f"{store.name}: {path} was not written by mfdist")
    if int(version) > FORMAT:
        raise InputError(
            f"{store.name} is a log of format {int(version)}, and this release knows formats up "
            f"to {FORMAT}: upgrade mfdist"
        )
