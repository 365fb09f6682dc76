"""Writes files whole or not at all."""

import bz2
import functools
import gzip
import lzma
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

from mfdist._errors import InputError
from mfdist._pool.job_folder import refuse_lost_output

_COMPRESSORS: dict[str, Any] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0),
    ".bz2": functools.partial(bz2.open, mode="wb"),
    ".xz": functools.partial(lzma.open, mode="wb"),
}


def refuse_lost(path: str) -> None:
    """Refuse a place where the file would not be found again."""
    if "://" in path:
        raise InputError(f"{path}: --output must be a local path")
    refuse_lost_output(path)


def write_text(path: str, text: Iterable[str]) -> None:
    """Compressed, if the name ends so."""
    compressor = _COMPRESSORS.get(os.path.splitext(path)[1].lower(), nullcontext)
    with replacing(path) as file, compressor(file) as stream:
        stream.writelines(part.encode() for part in text)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A stream whose content takes the place of `path` once it is complete."""
    target = Path(os.path.realpath(path))
    is_device = os.path.exists(path) and not os.path.isfile(path)
    draft = Path(path) if is_device else target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if not is_device:
            target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        if not is_device:
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        if not is_device and os.path.exists(draft):
            draft.unlink()
