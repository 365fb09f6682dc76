"""The `files` of a spec, from patterns to files."""

import glob
import numbers
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from mfdist._formats import READERS
from mfdist._sweep.fields import FILE_KEYS, Fields
from mfdist._sweep.sources import File


def find_files(entries: Sequence[object], folder: Path, own: Sequence[Path]) -> list[File]:
    """The files that the entries name, but for the sweep's `own` files and folders."""
    own = [path.resolve() for path in own]
    files = []
    for entry in entries:
        fields = Fields(
            entry if isinstance(entry, Mapping) else {"path": entry}, "files", FILE_KEYS
        )
        indices, format = _indices(fields), fields.text("format")
        if format is not None and format not in READERS:
            raise fields.error(f"format must be one of {', '.join(READERS)}, not {format!r}")
        for path in _matches(fields, folder, own):
            group = fields.text("group") or path.resolve().parent.name
            files.append(File(str(path), group, indices, format))
    _tell_namesakes_apart(files, folder)
    return files


def _matches(fields: Fields, folder: Path, own: Sequence[Path]) -> list[Path]:
    pattern = fields.text("path")
    if not pattern or "\0" in pattern:
        raise fields.error(f"each entry needs the path of a file, not {pattern!r}")
    pattern = os.path.expanduser(pattern)
    if os.path.isfile(folder / pattern):  # a name such as a[1].txt is not a pattern
        return [folder / pattern]
    found = (folder / name for name in sorted(glob.glob(pattern, root_dir=folder, recursive=True)))
    paths = [
        path
        for path in found
        if os.path.isfile(path) and not any(map(path.resolve().is_relative_to, own))
    ]
    if not paths:
        advice = ""
        if os.path.isdir(folder / pattern):
            advice = f"; for all in that folder, write {pattern.rstrip('/') + '/*'!r}"
        elif "\\" in repr(pattern):  # TOML makes a tab of the \t in "data\test"
            advice = "; write paths with /"
        raise fields.error(f"no file matches {pattern!r} in {folder.resolve()}{advice}")
    return paths


def _indices(fields: Fields) -> list[int] | None:
    indices = fields.each("index", [])
    for index in indices:
        if isinstance(index, bool) or not isinstance(index, numbers.Integral) or int(index) < 0:
            raise fields.error(f"index must be a whole number from 0, not {index!r}")
    return [int(index) for index in indices] or None


def _tell_namesakes_apart(files: Sequence[File], folder: Path) -> None:
    uses = Counter(name for name, _ in {(file.name, file.path) for file in files})
    for file in files:
        if uses[file.name] > 1:
            file.name = Path(os.path.relpath(file.path, folder)).as_posix()
