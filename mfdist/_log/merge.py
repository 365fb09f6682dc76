"""Merging tiny parts into one, such that no crash loses a row and no reader sees one twice.

The merged part is first written outside the table. Then the parts that it replaces are removed,
and last it is moved in. Whoever finds a merged part waiting does the last two steps again.
"""

import json

import pyarrow as pa
import pyarrow.parquet as pq

from mfdist._log import parts
from mfdist._log.lock import try_lock
from mfdist._log.schema import SCHEMAS
from mfdist._log.store import Store

TINY_BYTES = 256 * 2**10
# A merge can trip another program's read that is under way, so it should be rare.
MOST_TINY_PARTS = 500
ROW_GROUP_BYTES = 32 * 2**20  # in memory


def merge_if_due(store: Store, table: str) -> None:
    staging = parts.staging_folder(table)
    if not (_due_parts(store, table) or parts.part_sizes(store, staging)):
        return
    if (lock := try_lock(store, "merge")) is None:
        return
    try:
        _publish_staged(store, table)
        if names := _due_parts(store, table):
            content = _merged(store, table, names)
            if lock.is_held():
                store.write(f"{staging}/{parts.new_part_name()}", content)
                _publish_staged(store, table)
    finally:
        lock.release()


def _due_parts(store: Store, table: str) -> list[str]:
    tiny = [name for name, size in parts.part_sizes(store, table).items() if size < TINY_BYTES]
    return tiny if len(tiny) >= MOST_TINY_PARTS else []


def _merged(store: Store, table: str, names: list[str]) -> pa.Buffer:
    schema = SCHEMAS[table]
    schema = schema.with_metadata(schema.metadata | {parts.REPLACES_KEY: json.dumps(names)})
    content = pa.BufferOutputStream()
    with pq.ParquetWriter(content, schema, compression=parts.COMPRESSION) as writer:
        group, size = [], 0
        for name in names:
            group.append(parts.read_part(store, f"{table}/{name}"))
            size += group[-1].nbytes
            if size >= ROW_GROUP_BYTES or name == names[-1]:
                writer.write_table(pa.concat_tables(group))
                group, size = [], 0
    return content.getvalue()


def _publish_staged(store: Store, table: str) -> None:
    staging = parts.staging_folder(table)
    for name in parts.part_sizes(store, staging):
        for replaced in parts.replaced_by(store, f"{staging}/{name}"):
            store.delete(f"{table}/{replaced}")
        store.move(f"{staging}/{name}", f"{table}/{name}")
