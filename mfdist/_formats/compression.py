"""Decompression, told from the content, that refuses to expand without end."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any

from mfdist._formats.limits import (
    FREE_EXPANSION_BYTES,
    MAX_EXPANSION,
    MAX_TEXT_BYTES,
    size_in_words,
)

CHUNK_BYTES = 1 << 18  # a parser's temporaries for this much text stay in the processor's cache
READ_AHEAD_BYTES = 1 << 17  # what a decompressor may have read and not yet expanded
WORKBOOK_MEMBER = "[Content_Types].xml"

DAMAGE = (
    EOFError, OSError, RuntimeError, ValueError, lzma.LZMAError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip
_TOO_LARGE = f"larger than the limit of {size_in_words(MAX_TEXT_BYTES)}"
_UNSUPPORTED = {
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard: decompress it first",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive: unpack it first",
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook: save it as .xlsx or CSV",
}


class Unreadable(Exception):
    """Why the content cannot be had. The caller adds the file's name."""


def pieces(stream: Any) -> Iterator[bytes]:
    return iter(lambda: stream.read(CHUNK_BYTES), b"")


def expand(stream: IO[bytes]) -> Iterator[bytes]:
    """The content of a seekable stream."""
    if stream.seek(0, os.SEEK_END) > MAX_TEXT_BYTES:
        raise Unreadable(_TOO_LARGE)
    stream.seek(0)
    start = stream.read(10)
    stream.seek(0)
    for magic, reason in _UNSUPPORTED.items():
        if start.startswith(magic):
            raise Unreadable(f"this is {reason}")
    try:
        expanded = _decompressor(stream, start)
        yield from _within_limits(expanded, stream)
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise Unreadable(f"the compressed data is damaged or cut off ({error})") from None


def check_expansion(expanded: int, stored: int) -> None:
    if expanded > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * stored):
        raise Unreadable(
            f"expands more than {MAX_EXPANSION}-fold, which is the limit; "
            "if that is right, decompress it first"
        )


def _decompressor(stream: IO[bytes], start: bytes) -> Any:
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(stream)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", start):
        return bz2.open(stream)
    if start.startswith(b"\xfd7zXZ\0"):
        return lzma.open(stream)
    if start.startswith(b"PK\x03\x04"):
        return _only_member(stream)
    return stream


def _only_member(stream: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    names = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
    if WORKBOOK_MEMBER in names:
        stream.seek(0)
        return stream
    if "mimetype" in names:
        raise Unreadable("this is an OpenDocument file: save it as .xlsx or CSV")
    if len(names) != 1:
        raise Unreadable(f"this zip archive holds {len(names)} files: unpack it and name one")
    return archive.open(names[0])


def _within_limits(expanded: Any, stored: IO[bytes]) -> Iterator[bytes]:
    """While the ratio is too high, chunks wait: no parser spends time on what will be refused."""
    waiting = []
    size = 0
    for chunk in pieces(expanded):
        size += len(chunk)
        if size > MAX_TEXT_BYTES:
            raise Unreadable(_TOO_LARGE)
        check_expansion(size, stored.tell())
        waiting.append(chunk)
        if size <= MAX_EXPANSION * (stored.tell() - READ_AHEAD_BYTES):
            yield from waiting
            waiting.clear()
    yield from waiting
